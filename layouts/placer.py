"""The placer: where each cell goes, from its size, its wells and its nets."""

from collections.abc import Sequence

import numpy as np

from layouts.anneal import OVERLAP, Problem, anneal
from layouts.intent import Intent
from pdk_cells import grid
from pdk_cells.cell_layout import CellLayout, Instance
from pdk_cells.grid import MET2, PITCH
from pdk_cells.sky130.rules import RULES

#: Layers of two cells that need more room between them than a track gives, nm.
_SPACINGS = {
    ("nwell", "nwell"): RULES["nwell.2a"],
    ("nwell", "dnwell"): RULES["nwell.7"],
    ("dnwell", "dnwell"): RULES["dnwell.3"],
    ("cap2m", "met5"): RULES["met5.2"],
    ("met5", "met5"): RULES["met5.2"],
}
#: A shielded wire and its two walls.
_SHIELDED_CHANNEL = 3
_MOVES_PER_UNIT, _MOST_MOVES = 5000, 100_000
_TRIES = 3


def place(
    cells: Sequence[CellLayout],
    intent: Intent,
    *,
    channel: int = 1,
    seed: int = 0,
    outline: tuple[int, int] | None = None,
    under: Sequence[int] = (),
) -> list[Instance]:
    """Place cells at least `channel` tracks apart, if possible within an outline given in tracks.

    The cells listed in `under` may lie beneath capacitors that are open below.
    """
    insets = [_insets(cell) for cell in cells]
    shielded = [any(net in intent.guards for net in cell.nets) for cell in cells]
    gaps = np.zeros((len(cells), len(cells)), np.int32)
    for i, j in np.ndindex(gaps.shape):
        wiring = channel + (_SHIELDED_CHANNEL - 1) * (shielded[i] or shielded[j])
        gaps[i, j] = max(wiring, _well_gap(insets[i], insets[j]))
    for roof in (i for i, cell in enumerate(cells) if _open_below(cell)):
        gaps[roof, list(under)] = gaps[list(under), roof] = OVERLAP

    mirrored = {cell for pair in intent.mirrored_cells for cell in pair}
    units = [*intent.mirrored_cells, *((i, -1) for i in range(len(cells)) if i not in mirrored)]
    nets = list(dict.fromkeys(terminal.net for cell in cells for terminal in cell.terminals))
    terminals = sorted(
        (nets.index(label.net), i, *_anchor(cell, label.net, label.net in intent.guards))
        for i, cell in enumerate(cells)
        for label in cell.labels
    )
    problem = Problem(
        extents=np.array([cell.mesh.extent for cell in cells], np.int64),
        gaps=gaps,
        turnable=np.array([not cell.has("diff") for cell in cells]),
        units=np.array(units, np.int64),
        terminals=np.array(terminals, np.float64),
        weights=np.array([intent.weight(net) for net in nets], np.float64),
        sides=np.array([intent.pins.get(net, 0) for net in nets], np.int64),
        outline=np.array(outline or (0, 0), np.int64),
        symmetric=intent.symmetric,
    )
    moves = min(_MOVES_PER_UNIT * len(units), _MOST_MOVES)
    tries = [anneal(problem, seed * _TRIES + i, moves) for i in range(_TRIES)]
    best, _ = min(tries, key=lambda found: found[1])
    return [
        Instance(cell, int(column), int(row), *map(bool, turns))
        for cell, (column, row, *turns) in zip(cells, best, strict=True)
    ]


def _insets(cell: CellLayout) -> dict[str, int]:
    """How far inside the cell's outline each well and marker layer stays, nm."""
    outline = grid.grown(grid.scaled(cell.mesh.extent), PITCH // 2)
    found = {}
    for layer in ("nwell", "dnwell", "hvi", "cap2m", "met5"):
        if layer in cell.shapes and not (box := cell.shapes[layer].bbox()).empty():
            edges = (box.left, box.bottom, box.right, box.top)
            found[layer] = min(abs(a - b) for a, b in zip(edges, outline, strict=True))
        elif cell.has(layer):
            found[layer] = 0
    return found


def _well_gap(one: dict[str, int], other: dict[str, int]) -> int:
    spacings = dict(_SPACINGS)
    if "hvi" in one or "hvi" in other:
        spacings["nwell", "nwell"] = RULES["hv.nwell.1"]
    needs = [
        grid.above(space - a[first] - b[second])
        for (first, second), space in spacings.items()
        for a, b in ((one, other), (other, one))
        if first in a and second in b
    ]
    return max(needs, default=0)


def _open_below(cell: CellLayout) -> bool:
    low = slice(MET2 + 1)
    return not (cell.mesh.blocked[low] | (cell.mesh.owner[low] != grid.FREE)).any()


def _anchor(cell: CellLayout, net: str, guarded: bool) -> tuple[float, float]:
    """Where wires meet a net of a cell: its middle, or for a shielded net the end of its lead."""
    if guarded:
        label = next(label for label in cell.labels if label.net == net)
        return label.x / PITCH, label.y / PITCH
    nodes = np.concatenate([terminal.nodes for terminal in cell.terminals if terminal.net == net])
    _, columns, rows = np.unravel_index(nodes, cell.mesh.owner.shape)
    return cell.mesh.left + columns.mean(), cell.mesh.bottom + rows.mean()
