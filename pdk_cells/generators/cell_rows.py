"""Standard cells in rows, back to back, wired on met1 to met3 at the metals' own pitch.

The rails hang on two met2 spines at the sides. Each net that leads elsewhere comes out at an edge,
over any guard ring, which takes what the logic puts into the substrate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import klayout.db as kdb
import numpy as np

from pdk_cells.common.errors import LayoutError
from pdk_cells.drawing import wells
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout, Exposure, Label
from pdk_cells.geometry import grid
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import MET1, MET2, MET3, MET4, PITCH, WIDTHS, Box
from pdk_cells.logic import antenna, search
from pdk_cells.logic.placement import Placed, Rows, layout_of, place
from pdk_cells.logic.routing import Router
from pdk_cells.logic.tracks import RAIL, TRACK, TRACKS, pad_at, x_of, y_of
from pdk_cells.parts.groups import CellRows
from pdk_cells.sky130.foundry_cells import ROW, SITE

#: The free sites for each pin, in the order that they are tried.
_ROOMS = (0.0, 0.2, 0.45, 0.8, 1.3, 2.0, 3.5)
_ANTENNA_ROUNDS = 4
#: What it costs a net to leave at the top or the bottom, since a layout's pins are at its sides.
_TOLL = 150.0
#: On each level: its layer, a wire's width, and how far a wire's end lies past its last node, nm.
_WIRES = (("met1", 140, 70), ("met2", 280, 185), ("met3", 330, 190))
_Node = tuple[int, int, int]


def draw_rows(block: CellRows) -> CellLayout:
    """The tightest rows that can be routed."""
    driven = {net for c in block.cells for net in c.nets if antenna.drains(c.devices, net)}
    nets = {net for cell in block.cells for net in cell.nets}
    inputs, leaving = nets - driven, nets - {*block.private, *block.cells[0].supplies}
    for room in _ROOMS:
        rows = place(block, room, inputs)
        if (exits := len(_exits(rows))) < len(leaving):
            continue
        router, loads = Router(rows, _tolls(block, rows)), antenna.Loads.of(block, rows)
        if _routed(router, loads):
            return _drawn(block, rows, router, loads)
    cause = f": {len(leaving)} nets leave them, and {exits} fit" if exits < len(leaving) else ""
    cells = f"the {len(block.cells)} standard cells from {block.name} on"
    raise LayoutError(f"{cells} can't be routed{cause}")


def _tolls(block: CellRows, rows: Rows) -> dict[str, Mapping[tuple, float]]:
    """Where each net may leave. A pin that is tied to a rail goes to that rail's spine."""
    exits, private = _exits(rows), {*block.private}
    anywhere = {node: _TOLL * (node[0] == search.MET2) for node in exits}
    found: dict[str, Mapping[tuple, float]] = {
        net: anywhere for cell in rows.cells for net in cell.nets.values() if net not in private
    }
    for rail, column in zip(block.cells[0].supplies, _spines(rows), strict=False):
        found[rail] = {node: 0.0 for node, (at, _) in exits.items() if at[:2] == (MET3, column)}
    return found


def _routed(router: Router, loads: antenna.Loads) -> bool:
    waiting = list(router.nets)
    for _ in range(_ANTENNA_ROUNDS):
        if not router.negotiate(waiting):
            return False
        if not (waiting := antenna.protect(router, loads)):
            return True
    return False


def _spines(rows: Rows) -> tuple[int, int]:
    return -1, grid.above(rows.sites * SITE + 500)


def _row_above(rows: Rows) -> int:
    """The first row of the layout's grid that is clear of the cells."""
    return grid.above(rows.rows * ROW + 500)


def _ring(rows: Rows) -> Box:
    """The block's outermost nodes."""
    left, right = _spines(rows)
    return left - 1, -2, right + 1, _row_above(rows) + 1


def _exits(rows: Rows) -> dict[_Node, tuple[_Node, _Node]]:
    """For each fine node at which a net may leave, the two nodes of the layout's grid beyond it."""
    found, (left, right) = {}, _spines(rows)
    tracks, top = rows.rows * TRACKS, _row_above(rows)
    for row in range(0, grid.below(rows.rows * ROW - TRACK) + 1, 2):
        track = min(2 * round((row * PITCH - y_of(0)) / TRACK / 2), tracks - 2)
        for column, at, out in ((0, left, -1), (rows.sites - 1, right, 1)):
            found[search.MET3, column, track] = (MET3, at, row), (MET3, at + out, row)
    for at in range(grid.below(rows.sites * SITE - 1) + 1):
        for track, row, out in ((0, -1, -1), (tracks - 1, top, 1)):
            found[search.MET2, at * PITCH // SITE, track] = (MET2, at, row), (MET2, at, row + out)
    return found


def _drawn(block: CellRows, rows: Rows, router: Router, loads: antenna.Loads) -> CellLayout:
    builder, exits, labels = CellBuilder(block.name, lowest_open=MET4), _exits(rows), []
    _add_cells(builder, rows, block.library)
    if block.ringed:
        _add_guard_ring(builder, rows, *block.cells[0].supplies[::2])
    for name, net in ((name, net) for name, net in router.nets.items() if net.paths):
        for layer, box in _wires(router, name):
            builder.box(layer, box)
        level, column, track = map(int, np.unravel_index(net.taken[-1], router.shape))
        if net.ends[-1].cell:
            labels.append(Label(name, MET1 + level, x_of(column), y_of(track)))
            continue
        inner, outer = exits[level, column, track]
        _add_exit(builder, name, (x_of(column), y_of(track)), inner, outer)
        if name in block.cells[0].supplies[:2]:
            builder.via(name, MET2, *inner[1:])
    _add_rails(builder, rows, *block.cells[0].supplies[:2])
    drawn = builder.finish(block.elements())
    signals = {*drawn.nets} - {*block.cells[0].supplies[:2]}
    inside = {name: _exposures(router, loads, name) for name in signals}
    terminals = tuple(replace(t, inside=inside.get(t.net, ())) for t in drawn.terminals)
    return replace(drawn, terminals=terminals, labels=(*drawn.labels, *labels))


def _exposures(router: Router, loads: antenna.Loads, name: str) -> tuple[Exposure, ...]:
    """For each level of the layout's grid, what a net's way out is joined to inside."""
    out, found = router.nets[name].taken[-1], []
    for level in search.LEVELS:
        found += [e for e, nodes in antenna.pieces(router, loads, name, level) if out in nodes]
    return Exposure(0, 0, False), *found, found[-1]._replace(metal_um=0)


def _add_cells(builder: CellBuilder, rows: Rows, library: str) -> None:
    """The cells, with fillers between them."""
    filler, empty = layout_of(f"{library}__fill_1"), np.ones((rows.rows, rows.sites), bool)
    for cell in rows.cells:
        empty[cell.row, cell.site : cell.site + cell.footprint.sites] = False
    fillers = (Placed(filler, {}, site, row) for row, site in np.argwhere(empty).tolist())
    builder.subcells += [(cell.cell, cell.transform) for cell in (*rows.cells, *fillers)]
    # Magic finds gaps in thick oxide that is pieced together from cells, so the block draws it too.
    for layer in ("hvi", "nwell") if "hvi" in filler.shapes else ():
        pieces = (cell.shapes[layer].transformed(at) for cell, at in builder.subcells)
        for box in (sheet.bbox() for sheet in sum(pieces, kdb.Region()).each_merged()):
            builder.box(layer, (box.left, box.bottom, box.right, box.top))


def _add_rails(builder: CellBuilder, rows: Rows, ground: str, supply: str) -> None:
    """The spines end on the outermost nodes, where no way out can wall them in."""
    spines, taken = _spines(rows), [row for *_, row in builder.nodes]
    bottom, top = min([-1, *taken]), max([_row_above(rows), *taken])
    for rail in range(rows.rows + 1):
        net, column, y = (ground, supply)[rail % 2], spines[rail % 2], rail * ROW
        pad = grid.around(column * PITCH, y, 640, RAIL)
        builder.box("met1", grid.hull([pad, (0, pad[1], rows.sites * SITE, pad[3])]))
        builder.box("via", *cuts("via", grid.around(column * PITCH, y, 470, 150)))
        builder.patches.append(grid.around(column * PITCH, y, 640, 380))
        builder.wire(net, MET2, (column, bottom, column, top))


def _add_guard_ring(builder: CellBuilder, rows: Rows, ground: str, body: str) -> None:
    """It lies under the ends of the ways out. If it is on the ground, that spine meets it."""
    wells.guard_ring(builder, body, ring := _ring(rows))
    for row in ring[1::2] if body == ground else ():
        builder.via(ground, MET1, _spines(rows)[0], row)


def _add_exit(
    builder: CellBuilder, net: str, at: tuple[int, int], inner: _Node, outer: _Node
) -> None:
    """From the fine grid straight out, and then aside onto the layout's grid."""
    level, x, y = inner[0], inner[1] * PITCH, inner[2] * PITCH
    (layer, width, _), half = _WIRES[level - MET1], WIDTHS[level] // 2
    if level == MET3:
        front, back = (x + by * (inner[1] - outer[1]) for by in (-half // 2, half))
        lead = min(x, at[0]), at[1] - width // 2, max(x, at[0]), at[1] + width // 2
        aside = min(front, back), min(y - half, lead[1]), max(front, back), max(y + half, lead[3])
    else:
        back = y + half * (inner[2] - outer[2])
        lead = at[0] - width // 2, min(y, at[1]), at[0] + width // 2, max(y, at[1])
        aside = min(x - half, lead[0]), min(y, back), max(x + half, lead[2]), max(y, back)
    builder.box(layer, lead, aside)
    builder.wire(net, level, (*inner[1:], *outer[1:]))


def _wires(router: Router, name: str) -> Iterator[tuple[str, Box]]:
    """A net's contacts, vias and metal."""
    net, nodes, pads = router.nets[name], set[int](), set[int]()
    for end, taken in zip(net.ends, net.taken, strict=True):
        if end.cell:
            way = end.ways[end.nodes.tolist().index(taken)]
            shapes = [(way.layer, cut(way.layer, *way.at)), *(("met1", box) for box in way.met1)]
            for layer, box in shapes:
                moved = kdb.Box(*box).transformed(end.cell.transform)
                yield layer, (moved.left, moved.bottom, moved.right, moved.top)
            own = {taken} if way.is_plain else {*end.nodes.tolist()}
            nodes, pads = nodes | own, pads | (set() if way.on_met2 else own)
    for node in router.vias(net).tolist():
        level, column, track = map(int, np.unravel_index(node, router.shape))
        layer = ("via", "via2")[level]
        yield layer, cut(layer, x_of(column), y_of(track))
        pads |= {node} if level == search.MET1 else set()
    for node in sorted(pads):
        own_pads = (divmod(n, router.shape[2]) for n in (node, node + 1) if n in pads)
        yield "met1", grid.hull(map(pad_at, own_pads))
    yield from _runs(router, nodes.union(*(path.tolist() for path in net.paths)))


def _runs(router: Router, nodes: set[int]) -> Iterator[tuple[str, Box]]:
    """The metal through some nodes, each joined to the next along its level."""
    _, columns, tracks = router.shape
    closed: Mapping[int, bool] = {node: router.field.no_wire[node] for node in nodes}

    def follower(node: int) -> int | None:
        level, column, track = np.unravel_index(node, router.shape)
        step, last = (
            (1, track + 1 == tracks) if level == search.MET2 else (tracks, column + 1 == columns)
        )
        joins = not last and node + step in nodes and not (closed[node] or closed[node + step])
        return node + step if joins else None

    after = {node: follower(node) for node in nodes}
    for first in sorted(nodes - {*after.values()}):
        last = first
        while (following := after[last]) is not None:
            last = following
        (level, *start), (_, *end) = (
            map(int, np.unravel_index(n, router.shape)) for n in (first, last)
        )
        layer, width, past = _WIRES[level]
        size = (width, 2 * past) if level == search.MET2 else (2 * past, width)
        yield layer, grid.hull(grid.around(x_of(c), y_of(t), *size) for c, t in (start, end))
