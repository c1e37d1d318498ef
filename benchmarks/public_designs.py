"""Our verdicts beside those of the shuttle's deck, Magic and Netgen, on any folder of designs.

    python -m benchmarks.public_designs FOLDER [NAME]...

A design is NAME.gds with NAME.spice. Magic and Netgen get both files, and the standard
cells of `PDK_ROOT` if that is set. Their verdicts take minutes, so they are kept in the cache.
"""

import inspect
import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.common.check_messages import findings
from flows.runs.overwrite import sha256
from flows.runs.run_folder import default_cache
from pdk_cells.common.errors import NeuroampError, ToolError
from pdk_cells.sky130.paths import cell_libraries
from verification import run_drc, run_lvs, run_signoff
from verification.gds.reading import read_layout
from verification.signoff.decks import unpack_decks
from verification.signoff.magic import find_magic
from verification.signoff.workspace import run_tool
from verification.sim.cache import Cache, digest
from verification.spice import top_name

_EXTRACT = """gds read layout.gds
load {top}
select top cell
flatten -dotoplabels flat_layout
load flat_layout
select top cell
if {{[port first] < 0}} {{port makeall}}
extract unique
extract all
ext2spice lvs
ext2spice subcircuit top on
ext2spice -o magic.spice
quit -noprompt
"""
_COMPARE = """set layout [readnet spice magic.spice]
set schematic [readnet spice /dev/null]
foreach file [glob -nocomplain cells_*.spice] {{readnet spice $file $schematic}}
readnet spice schematic.spice $schematic
lvs "$layout flat_layout" "$schematic {subcircuit}" sky130A_setup.tcl comp.out
quit
"""
Verdict = tuple[str, list[str]]


def their_drc(gds: Path, spice: Path) -> Verdict:
    """The shuttle's deck and Magic together."""
    checks = run_signoff(gds).checks
    both = checks["klayout_drc"], checks["magic_drc"]
    if broken := [check.message for check in both if check.status not in ("pass", "fail")]:
        raise ToolError(broken[0])
    rules = sorted({violation.rule for check in both for violation in check.violations})
    return "fail" if rules else "pass", rules


def their_lvs(gds: Path, spice: Path) -> Verdict:
    """Magic's extraction in Netgen. It is flat, as Magic mistakes many a GDS's hierarchy."""
    magic, netgen = find_magic(), shutil.which("netgen") or shutil.which("netgen-lvs")
    if not (magic and netgen):
        raise ToolError("a recent Magic, or Netgen, is not on the path")
    _layout, cell = read_layout(gds)
    top = cell.name
    if not re.fullmatch(r"\w+", top + (subcircuit := top_name(spice, top))):
        raise ToolError(f"{top!r} is no plain name")
    with TemporaryDirectory() as name:
        unpack_decks(folder := Path(name))
        shutil.copy(gds, folder / "layout.gds")
        # Xschem hides its top subcircuit in comments, which designers take away for LVS.
        text = re.sub(rb"(?m)^\*\*(?=\.subckt|\.ends)", b"", spice.read_bytes())
        # Magic writes a diode as a subcircuit, and Netgen does not pair that with a D card.
        text = re.sub(rb"(?mi)^(?=d.*sky130_fd_pr__diode)", b"X", text).replace(b" pj=", b" perim=")
        (folder / "schematic.spice").write_bytes(text)
        for library in cell_libraries():
            shutil.copy(library, folder / f"cells_{library.name}")
        (folder / "extract.tcl").write_text(_EXTRACT.format(top=top))
        (folder / "compare.tcl").write_text(_COMPARE.format(subcircuit=subcircuit))
        options = ("-dnull", "-noconsole", "-rcfile", "/dev/null", "-T", "./sky130A.tech")
        run_tool(folder, magic, *options, "extract.tcl")
        log = run_tool(folder, netgen, "-batch", "source", "compare.tcl")
        report = (folder / "comp.out").read_text() if (folder / "comp.out").exists() else log
    last = report.rpartition("Final result")[2]
    wrong = [line.strip() for line in report.splitlines() if "delta=" in line]
    matched = "match uniquely" in last and not re.search(r"error|fail", last) and not wrong
    return ("pass", []) if matched else ("fail", [" ".join(last.split())[:150], *wrong[:3]])


def our_drc(gds: Path, spice: Path) -> Verdict:
    """With the advisories in brackets."""
    found = run_drc(gds)
    return found.status, [*sorted(found.rules), *sorted({f"({a.rule})" for a in found.advisories})]


def our_lvs(gds: Path, spice: Path) -> Verdict:
    """With its first findings."""
    found = run_lvs(gds, spice)
    return found.status, findings(found.to_json())[:4]


def verdict(judge: Callable[[Path, Path], Verdict], gds: Path, keep: bool) -> Verdict:
    """One judge's verdict, which is `refused` if it gives none."""
    spice, cache = gds.with_suffix(".spice"), Cache(default_cache())
    key = digest(
        inspect.getsource(judge),
        _EXTRACT * (judge is their_lvs),
        sha256(gds),
        sha256(spice),
        find_magic(),
    )
    try:
        found = (keep and cache.get(key)) or judge(gds, spice)
    except NeuroampError as error:
        return "refused", [str(error)]
    if keep:
        cache.put(key, found)
    return found


def main(folder: Path, names: list[str]) -> int:
    """Print each pair of verdicts, with the reasons where they differ, and count those."""
    designs = [gds for gds in sorted(folder.glob("*.gds")) if gds.stem in names or not names]
    differing = 0
    for gds in (gds for gds in designs if gds.with_suffix(".spice").is_file()):
        for check, mine, other in (("DRC", our_drc, their_drc), ("LVS", our_lvs, their_lvs)):
            ours, theirs = verdict(mine, gds, False), verdict(other, gds, True)
            differs = ours[0] != theirs[0]
            differing += differs
            mark = "DIFFERS" if differs else ""
            print(f"{gds.stem:36} {check} ours {ours[0]}, theirs {theirs[0]}", mark)
            for side, (_, reasons) in (("ours", ours), ("theirs", theirs)):
                if reasons:
                    print(f"    {side}: {'; '.join(reasons)}", flush=True)
    print(f"{differing} verdicts differ")
    return differing


if __name__ == "__main__":
    raise SystemExit(bool(main(Path(sys.argv[1]), sys.argv[2:])))
