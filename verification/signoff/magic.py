"""Magic's design rule check and its extraction."""

import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from pdk_cells.common.errors import InputError, ToolError
from pdk_cells.parts.netlist import Netlist
from verification.drc.result import Violation
from verification.signoff.result import ToolCheck
from verification.signoff.workspace import GDS, TOP, ToolCrash, ending, run_tool
from verification.spice import read_spice

#: Older versions can't read the shuttle's technology file.
OLDEST = (8, 3, 411)
_TRIES = 5
_IN_SUBCELL = "See error definition in the subcell"
_LOAD = """drc off
if {[lindex [tech lambda] 1] < 2} {scalegrid 1 2}
gds maskhints yes
gds read $gds
load $top
select top cell
expand
"""
#: Magic lists only the markers inside its box, and a marker may lie outside the layout.
_DRC = """drc on
drc euclidean on
drc style drc(full)
drc check
drc catchup
box grow c 20um
foreach {why boxes} [drc listall why] {foreach box $boxes {puts "FAULT $box $why"}}
puts "COUNTED [drc list count total]"
select top cell
"""
_EXTRACT = """extract no all
extract do local
extract unique
extract all
ext2spice lvs
ext2spice subcircuit top on
ext2spice -o magic.spice
"""
_END = """puts "FINISHED [tech name] [cif scale out] [box values]"
"""


def find_magic() -> str | None:
    """The `magic` on the path, if it is recent enough."""
    program = shutil.which("magic")
    try:
        version = re.search(
            r"(\d+)\.(\d+)\.(\d+)", run_tool(None, program, "--version") if program else ""
        )
    except ToolError:
        return None
    return program if version and tuple(map(int, version.groups())) >= OLDEST else None


def check_rules(program: str, folder: Path, top: str = TOP) -> ToolCheck:
    """The full rule set, on the hierarchy as the shuttle reads it."""
    log, scale = _run(program, folder, top, _DRC)
    found = []
    for *box, why in re.findall(r"^FAULT (\S+) (\S+) (\S+) (\S+) (.*)", log, re.MULTILINE):
        left, bottom, right, high = (round(int(n) * scale, 3) for n in box)
        found.append(
            Violation(why.rpartition("(")[2].rstrip(")"), why, (left, bottom, right, high))
        )
    # Some versions also mark a subcell's faults in its parent, under no rule.
    found = [fault for fault in found if not fault.message.startswith(_IN_SUBCELL)] or found
    if not found and not re.search(r"^COUNTED 0$", log, re.MULTILINE):
        raise ToolError(f"Magic counts faults that it does not list: {ending(log)}")
    return ToolCheck.of(found)


def extract(program: str, folder: Path, top: str = TOP) -> Netlist:
    """The devices that Magic finds."""
    _run(program, folder, top, _EXTRACT)
    try:
        return read_spice(folder / "magic.spice", top)
    except InputError as error:
        raise ToolError(
            f"Magic's netlist can't be used: {error}".replace(f"{folder}/", "")
        ) from None


def _run(program: str, folder: Path, top: str, commands: str) -> tuple[str, float]:
    """Magic's log, and the micrometres in its unit. A script that fails never prints its end."""
    script = f"if {{[catch {{\n{_LOAD}{commands}{_END}}} why]}} {{puts $why}}\nquit -noprompt\n"
    (folder / "run.tcl").write_text(f"set gds {GDS}\nset top {{{top}}}\n{script}")
    (folder / "empty.tcl").touch()
    options = ("-dnull", "-noconsole", "-rcfile", "empty.tcl", "-T", "./sky130A.tech")
    log = _past_crashes(partial(run_tool, folder, program, *options, "run.tcl"))
    end = re.search(r"^FINISHED sky130A (\S+) (.*)", log, re.MULTILINE)
    if not end or end[2].strip() == "0 0 1 1":
        raise ToolError(f"Magic did not get through the layout: {ending(log)}")
    return log, float(end[1])


def _past_crashes(run: Callable[[], str]) -> str:
    """Magic 8.3.486 crashes in about one check in five of a channel, whose other checks agree."""
    for _ in range(_TRIES - 1):
        with suppress(ToolCrash):
            return run()
    return run()
