"""Where each standard cell and each tap stands in a block's rows."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise

import klayout.db as kdb
import numpy as np

from pdk_cells.common.errors import InputError
from pdk_cells.logic import annealing
from pdk_cells.logic.annealing import EMPTY, HELD, Ints, Wiring
from pdk_cells.logic.thick_cells import thick_cell
from pdk_cells.logic.tracks import TRACKS, Footprint, Node, footprint
from pdk_cells.parts.gates import THICK
from pdk_cells.parts.groups import CellRows
from pdk_cells.parts.special import SUPPLY_PINS, StandardCell
from pdk_cells.sky130.foundry_cells import LIBRARY, ROW, SITE, LibraryCell, standard_cell

#: The most sites from a tap to the next, which leaves all diffusion within reach of one.
_TAP_SITES = 54
#: The share of the sites that stays empty, for the cells to move in.
_EMPTY_SHARE = 0.04
_MOVES_PER_CELL = 9000
#: A net on more pins than this, such as a clock, goes everywhere whatever the placement.
_LOCAL_NET = 40
#: How much the way out counts for an input, whose gates no junction protects from a long wire.
_INPUT_WEIGHT = 2.0


@dataclass(frozen=True)
class Placed:
    """A cell in a row. Every second row is upside down."""

    cell: LibraryCell
    #: The net on each pin that is not on a rail.
    nets: dict[str, str]
    site: int = 0
    row: int = 0
    flipped: bool = False

    @property
    def footprint(self) -> Footprint:
        """The cell on the grid."""
        return footprint(self.cell, tuple(self.nets))

    @property
    def transform(self) -> kdb.Trans:
        """From the cell's nanometres to the block's."""
        down = self.row % 2 == 1
        x, y = self.site * SITE + self.flipped * self.cell.outline.width(), (self.row + down) * ROW
        return kdb.Trans(2 * self.flipped, down != self.flipped, x, y)

    def node(self, own: Node) -> Node:
        """One of the cell's nodes in the block."""
        column = self.cell.outline.width() // SITE - 1 - own[0] if self.flipped else own[0]
        track = TRACKS - 1 - own[1] if self.row % 2 else own[1]
        return self.site + column, self.row * TRACKS + track


@dataclass(frozen=True)
class Rows:
    """A block's cells in their order, and then its taps."""

    rows: int
    sites: int
    cells: Sequence[Placed]


def layout_of(name: str) -> LibraryCell:
    """A cell of either library, by its whole name."""
    library, _, kind = name.partition("__")
    if (cell := thick_cell(kind) if library == THICK.name else standard_cell(name)) is None:
        raise InputError(f"{name} is no cell of {LIBRARY} that stands in a plain row")
    return cell


def place(block: CellRows, room: float, inputs: set[str]) -> Rows:
    """The cells in near square rows. Each keeps `room` sites free for each of its pins."""
    cells = list(map(_unplaced, block.cells))
    spare = np.diff(np.round(room * np.cumsum([0, *(len(cell.nets) for cell in cells)]))).astype(
        int
    )
    widths = spare + [cell.footprint.sites for cell in cells]
    ground, supply, substrate, well = block.cells[0].supplies
    wells = {} if (ground, supply) == (substrate, well) else {"VNB": substrate, "VPB": well}
    tap = Placed(layout_of(f"{block.library}__{'tap_1' if wells else 'tapvpwrvgnd_1'}"), wells)
    rows, places, held = _packed(widths, tap.footprint.sites)
    moves = _MOVES_PER_CELL * len(cells)
    annealing.annealed(_wiring(cells, widths, {*block.private}, inputs), rows, places, moves)
    placed = [
        Placed(cell.cell, cell.nets, site + flipped * more, row, bool(flipped))
        for cell, more, (site, row, flipped) in zip(
            cells, spare.tolist(), places.tolist(), strict=True
        )
    ]
    placed += [replace(tap, site=site, row=row) for row in range(len(rows)) for site in held]
    return Rows(len(rows), len(rows[0]), placed)


def _unplaced(part: StandardCell) -> Placed:
    cell = layout_of(part.cell)
    named = {*map(str.upper, cell.pins), *SUPPLY_PINS}
    if lost := [pin for pin, _ in part.pins if pin not in named]:
        raise InputError(f"{part.name}: the layout of {part.cell} has no pin {lost[0]}")
    return Placed(cell, {pin: net for pin, net in part.pins if pin not in SUPPLY_PINS})


def _packed(widths: Ints, tap: int) -> tuple[Ints, Ints, list[int]]:
    """The shortest rows that hold the cells, the cells' places, and the sites of each row's taps.

    Each cell is put where most room is left, the widest first. A tap is `tap` sites wide.
    """
    total = int(widths.sum() / (1 - _EMPTY_SHARE))
    number = max(min(round(math.sqrt(total * SITE / ROW / 1.1)), total // int(widths.max())), 1)
    for sites in count(total // number + 1):
        taps = math.ceil(sites / _TAP_SITES)
        held = [(2 * i + 1) * sites // (2 * taps) for i in range(taps)]
        held = held if sites > _TAP_SITES // 2 else [0]
        held = [0, sites - tap] if taps == 1 and held[0] and widths.max() > sites // 4 else held
        rows, places = np.full((number, sites), EMPTY), np.zeros((len(widths), 3), int)
        rows[:, np.add.outer(held, range(tap))] = HELD
        gaps = np.array(
            [(r, a + tap, b) for r in range(number) for a, b in pairwise([-tap, *held, sites])]
        )
        for cell in np.argsort(-widths, kind="stable"):
            row, first, end = gap = gaps[np.argmax(gaps[:, 2] - gaps[:, 1])]
            if first + widths[cell] > end:
                break
            rows[row, first : first + widths[cell]], places[cell, :2] = cell, (first, row)
            gap[1] += widths[cell]
        else:
            return rows, places, held
    raise AssertionError


def _wiring(cells: Sequence[Placed], widths: Ints, private: set[str], inputs: set[str]) -> Wiring:
    pins = defaultdict(list)
    for i, cell in enumerate(cells):
        for pin, net in cell.nets.items():
            pins[net].append((i, cell.footprint.ways[pin][0].nodes[0][0]))
    local = [net for net in pins if len(pins[net]) <= _LOCAL_NET]
    numbers = {net: i for i, net in enumerate(local)}
    nets = [[numbers[net] for net in cell.nets.values() if net in numbers] for cell in cells]
    return Wiring(
        widths,
        np.cumsum([0, *(len(pins[net]) for net in local)]),
        np.array([pin for net in local for pin in pins[net]], int).reshape(-1, 2),
        np.cumsum([0, *map(len, nets)]),
        np.array([net for own in nets for net in own], int),
        np.array([_INPUT_WEIGHT if n in inputs else n not in private for n in local], float),
    )
