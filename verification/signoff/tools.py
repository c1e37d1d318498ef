"""Running KLayout, Magic and Netgen. They see fixed file and cell names, never a user's."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import klayout.db as kdb
from klayout import rdb

from pdk_cells.errors import ToolError
from pdk_cells.netlist import Netlist
from verification.drc import DrcResult, Violation
from verification.extract import extract_layout
from verification.gds import read_layout
from verification.signoff.decks import unpack_decks
from verification.spice import read_spice
from verification.status import Status, worst

_MAGIC_SCRIPT = """gds read layout.gds
load c_top
select top cell
expand
drc euclidean on
drc style drc(full)
drc check
drc catchup
foreach {why boxes} [drc listall why] {foreach b $boxes {puts "FAULT $b $why"}}
puts "FINISHED [cif scale out] [box values]"
quit -noprompt
"""


@dataclass(frozen=True)
class Check:
    """One outside tool's verdict."""

    status: Status
    message: str = ""
    violations: tuple[Violation, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The verdict as plain data."""
        violations = DrcResult("", self.violations).to_json()["violations"]
        return {"status": self.status.value, "message": self.message, "violations": violations}


@dataclass(frozen=True)
class SignoffResult:
    """Every tool's verdict, by name."""

    checks: dict[str, Check]

    @property
    def status(self) -> Status:
        """A pass only if every tool ran and passed."""
        return worst(check.status for check in self.checks.values())

    def to_json(self) -> dict[str, Any]:
        """The verdicts as plain data."""
        checks = {name: check.to_json() for name, check in self.checks.items()}
        return {"status": self.status.value, "checks": checks}


def shuttle_drc(gds: str | Path, top: str | None = None) -> Check:
    """Run the shuttle's KLayout deck."""
    return _attempt(_klayout, shutil.which("klayout"), "KLayout is not installed", gds, top)


def run_signoff(
    gds: str | Path, spice: str | Path | None = None, top: str | None = None
) -> SignoffResult:
    """Run the shuttle's deck, Magic's DRC, and Netgen on the netlist that we extract."""
    schematic = read_spice(spice, top) if spice else None
    checks = {
        "klayout_drc": shuttle_drc(gds, top),
        "magic_drc": _attempt(
            _magic, _recent_magic(), "Magic 8.3.411 or later is needed", gds, top
        ),
        "netgen_lvs": Check(Status.SKIPPED, "no netlist was given"),
    }
    if schematic:
        drawn = extract_layout(gds, top).netlist
        checks["netgen_lvs"] = _attempt(
            lambda program, folder: _netgen(program, folder, drawn, schematic),
            shutil.which("netgen-lvs") or shutil.which("netgen"),
            "Netgen is not installed",
            gds,
            top,
        )
    return SignoffResult(checks)


def _attempt(
    tool: Callable[[str, Path], Check],
    program: str | None,
    absent: str,
    gds: str | Path,
    top: str | None,
) -> Check:
    layout, cell = read_layout(gds, top)
    if program is None:
        return Check(Status.SKIPPED, absent)
    for other in layout.each_cell():
        other.name = f"c{other.cell_index()}_" + re.sub(r"\W", "_", other.name, flags=re.ASCII)
    cell.name = "c_top"
    with TemporaryDirectory() as folder:
        cell.write(f"{folder}/layout.gds")
        try:
            unpack_decks(Path(folder))
            return tool(program, Path(folder))
        except (ToolError, OSError, RuntimeError, subprocess.TimeoutExpired) as error:
            return Check(Status.ERROR, str(error))


def _run(folder: Path | None, *command: str) -> str:
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        timeout=3600,
        check=False,
    )
    if done.returncode:
        raise ToolError(f"{command[0]} failed: {(done.stdout + done.stderr).strip()[-300:]}")
    return done.stdout


def _klayout(program: str, folder: Path) -> Check:
    settings = ["input=layout.gds", "top_cell=c_top", f"report={folder}/out.lyrdb", "thr=1"]
    settings += ["feol=true", "beol=true", "offgrid=true", "seal=false", "floating_met=false"]
    _run(folder, program, "-b", "-r", "sky130A_mr.drc", *(w for s in settings for w in ("-rd", s)))
    report, found = rdb.ReportDatabase(""), []
    report.load(str(folder / "out.lyrdb"))
    if sum(1 for _ in report.each_category()) < 100:
        raise ToolError("the shuttle's deck stopped before it had run its rules")
    for item in report.each_item():
        rule, box = report.category_by_id(item.category_id()), kdb.DBox()
        for value in item.each_value():
            for kind in ("polygon", "edge_pair", "edge"):
                if getattr(value, f"is_{kind}")():
                    box += getattr(value, kind)().bbox()
        message = f"{rule.description} in {report.cell_by_id(item.cell_id()).name()}"
        found.append(Violation(rule.name(), message, (box.left, box.bottom, box.right, box.top)))
    return Check(Status.FAIL if found else Status.PASS, violations=tuple(found))


def _recent_magic() -> str | None:
    program = shutil.which("magic")
    try:
        version = re.findall(r"\d+", _run(None, program, "--version")) if program else []
    except (ToolError, OSError):
        return None
    return program if [int(part) for part in version[:3]] >= [8, 3, 411] else None


def _magic(program: str, folder: Path) -> Check:
    (folder / "drc.tcl").write_text(_MAGIC_SCRIPT)
    log = _run(folder, program, "-dnull", "-noconsole", "-T", "./sky130A.tech", "drc.tcl")
    end = re.search(r"^FINISHED (\S+) (.*)", log, re.MULTILINE)
    if not end or end[2].strip() == "0 0 1 1":
        raise ToolError(f"Magic did not finish: {log.strip()[-300:]}")
    found = []
    for *box, why in re.findall(r"^FAULT (\S+) (\S+) (\S+) (\S+) (.*)", log, re.MULTILINE):
        left, bottom, right, top = (round(int(n) * float(end[1]), 3) for n in box)
        found.append(Violation(why.rpartition("(")[2].rstrip(")"), why, (left, bottom, right, top)))
    return Check(Status.FAIL if found else Status.PASS, violations=tuple(found))


def _netgen(program: str, folder: Path, drawn: Netlist, schematic: Netlist) -> Check:
    pins = {pin.lower() for pin in schematic.pins}
    if missing := pins - {net.lower() for net in drawn.nets}:
        return Check(Status.FAIL, f"the layout has no pin {', '.join(sorted(missing))}")
    if not drawn.elements:
        return Check(Status.FAIL, "the layout holds no devices")
    ports = {pin: f"p{i}" for i, pin in enumerate(sorted(pins))}
    for name, netlist in (("layout", drawn), ("schematic", schematic)):
        nets = {net: ports.get(net.lower(), f"n{i}") for i, net in enumerate(netlist.nets)}
        parts = [replace(e.renamed(nets), name=f"e{i}") for i, e in enumerate(netlist.elements)]
        text = Netlist("top", tuple(ports.values()), tuple(parts)).spice()
        (folder / f"{name}.spice").write_text(f"* {name}\n{text}\n")
    sides = ("layout.spice top", "schematic.spice top")
    _run(folder, program, "-batch", "lvs", *sides, "sky130A_setup.tcl", "out.txt")
    report = (folder / "out.txt").read_text(errors="replace")
    if "Final result" not in report:
        raise ToolError("Netgen's report has no verdict")
    # Netgen says that circuits match even when sizes or pins differ.
    bad = re.compile(r"property errors|mismatch|do not match|failed|no matching|delta=", re.I)
    complaints = [line.strip() for line in report.splitlines() if bad.search(line)]
    if complaints or not re.search(r"Final result:\s*Circuits match uniquely", report):
        return Check(Status.FAIL, "; ".join(complaints[:10]) or "Netgen found no unique match")
    return Check(Status.PASS)
