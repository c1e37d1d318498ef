"""Running every rule on a layout."""

from pathlib import Path

import klayout.db as kdb

from pdk_cells.sky130.layers import CUTS, LAYERS, METALS
from verification.drc import devices, wiring
from verification.drc.antenna import check_antennas
from verification.drc.checker import MAX_LISTED, Checker
from verification.drc.result import DrcResult
from verification.gds import read_layout, shapes_on
from verification.masks import Masks

_CHECKED = (*devices.LAYER_RULES, "diff", "tap", "licon", *METALS, *CUTS, "capm", "cap2m", "pad")
_MARKERS = ("poly.res", "diff.res", "li1.res", "areaid.sc", "boundary")
_LABELS_AND_PINS = {
    (LAYERS[name][0], kind) for name in ("nwell", "diff", "poly", *METALS) for kind in (5, 16)
}


def run_drc(gds: str | Path, top: str | None = None) -> DrcResult:
    """Check a GDS or OASIS file against SkyWater's periphery rules."""
    _layout, cell = read_layout(gds, top)
    return check_cell(cell)


def check_cell(cell: kdb.Cell, hierarchical: bool | None = None) -> DrcResult:
    """Check a cell whose layout is in units of 1 nm. Arrays keep their hierarchy."""
    if hierarchical is None:
        hierarchical = _repetitive(cell)
    masks = Masks(cell, kdb.DeepShapeStore() if hierarchical else None)
    checker = Checker(masks)
    wiring.check_grid(checker, [name for name in _CHECKED if masks.drawn(name)])
    for check in (
        wiring.check_metals,
        wiring.check_cuts,
        wiring.check_capacitors,
        devices.check_layers,
        devices.check_wells,
        devices.check_diffusion,
        devices.check_gates,
        devices.check_resistors,
        devices.check_contacts,
        check_antennas,
    ):
        check(checker)
    uncovered = _uncovered(cell)
    messages = [f"no rule covers the layers {', '.join(uncovered)}"] if uncovered else []
    messages += [
        f"{rule} is broken in more than the {MAX_LISTED} places listed"
        for rule in sorted(checker.cut_short)
    ]
    return DrcResult(cell.name, tuple(sorted(checker.violations)), uncovered, tuple(messages))


def _repetitive(top: kdb.Cell) -> bool:
    """Whether there are enough copies of cells to repay the overhead of keeping the hierarchy."""
    layout, used = top.layout(), {top.cell_index(), *top.called_cells()}
    flat: dict[int, int] = {}
    stored = 0
    for cell in (layout.cell(i) for i in layout.each_cell_bottom_up() if i in used):
        own = sum(cell.shapes(layer).size() for layer in layout.layer_indexes())
        flat[cell.cell_index()] = own + sum(i.size() * flat[i.cell_index] for i in cell.each_inst())
        stored += own
    return flat[top.cell_index()] > max(200_000, 4 * stored)


def _uncovered(cell: kdb.Cell) -> tuple[str, ...]:
    known = {LAYERS[name] for name in (*_CHECKED, *_MARKERS)} | _LABELS_AND_PINS
    names = {layer: f" ({name})" for name, layer in LAYERS.items()}
    present = {(info.layer, info.datatype) for info in cell.layout().layer_infos()}
    return tuple(
        f"{layer[0]}/{layer[1]}{names.get(layer, '')}"
        for layer in sorted(present - known)
        if not shapes_on(cell, layer).at_end()
    )
