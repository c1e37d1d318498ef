"""The cells that carry a discharge: a pin's large diodes, the clamp, and the rails between them.

They stand side by side in a row, on the rails. A pin comes in at the top on a wide strap of met3,
and a thin lead leaves at the bottom, under the rails. Their nets have the names given here.
"""

from itertools import product

from pdk_cells.drawing import wells
from pdk_cells.drawing.cell_builder import THICK_OXIDE, CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.finger_row import nanometres
from pdk_cells.drawing.shield import Shielding
from pdk_cells.drawing.wells import TAP, TAP_SPACE
from pdk_cells.generators.diode import junction
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import LI1, MET1, MET2, MET3, MET4, PITCH, Box
from pdk_cells.parts.esd import BANKS, DOWN, FINGER_UM, FINGERS, GATE_UM, GATES, UP
from pdk_cells.sky130.rules import RULES

PIN, SUPPLY, GROUND, GUARD, GATE = "pin", "supply", "ground", "guard", "gate"
#: In tracks: a cell's least width and its top row, and half the width of a pin's strap.
SLOT, TOP, STRAP = 64, 164, 6
#: The lowest and the highest row of each rail.
RAILS = {GROUND: (0, 35), SUPPLY: (38, 73)}
#: The lowest row of the devices, and their columns to each side.
_FOOT, _REACH = 84, 21
#: The rows that a diode's finger takes with its tap, and those between the two diodes.
_FINGER_ROWS, _BETWEEN = 6, 12
#: The rows of the met4 that joins a guarded pin's diodes to its guard's, on its right.
_BRIDGE = (90, 130)
_HALF_LENGTH = nanometres(FINGER_UM[1]) // 2
_LEFT, _RIGHT = (-_REACH, -STRAP - 3), (STRAP + 3, _REACH)


def _stitch(builder: CellBuilder, net: str, level: int, nodes: Box) -> None:
    for column, row in product(range(nodes[0], nodes[2] + 1), range(nodes[1], nodes[3] + 1)):
        builder.via(net, level, column, row)


def _to_rail(builder: CellBuilder, net: str, columns: tuple[int, int], top: int) -> None:
    """A strap of met3 from a row down to its rail, with a via on every node there."""
    low, high = RAILS[net]
    builder.wire(net, MET3, (columns[0], low, columns[1], top))
    _stitch(builder, net, MET3, (columns[0], low, columns[1], high))


def _finished(builder: CellBuilder, width: int) -> CellLayout:
    for level in (LI1, MET1, MET2):
        builder.no_wires[level].append(grid.scaled((-SLOT // 2, _FOOT - 4, SLOT // 2, TOP)))
    return builder.finish([], open_below=True, extent=(-width // 2, 0, width // 2 - 1, TOP))


def _diode(builder: CellBuilder, model: str, foot: int, outer: str, strap: tuple[int, int]) -> Box:
    """Fingers between strips of tap, from the row `foot` up. Gives the outline of their ring."""
    taps, half = range(foot, foot + FINGERS * _FINGER_ROWS + 1, _FINGER_ROWS), _FINGER_ROWS // 2
    side = _HALF_LENGTH + TAP_SPACE + TAP
    ring = (-side, foot * PITCH - TAP // 2, side, taps[-1] * PITCH + TAP // 2)
    wells.body(
        builder, "n" if model == UP else "p", outer, ring, thick=True, crossed=(*taps[1:-1],)
    )
    for row in taps:
        wells.bar(builder, outer, row, (-_REACH, _REACH), ring)
        builder.wire(outer, MET2, (-_REACH, row - 1, _REACH, row + 1))
        _stitch(builder, outer, MET2, (strap[0], row - 1, strap[1], row + 1))
    for row in (tap + half for tap in taps[:-1]):
        active = grid.around(0, row * PITCH, 2 * _HALF_LENGTH, nanometres(FINGER_UM[0]))
        junction(builder, model, active, active)
        nodes = product(range(-_REACH, _REACH + 1), range(row - 1, row + 2))
        builder.box("via", *(cut("via", x * PITCH, y * PITCH) for x, y in nodes))
        builder.wire(PIN, MET2, (-_REACH, row - 1, _REACH, row + 1))
        _stitch(builder, PIN, MET2, (-STRAP, row - 1, STRAP, row + 1))
    return ring


def draw_port(name: str, width: int, shield: str | None, *, guards: bool = False) -> CellLayout:
    """A pin's diodes, in so many tracks. They go to a `shield` that is a guard, or to the rails.

    The cell of a pin that `guards` another lies just right of that one's.
    """
    builder = CellBuilder(name, Shielding(frozenset([PIN]), shield) if shield else None)
    high, low = (GUARD, GUARD) if shield == GUARD else (SUPPLY, GROUND)
    upper = _FOOT + FINGERS * _FINGER_ROWS + _BETWEEN
    head, half = upper + FINGERS * _FINGER_ROWS + 1, width // 2
    ring = _diode(builder, DOWN, _FOOT, low, _RIGHT)
    _diode(builder, UP, upper, high, _LEFT)
    builder.wire(PIN, MET3, (-STRAP, _FOOT - 4, STRAP, TOP))
    builder.via(PIN, MET2, 0, _FOOT - 4)
    builder.wire(PIN, MET2, (0, 0, 0, _FOOT - 4))
    if shield == GUARD:
        wells.isolate(builder, GUARD, ring, thick=True)
        for left, right in (_LEFT, _RIGHT):
            _stitch(builder, GUARD, MET3, (left, _FOOT - 4, right, TOP))
            _stitch(builder, GUARD, MET2, (left, TOP - 1, right, TOP))
            _stitch(builder, GUARD, MET1, (left, TOP - 1, right, TOP))
        builder.wire(GUARD, MET1, (-_REACH, TOP - 1, _REACH, TOP))
        builder.wire(GUARD, MET4, (-_REACH, _FOOT - 4, _REACH, TOP))
        builder.wire(GUARD, MET4, (0, _BRIDGE[0], half - 1, _BRIDGE[1]))
    else:
        _to_rail(builder, SUPPLY, _LEFT, head)
        _to_rail(builder, GROUND, _RIGHT, head)
    if guards:
        builder.wire(PIN, MET4, (-half, _BRIDGE[0], STRAP, _BRIDGE[1]))
        _stitch(builder, PIN, MET3, (-STRAP, _BRIDGE[0], STRAP, _BRIDGE[1]))
    return _finished(builder, width)


def draw_feed(name: str, width: int, rail: str) -> CellLayout:
    """The strap from a supply's or a ground's pin to its rail."""
    builder = CellBuilder(name)
    _to_rail(builder, rail, (-_REACH, _REACH), TOP)
    return _finished(builder, width)


def draw_clamp(name: str) -> CellLayout:
    """Banks of gates that lie across the cell, with a source or a drain on each track between."""
    builder, rows, column = CellBuilder(name), GATES + 2, -_REACH - 2
    taps, x = range(_FOOT, _FOOT + BANKS * rows + 1, rows), column * PITCH
    ring = (x - 2 * PITCH, _FOOT * PITCH - TAP // 2, 2 * PITCH - x, taps[-1] * PITCH + TAP // 2)
    straps = {SUPPLY: (-_REACH, -2), GROUND: (2, _REACH)}
    wells.body(builder, "p", GROUND, ring, thick=True, crossed=(*taps[1:-1],))
    for row in range(_FOOT, taps[-1] + 1):
        net = GROUND if row in taps or (row - _FOOT) % 2 else SUPPLY
        stripe = grid.around(0, row * PITCH, 2 * _HALF_LENGTH, 330)
        wells.bar(builder, net, row, (-_REACH, _REACH), stripe)
        _stitch(builder, net, MET2, (straps[net][0], row, straps[net][1], row))
        if row not in taps:
            builder.box("li1", stripe)
            builder.box("licon", *cuts("licon", grid.grown(stripe, -RULES["li.5"])))
    for low, high in ((tap + 1, tap + rows - 1) for tap in taps[:-1]):
        active = (-_HALF_LENGTH, low * PITCH - 200, _HALF_LENGTH, high * PITCH + 200)
        builder.box("diff", active)
        builder.box("nsdm", grid.grown(active, wells.IMPLANT))
        builder.box("hvntm", grid.grown(active, THICK_OXIDE))
        half = nanometres(GATE_UM) // 2
        middles = range(low * PITCH + PITCH // 2, high * PITCH, PITCH)
        builder.box("poly", *((x, y - half, active[2] + 200, y + half) for y in middles))
        spine = (x - 200, middles[0] - half, x + 200, middles[-1] + half)
        contacts = [cut("licon", x, y) for y in middles]
        builder.box("poly", spine)
        builder.box("li1", spine)
        builder.box("licon", *contacts)
        builder.box("mcon", *contacts)
        builder.box("npc", grid.grown(grid.hull(contacts), RULES["licon.15"]))
    builder.wire(GATE, MET1, (column, _FOOT - 4, column, taps[-1]))
    builder.wire(GATE, MET2, (column, 0, column, taps[-1]))
    for row in taps:
        builder.via(GATE, MET1, column, row)
    for net, columns in straps.items():
        _to_rail(builder, net, columns, taps[-1])
    return _finished(builder, SLOT)


def draw_rails(name: str, left: int, right: int) -> CellLayout:
    """Both rails between two columns, each on met4 and met5 together."""
    builder = CellBuilder(name)
    for net, (low, high) in RAILS.items():
        builder.wire(net, MET4, (left, low, right, high))
        builder.box("met5", band := grid.scaled((left, low, right, high)))
        builder.box("via4", *cuts("via4", grid.grown(band, -PITCH), 6 * PITCH))
    return builder.finish([], open_below=True, extent=(left, 0, right, RAILS[SUPPLY][1]))
