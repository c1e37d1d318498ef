"""chipIgnite's own `cf-precheck`, run on a project folder from the cached wheel."""

import json
import shutil
import sys
import zipfile
from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory

from pdk_cells.common.errors import ToolError
from pdk_cells.shuttles.caravan import WRAPPER
from verification.common.status import Status
from verification.signoff import tools
from verification.signoff.decks import fetch_decks, fetch_parser
from verification.signoff.result import ToolCheck
from verification.signoff.workspace import ending, run_tool

#: The programs that its checks need, each as a message names it.
_WORDS = {
    "klayout": "klayout",
    "magic": "a recent Magic",
    "iverilog": "iverilog",
    "ruby": "ruby",
    "gawk": "gawk",
    "cvc_rv": "cvc_rv",
    "recent_netgen": "a recent Netgen, as `netgen`",
}
PROGRAMS = tuple(_WORDS)
#: Each of its checks of an analog project, with the programs that it needs.
CHECKS = {
    "topcell_check": (),
    "gpio_defines": ("iverilog",),
    "xor": ("magic", "klayout", "ruby"),
    "magic_drc": ("magic",),
    "klayout_feol": ("klayout",),
    "klayout_beol": ("klayout",),
    "klayout_offgrid": ("klayout",),
    "klayout_met_min_ca_density": ("klayout",),
    "klayout_pin_label_purposes_overlapping_drawing": ("klayout",),
    "klayout_zeroarea": ("klayout",),
    "spike_check": ("klayout",),
    "illegal_cellname_check": (),
    "openram_sram_check": (),
    "lvs": ("magic", "recent_netgen", "gawk"),
    "oeb": ("magic", "cvc_rv", "gawk"),
    "rom_image_check": (),
}
#: Where the wheel's files go in the stand-in for a PDK.
_PDK = {
    "be_checks/tech/sky130A/sky130A.tech": "libs.tech/magic/sky130A.tech",
    "drc_scripts/sky130A.magicrc": "libs.tech/magic/sky130A.magicrc",
    "be_checks/tech/sky130A/sky130A_setup.tcl": "libs.tech/netgen/sky130A_setup.tcl",
}
_EMPTY = ("libs.tech/magic/sky130A.tcl", "libs.ref/sky130_fd_sc_hvl/spice/none.spice")


def missing_programs() -> list[str]:
    """Those of `PROGRAMS` that are not installed."""
    return [program for program in PROGRAMS if not tools.find(program)]


def run_precheck(project: Path, without: Collection[str] = ()) -> dict[str, ToolCheck]:
    """Each check's verdict.

    One that needs a program that is missing, or is in `without`, is skipped and names the program.
    """
    lacking = {*missing_programs(), *without}
    skipped = {
        name: ToolCheck(Status.SKIPPED, f"not run, as it needs {' and '.join(absent)}")
        for name, needs in CHECKS.items()
        if (absent := [_WORDS[program] for program in needs if program in lacking])
    }
    with TemporaryDirectory(prefix="neuroamp-precheck-") as name:
        found = _run(Path(name), project, [check for check in CHECKS if check not in skipped])
    return {name: skipped.get(name) or found[name] for name in CHECKS}


def _run(folder: Path, project: Path, checks: list[str]) -> dict[str, ToolCheck]:
    with zipfile.ZipFile(fetch_decks()) as archive:
        for member in archive.infolist():
            Path(archive.extract(member, folder)).chmod(0o755)
    tool, pdk, golden = folder / "cf_precheck", folder / "pdk/sky130A", folder / "golden"
    for path in (*_PDK.values(), *_EMPTY):
        (pdk / path).parent.mkdir(parents=True, exist_ok=True)
        (pdk / path).touch()
    for source, path in _PDK.items():
        shutil.copyfile(tool / source, pdk / path)
    # The XOR is of what lies outside the user's area, where the wheel's example is the empty frame.
    (golden / "gds").mkdir(parents=True)
    (tool / f"_default_content/gds/{WRAPPER}.gds").rename(golden / f"gds/{WRAPPER}_empty.gds")
    copy = shutil.copytree(project, folder / "project", ignore=shutil.ignore_patterns("run"))
    # Its Magic DRC takes a GDS for compressed if "gz" is anywhere in its path, which a temporary
    # folder's may be. That check therefore runs alone, on a relative path.
    found = _verdicts(folder, copy, [check for check in checks if check != "magic_drc"])
    if "magic_drc" in checks:
        found |= _verdicts(folder, copy.relative_to(folder), ["magic_drc"])
    return found


def _verdicts(folder: Path, project: Path, checks: list[str]) -> dict[str, ToolCheck]:
    """One call of the tool, in the folder that holds it with its PDK and the empty frame."""
    pdk, golden, report = folder / "pdk/sky130A", folder / "golden", ".cf/project.json"
    (folder / project / report).unlink(missing_ok=True)
    options = ("-i", project, "-p", pdk, "-c", golden, "-o", folder / "out", "--magic-drc", *checks)
    command = (
        "env",
        f"PDK_PATH={pdk}",
        f"PYTHONPATH={fetch_parser()}",
        sys.executable,
        "-m",
        "cf_precheck",
        *map(str, options),
    )
    log = run_tool(folder, *command, counts_faults=True)
    try:
        said = json.loads((folder / project / report).read_text())["precheck"]["checks"]
        return {name: _verdict(said[name], folder, name) for name in checks}
    except (OSError, ValueError, KeyError):
        raise ToolError(f"cf-precheck did not finish: {ending(log)}") from None


def _verdict(said: dict[str, str], folder: Path, name: str) -> ToolCheck:
    if said["status"] == "pass":
        return ToolCheck(Status.PASS)
    logs = (
        log for log in (folder / "out/logs").iterdir() if log.name.lower() == f"{name}_check.log"
    )
    words = (
        said.get("details", "it failed"),
        *(ending(log.read_text(errors="replace")) for log in logs),
    )
    return ToolCheck(Status.FAIL, "; ".join(words).replace(f"{folder}/", ""))
