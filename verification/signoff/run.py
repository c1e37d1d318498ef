"""Running every outside tool that is installed."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import klayout.db as kdb

from pdk_cells.common.errors import InputError, ToolError
from pdk_cells.parts.netlist import Netlist
from verification.common.status import Status
from verification.drc.check import ADVISORY, well_violations
from verification.extract import Extraction, extract_layout
from verification.gds.added_shapes import had_added_shapes
from verification.gds.reading import read_layout
from verification.lvs.check import refuse_ideal
from verification.lvs.labels import key_of, names_by_key, own_faults
from verification.signoff import magic, netgen, shuttle, tools
from verification.signoff.decks import unpack_decks
from verification.signoff.result import SignoffResult, ToolCheck
from verification.signoff.workspace import TOP, hand_over, write_layout
from verification.spice import schematic_of

#: A check that is still to be run in a folder and on a top cell, or the reason that it can't be.
_Job = Callable[[Path, str], ToolCheck] | str
#: The tools of a sign-off, each with what is said if it is missing.
_MISSING = {
    "klayout": "KLayout is not installed",
    "magic": f"Magic {'.'.join(map(str, magic.OLDEST))} or later is not installed",
    "netgen": "Netgen is not installed",
}


def missing_tools() -> list[str]:
    """Those of `klayout`, `magic` and `netgen` that are not installed."""
    return [tool for tool in _MISSING if not tools.find(tool)]


def shuttle_drc(gds: str | Path, top: str | None = None) -> ToolCheck:
    """Run the shuttle's KLayout deck."""
    _layout, cell = read_layout(gds, top)
    return _run({"deck": _job((), shuttle.check_rules, "klayout")}, gds, cell)["deck"]


def run_signoff(
    gds: str | Path,
    spice: str | Path | None = None,
    top: str | None = None,
    *,
    subcircuit: str | None = None,
    without: Collection[str] = (),
) -> SignoffResult:
    """Run the shuttles' decks and Magic's rules, and Netgen on both our extraction and Magic's.

    Args:
        gds: The layout: GDS, gzipped GDS or OASIS.
        spice: The schematic. Without it, the comparisons are skipped.
        top: The cell, if the file has several top cells.
        subcircuit: The file's subcircuit, if it is not named like the cell and is in doubt.
        without: The tools to leave out, of `klayout`, `magic` and `netgen`. Their checks are
            skipped.
    """
    layout, cell = read_layout(gds, top)
    job = partial(_job, without)
    jobs: dict[str, _Job] = {
        "klayout_drc": job(shuttle.check_rules, "klayout"),
        **{
            name: job(partial(shuttle.check_small_deck, name), "klayout")
            for name in shuttle.SMALL_DECKS
        },
        "magic_drc": job(magic.check_rules, "magic"),
        **dict.fromkeys(("netgen_lvs", "magic_lvs"), "no netlist was given"),
    }
    if spice is not None:
        found = extract_layout(gds, top)
        schematic = schematic_of(spice, found.name, subcircuit)
        refuse_ideal(schematic)
        if schematic.pins and not found.pins:
            raise InputError(f"{found.name} is unlabelled: no label of its own lies on a conductor")
        made = cell if had_added_shapes(layout) else None
        jobs["netgen_lvs"] = job(partial(_our_lvs, found, schematic), "netgen")
        jobs["magic_lvs"] = job(partial(_magic_lvs, made, schematic), "netgen", "magic")
    return SignoffResult({"well_rules": _well_rules(cell), **_run(jobs, gds, cell)})


def _job(without: Collection[str], check: Callable[..., ToolCheck], *needed: str) -> _Job:
    """A check that has been given the paths of the tools that it needs."""
    if waived := [tool for tool in needed if tool in without]:
        return f"{waived[0]} is waived"
    programs = {tool: tools.find(tool) for tool in needed}
    if missing := [tool for tool in needed if not programs[tool]]:
        return _MISSING[missing[0]]
    return partial(check, *programs.values())


def _well_rules(cell: kdb.Cell) -> ToolCheck:
    """Tiny Tapeout's three decks on wells are in no package, so our own rules stand in for them."""
    found = well_violations(cell)
    check = ToolCheck.of(violation for violation in found if violation.rule not in ADVISORY)
    return replace(check, advisories=tuple(v for v in found if v.rule in ADVISORY))


def _our_lvs(
    found: Extraction, schematic: Netlist, judge: str, folder: Path, top: str
) -> ToolCheck:
    if found.unknown:
        what, (x, y) = found.unknown[0]
        raise ToolError(f"the layout holds {what} at ({x:g}, {y:g}) µm")
    if faults := [fault for fault in own_faults(found) if fault.kind == "size"]:
        return ToolCheck(Status.FAIL, faults[0].message)
    names = names_by_key(found, schematic)
    named = ((names.get(key_of(label.text), label.text), label) for label in found.pins)
    pins = {
        name: label.net
        for name, label in named
        if label.net and (label.pin or name in schematic.pins)
    }
    return netgen.compare(judge, folder, found.netlist, pins, schematic)


def _magic_lvs(
    made: kdb.Cell | None, schematic: Netlist, judge: str, program: str, folder: Path, top: str
) -> ToolCheck:
    """Magic lets no fill conduct, so a layout that has some is written again as it is `made`."""
    if made:
        write_layout(made, folder)
    drawn = magic.extract(program, folder, TOP if made else top)
    names = {key_of(pin): pin for pin in schematic.pins}
    pins = {names.get(key_of(pin), pin): pin for pin in drawn.pins}
    return netgen.compare(judge, folder, drawn, pins, schematic)


def _run(jobs: dict[str, _Job], gds: str | Path, cell: kdb.Cell) -> dict[str, ToolCheck]:
    top = cell.name
    with TemporaryDirectory(prefix="neuroamp-signoff-") as name:
        folder = Path(name)
        try:
            if any(map(callable, jobs.values())):
                top = hand_over(gds, cell, folder)
                unpack_decks(folder)
        except ToolError as error:
            broken = ToolCheck(Status.ERROR, str(error))
            return {k: broken if callable(j) else _attempt(j, folder, "") for k, j in jobs.items()}
        return {name: _attempt(job, folder, top) for name, job in jobs.items()}


def _attempt(job: _Job, folder: Path, top: str) -> ToolCheck:
    try:
        return ToolCheck(Status.SKIPPED, job) if isinstance(job, str) else job(folder, top)
    except ToolError as error:
        return ToolCheck(Status.ERROR, str(error))
