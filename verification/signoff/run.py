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
from verification.lvs.check import refuse_ideal
from verification.lvs.labels import key_of, names_by_key, own_faults
from verification.signoff import magic, netgen, shuttle
from verification.signoff.decks import unpack_decks
from verification.signoff.result import SignoffResult, ToolCheck
from verification.signoff.workspace import hand_over
from verification.spice import schematic_of
from verification.status import Status

#: A check that is still to be run in a folder and on a top cell, or the reason that it can't be.
_Job = Callable[[Path, str], ToolCheck] | str
_NO_MAGIC = f"Magic {'.'.join(map(str, magic.OLDEST))} or later is not installed"


def shuttle_drc(gds: str | Path, top: str | None = None) -> ToolCheck:
    """Run the shuttle's KLayout deck."""
    return _run({"klayout_drc": _shuttle_job()}, gds, top)["klayout_drc"]


def run_signoff(
    gds: str | Path,
    spice: str | Path | None = None,
    top: str | None = None,
    *,
    subcircuit: str | None = None,
) -> SignoffResult:
    """Run the shuttles' decks and Magic's rules, and Netgen on both our extraction and Magic's.

    Args:
        gds: The layout: GDS, gzipped GDS or OASIS.
        spice: The schematic. Without it, the comparisons are skipped.
        top: The cell, if the file has several top cells.
        subcircuit: The file's subcircuit, if it is not named like the cell and is in doubt.
    """
    program = magic.find_magic()
    jobs: dict[str, _Job] = {
        "klayout_drc": _shuttle_job(),
        **{name: _shuttle_job(name) for name in shuttle.SMALL_DECKS},
        "magic_drc": partial(magic.check_rules, program) if program else _NO_MAGIC,
        **dict.fromkeys(("netgen_lvs", "magic_lvs"), "no netlist was given"),
    }
    if spice is not None:
        found = extract_layout(gds, top)
        schematic = schematic_of(spice, found.name, subcircuit)
        refuse_ideal(schematic)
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


def _shuttle_job(small_deck: str | None = None) -> _Job:
    if not (program := shutil.which("klayout")):
        return "KLayout is not installed"
    if small_deck:
        return partial(shuttle.check_small_deck, small_deck, program)
    return partial(shuttle.check_rules, program)


def _our_lvs(
    judge: str, found: Extraction, schematic: Netlist, folder: Path, top: str
) -> ToolCheck:
    if found.unknown:
        what, (x, y) = found.unknown[0]
        raise ToolError(f"the layout holds {what} at ({x:g}, {y:g}) µm")
    if faults := [fault for fault in own_faults(found) if fault.kind == "size"]:
        return ToolCheck(Status.FAIL, faults[0].message)
    names = names_by_key(found, schematic)
    named = ((names.get(key_of(label.text), label.text), label) for label in found.pins)
    pins = {name: it.net for name, it in named if it.net and (it.pin or name in schematic.pins)}
    return netgen.compare(judge, folder, found.netlist, pins, schematic)


def _magic_lvs(judge: str, program: str, schematic: Netlist, folder: Path, top: str) -> ToolCheck:
    drawn = magic.extract(program, folder, top)
    names = {key_of(pin): pin for pin in schematic.pins}
    pins = {names.get(key_of(pin), pin): pin for pin in drawn.pins}
    return netgen.compare(judge, folder, drawn, pins, schematic)


def _run(jobs: dict[str, _Job], gds: str | Path, top: str | None) -> dict[str, ToolCheck]:
    _layout, cell = read_layout(gds, top)
    with TemporaryDirectory(prefix="neuroamp-signoff-") as name:
        folder = Path(name)
        try:
            if any(map(callable, jobs.values())):
                top = hand_over(gds, cell, folder)
                unpack_decks(folder)
        except ToolError as error:
            broken = ToolCheck(Status.ERROR, str(error))
            return {k: broken if callable(j) else _attempt(j, folder, "") for k, j in jobs.items()}
        return {name: _attempt(job, folder, top or "") for name, job in jobs.items()}


def _attempt(job: _Job, folder: Path, top: str) -> ToolCheck:
    try:
        return ToolCheck(Status.SKIPPED, job) if isinstance(job, str) else job(folder, top)
    except ToolError as error:
        return ToolCheck(Status.ERROR, str(error))
