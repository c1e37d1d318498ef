"""Placing standard cells in rows by simulated annealing, compiled.

Every state is legal. A move exchanges two stretches of equal length, or turns one round.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
#: In the rows: a site that is empty, and one that a tap holds.
EMPTY, HELD = -1, -2
#: The columns of a placement.
SITE, ROW, FLIPPED = range(3)
#: The cost of a row's height, in sites. It is six, and there are fewer tracks that way.
_TALL = 9.0
_LONGEST_STRETCH, _STEPS = 40, 60
_compiled = njit(cache=True, nogil=True, error_model="numpy")


class Wiring(NamedTuple):
    """The cells and their nets. Each list is cut up by the array of starts before it."""

    widths: Ints
    net_starts: Ints
    #: Each pin's cell, and its site along that.
    pins: Ints
    cell_starts: Ints
    nets: Ints
    #: For each net, the weight of its way to the nearest end of the rows.
    leaving: Floats


def annealed(wiring: Wiring, rows: Ints, places: Ints, moves: int) -> None:
    """Improve a placement where it lies. `rows` has the cell on each site."""
    random, reach = np.random.default_rng(0), float(rows.shape[1])
    lengths = np.array(
        [_length(wiring, places, net, rows.shape[1]) for net in range(len(wiring.leaving))]
    )
    for heat in np.geomspace(rows.shape[1] / 2, 0.3, _STEPS):
        dice = random.random((moves // _STEPS + 1, 5))
        taken = _tried(wiring, rows, places, lengths, dice, heat, reach)
        reach = float(np.clip(reach * (0.7 + taken), 14, rows.shape[1] + 14))


@_compiled
def _length(w: Wiring, places: Ints, net: int, sites: int) -> float:
    left, right, low, high = 1 << 30, -1, 1 << 30, -1
    for pin in range(w.net_starts[net], w.net_starts[net + 1]):
        cell, along = w.pins[pin, 0], w.pins[pin, 1]
        x = places[cell, SITE] + (w.widths[cell] - 1 - along if places[cell, FLIPPED] else along)
        left, right = min(left, x), max(right, x)
        low, high = min(low, places[cell, ROW]), max(high, places[cell, ROW])
    return right - left + _TALL * (high - low) + w.leaving[net] * min(left, sites - right)


@_compiled
def _is_edge(rows: Ints, row: int, site: int) -> bool:
    """Whether no cell lies across the left edge of a site."""
    return (
        site in (0, rows.shape[1]) or rows[row, site] < 0 or rows[row, site] != rows[row, site - 1]
    )


@_compiled
def _stretch(rows: Ints, row: int, site: int, to_row: int, to_site: int, least: int) -> int:
    """The least length from two sites that cuts no cell and holds no tap, or else zero."""
    for length in range(1, min(_LONGEST_STRETCH, rows.shape[1] - max(site, to_site)) + 1):
        if HELD in (rows[row, site + length - 1], rows[to_row, to_site + length - 1]):
            return 0
        whole = _is_edge(rows, row, site + length) and _is_edge(rows, to_row, to_site + length)
        if whole and length >= least:
            return length
    return 0


@_compiled
def _apply(rows: Ints, places: Ints, move: tuple[int, int, int, int, int], moved: Ints) -> int:
    """Exchange two stretches, or turn one that is given twice. Doing it again undoes it.

    Gives how many cells it has listed in `moved`.
    """
    row, site, to_row, to_site, length = move
    turned, count = row == to_row and site == to_site, 0
    for i in range(length // 2 if turned else length):
        j = to_site + (length - 1 - i if turned else i)
        rows[row, site + i], rows[to_row, j] = rows[to_row, j], rows[row, site + i]
    for side in range(1 if turned else 2):
        at, first = (to_row, to_site) if side else (row, site)
        for x in range(first, first + length):
            cell = rows[at, x]
            if cell >= 0 and (x == first or rows[at, x - 1] != cell):
                places[cell, SITE], places[cell, ROW] = x, at
                places[cell, FLIPPED] ^= int(turned)
                moved[count] = cell
                count += 1
    return count


@_compiled
def _tried(
    w: Wiring, rows: Ints, places: Ints, lengths: Floats, dice: Floats, heat: float, reach: float
) -> float:
    """Try a move for each row of dice. Gives the share of the exchanges that were kept."""
    moved, seen = np.zeros(2 * _LONGEST_STRETCH, np.int64), np.full(len(lengths), -1)
    nets, after = np.zeros(len(lengths), np.int64), np.zeros(len(lengths))
    kept = exchanges = 0
    for turn in range(len(dice)):
        cell = int(dice[turn, 0] * len(places))
        row, site = places[cell, ROW], places[cell, SITE]
        to_row, to_site, least = row, site, 1 + int(dice[turn, 1] * 2 * w.widths[cell])
        exchanged = int(dice[turn, 2] > 0.2)
        if exchanged:
            to_row += round((2 * dice[turn, 3] - 1) * reach / 6)
            to_site, least = site + round((2 * dice[turn, 1] - 1) * reach), 1
            if not (0 <= to_row < len(rows) and 0 <= to_site < rows.shape[1]):
                continue
            to_site = places[rows[to_row, to_site], SITE] if rows[to_row, to_site] >= 0 else to_site
        length = _stretch(rows, row, site, to_row, to_site, least)
        if not length or (to_row == row and 0 < abs(to_site - site) < length):
            continue
        move, count, change = (row, site, to_row, to_site, length), 0, 0.0
        for other in moved[: _apply(rows, places, move, moved)]:
            for net in w.nets[w.cell_starts[other] : w.cell_starts[other + 1]]:
                if seen[net] != turn:
                    seen[net], nets[count] = turn, net
                    after[count] = _length(w, places, net, rows.shape[1])
                    change, count = change + after[count] - lengths[net], count + 1
        exchanges += exchanged
        if change > -heat * np.log(dice[turn, 4]):
            _apply(rows, places, move, moved)
            continue
        kept += exchanged
        for i in range(count):
            lengths[nets[i]] = after[i]
    return kept / max(exchanges, 1)
