"""Running every outside tool that is installed."""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from pdk_cells.errors import InputError, ToolError
from pdk_cells.netlist import Netlist
from verification.extract import Extraction, extract_layout
from verification.gds import read_layout
from verification.signoff import magic, netgen, shuttle
from verification.signoff.decks import unpack_decks
from verification.signoff.result import SignoffResult, ToolCheck
from verification.signoff.workspace import write_layout
from verification.spice import read_spice
from verification.status import Status

#: A check that is still to be run in a folder, or the reason that it can't be.
_Job = Callable[[Path], ToolCheck] | str
_NO_MAGIC = f"Magic {'.'.join(map(str, magic.OLDEST))} or later is not installed"


def shuttle_drc(gds: str | Path, top: str | None = None) -> ToolCheck:
    """Run the shuttle's KLayout deck."""
    return _run({"klayout_drc": _shuttle_job()}, gds, top)["klayout_drc"]


def run_signoff(
    gds: str | Path, spice: str | Path | None = None, top: str | None = None
) -> SignoffResult:
    """Run the shuttle's deck and Magic's rules, and Netgen on both our extraction and Magic's.

    Args:
        gds: The layout: GDS, gzipped GDS or OASIS.
        spice: The schematic. Without it, the comparisons are skipped.
        top: The cell, if the file has several top cells.
    """
    program = magic.find_magic()
    jobs: dict[str, _Job] = {
        "klayout_drc": _shuttle_job(),
        "magic_drc": partial(magic.check_rules, program) if program else _NO_MAGIC,
        **dict.fromkeys(("netgen_lvs", "magic_lvs"), "no netlist was given"),
    }
    if spice is not None:
        found = extract_layout(gds, top)
        schematic = _read_schematic(spice, found.name)
        if schematic.pins and not found.pins:
            raise InputError(f"{found.name} is unlabelled: no label of its own lies on a conductor")
        if judge := shutil.which("netgen-lvs") or shutil.which("netgen"):
            jobs["netgen_lvs"] = partial(_our_lvs, judge, found, schematic)
            jobs["magic_lvs"] = (
                partial(_magic_lvs, judge, program, schematic) if program else _NO_MAGIC
            )
        else:
            jobs |= dict.fromkeys(("netgen_lvs", "magic_lvs"), "Netgen is not installed")
    return SignoffResult(_run(jobs, gds, top))


def _read_schematic(path: str | Path, name: str) -> Netlist:
    try:
        return read_spice(path, name)
    except InputError as error:
        if "no subcircuit named" not in str(error):
            raise
        return read_spice(path)


def _shuttle_job() -> _Job:
    program = shutil.which("klayout")
    return partial(shuttle.check_rules, program) if program else "KLayout is not installed"


def _our_lvs(judge: str, found: Extraction, schematic: Netlist, folder: Path) -> ToolCheck:
    if found.unknown:
        what, (x, y) = found.unknown[0]
        raise ToolError(f"the layout holds {what} at ({x:g}, {y:g}) µm")
    wanted = {pin.lower() for pin in schematic.pins}
    labels = (label for label in found.pins if label.pin or label.text.lower() in wanted)
    pins = {label.text: label.net for label in labels if label.net}
    return netgen.compare(judge, folder, found.netlist, pins, schematic)


def _magic_lvs(judge: str, program: str, schematic: Netlist, folder: Path) -> ToolCheck:
    drawn = magic.extract(program, folder)
    return netgen.compare(judge, folder, drawn, {pin: pin for pin in drawn.pins}, schematic)


def _run(jobs: dict[str, _Job], gds: str | Path, top: str | None) -> dict[str, ToolCheck]:
    _layout, cell = read_layout(gds, top)
    with TemporaryDirectory(prefix="neuroamp-signoff-") as name:
        folder = Path(name)
        if any(map(callable, jobs.values())):
            write_layout(cell, folder)
            try:
                unpack_decks(folder)
            except ToolError as error:
                broken = ToolCheck(Status.ERROR, str(error))
                return {k: broken if callable(j) else _attempt(j, folder) for k, j in jobs.items()}
        return {name: _attempt(job, folder) for name, job in jobs.items()}


def _attempt(job: _Job, folder: Path) -> ToolCheck:
    try:
        return ToolCheck(Status.SKIPPED, job) if isinstance(job, str) else job(folder)
    except ToolError as error:
        return ToolCheck(Status.ERROR, str(error))
