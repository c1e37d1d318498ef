"""Running every rule on a layout."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import klayout.db as kdb

from pdk_cells.sky130.layers import METALS, NO_FILL, label_layer, pin_layer
from verification.drc import contacts, devices, metals, shapes, wells
from verification.drc.antenna import check_antennas
from verification.drc.checker import MAX_LISTED, Checker, Finding
from verification.drc.layers import DRAWN, Layers
from verification.drc.result import DrcResult, Violation
from verification.drc.windows import check_by_window, is_large
from verification.gds.reading import microns, read_layout, shapes_on

#: The rules that need only a fault's surroundings. Contacts come before those that use their bars.
GROUPS = (*shapes.GROUPS, *metals.GROUPS, *contacts.GROUPS, *devices.GROUPS, *wells.GROUPS)
#: The rules that follow a well, a resistor or a net to its end.
_WHOLE = (wells.check_wells, devices.check_resistors, metals.check_bottom_plates, check_antennas)
#: The substrate's pins, an outline, fill keep-outs and metal resistors' markers reach no mask.
_ANNOTATIONS = ((122, 16), (64, 59), (236, 0), *NO_FILL, *(DRAWN[f"{m}.res"] for m in METALS))
#: A standard cell's well and implants are only whole among its neighbours.
_MET_IN_A_ROW = ("nwell.4", "n/psd.10a", "n/psd.10b")
#: Taped-out designs break these. No shuttle checks them, but for Tiny Tapeout the last.
ADVISORY = ("diff/tap.20", "hvi.5", "n/psd.7", "n/psd.10a", "n/psd.10b", "urpm.nwell")
#: The largest standard cell, and how far a cell's shapes may reach past its marker.
_CELL_NM, _OVERHANG_NM = (25_000, 6500), 1300
_COVERED = {
    *(DRAWN[name] for group in GROUPS for name in group.layers),
    *(
        kind(name)
        for name in ("nwell", "diff", "poly", *METALS)
        for kind in (label_layer, pin_layer)
    ),
    DRAWN["boundary"],
    *_ANNOTATIONS,
}


def run_drc(gds: str | Path, top: str | None = None, *, strict: bool = False) -> DrcResult:
    """Check any SKY130 layout against SkyWater's periphery rules.

    Args:
        gds: The layout: GDS, gzipped GDS or OASIS.
        top: The cell, if the file has several top cells.
        strict: Count the advisories as violations too.

    Example:
        >>> run_drc("runs/lcn/lcn.gds").violations
        ()
    """
    _layout, cell = read_layout(gds, top)
    return check_cell(cell, strict=strict)


def check_cell(
    cell: kdb.Cell, hierarchical: bool | None = None, *, strict: bool = False
) -> DrcResult:
    """Check a cell whose layout is in units of 1 nm. A large one is checked by its hierarchy."""
    uncovered = _uncovered(cell)
    found = _by_rule(_findings(cell, is_large(cell) if hierarchical is None else hierarchical))
    messages = [f"no rule covers the layers {', '.join(uncovered)}"] if uncovered else []
    if _is_lone_standard_cell(cell):
        waived = [rule for rule in _MET_IN_A_ROW if found.pop(rule, None)]
        messages += [f"{rule} is left to the row that this cell is placed in" for rule in waived]
    messages += [
        f"{rule} is broken in more than the {MAX_LISTED} places listed"
        for rule in sorted(found)
        if len(found[rule]) > MAX_LISTED
    ]
    ranked = (sorted(sorted(found[rule]), key=is_advisory) for rule in sorted(found))
    listed = tuple(v for of_rule in ranked for v in of_rule[:MAX_LISTED])
    advisories = () if strict else tuple(filter(is_advisory, listed))
    violations = tuple(v for v in listed if strict or not is_advisory(v))
    return DrcResult(cell.name, violations, uncovered, tuple(messages), advisories)


def is_advisory(violation: Violation) -> bool:
    """Whether it fails nothing, unless the check is strict."""
    return violation.rule in ADVISORY or violation.message.startswith(devices.TAP_AND_HVI)


def well_violations(cell: kdb.Cell) -> list[Violation]:
    """Where a cell breaks the rules on wells that Tiny Tapeout adds to the shuttle's deck."""
    if not Layers(cell).drawn("nwell"):
        return []
    found = _by_rule(check_by_window(cell, [wells.IMPLANTS_IN_WELLS]))
    return [violation for rule in sorted(found) for violation in sorted(found[rule])]


def _findings(cell: kdb.Cell, hierarchical: bool) -> Iterator[Finding]:
    checker = Checker(Layers(cell, kdb.DeepShapeStore() if hierarchical else None))
    groups = [group for group in GROUPS if any(map(checker.layers.drawn, group.layers))]
    if hierarchical:
        yield from check_by_window(cell, groups)
    else:
        for group in groups:
            group.check(checker)
    for check in _WHOLE:
        check(checker)
    yield from checker.findings


def _by_rule(findings: Iterable[Finding]) -> dict[str, set[Violation]]:
    found: dict[str, set[Violation]] = defaultdict(set)
    # Each message has room of its own, so that a rule's advisories crowd out none of its faults.
    worded: dict[tuple[str, str], set[Violation]] = defaultdict(set)
    for rule, message, box in findings:
        if len(worded[rule, message]) <= MAX_LISTED:
            worded[rule, message].add(Violation(rule, message, microns(box)))
    for (rule, _), violations in worded.items():
        found[rule] |= violations
    return found


def _is_lone_standard_cell(cell: kdb.Cell) -> bool:
    if cell.bbox().width() > _CELL_NM[0] or cell.bbox().height() > _CELL_NM[1]:
        return False
    marker = Layers(cell)["areaid.sc"].merged()
    return marker.is_box() and cell.bbox().inside(marker.bbox().enlarged(_OVERHANG_NM))


def _uncovered(cell: kdb.Cell) -> tuple[str, ...]:
    names = {layer: f" ({name})" for name, layer in DRAWN.items()}
    present = {(info.layer, info.datatype) for info in cell.layout().layer_infos()}
    return tuple(
        f"{layer[0]}/{layer[1]}{names.get(layer, '')}"
        for layer in sorted(present - _COVERED)
        if not shapes_on(cell, layer).at_end()
    )
