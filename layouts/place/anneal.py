"""Simulated annealing of a floorplan, compiled.

A state is a sequence pair: a list of units, each with a rank, a side of the axis and an
orientation. A unit lies outside all earlier ones of lower rank, and is then dropped until it rests
on those already there, so every state is compact and free of overlaps. A unit is one cell, one cell
on the axis, or two cells that mirror each other.

The loops are spelt out because array expressions take numba many times longer to compile.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Narrow = NDArray[np.int32]
Floats = NDArray[np.float64]

#: In `Problem.gaps`: the two cells may overlap.
OVERLAP = -(1 << 20)
#: Cost of the nets' mean length, in sides of the cells' total area, beside that area's cost of one.
_WIRE_WEIGHT = 0.3
#: What a node of a cell costs outside the outline, in nodes of area.
_SQUEEZE = 20
#: The first temperature times the number of units, the most that it is, and the share left of it.
_HEAT, _HOTTEST, _COOLING = 1.2, 0.12, 0.015
#: A move is taken to leave this share of the wires' length at least, so most can be given up early.
_KEPT = 0.9
#: The tracks at the edge of a capacitor's cell that its plate does not cover.
_EAVES = 2
#: The columns of a state. A side is left, centred or right, and a shift moves a unit out or up.
_RANK, _UNIT, _FLIP_X, _FLIP_Y, _TURN, _SIDE, _SHIFT_X, _SHIFT_Y = range(8)
#: The columns of a placement, which has the same flips and turn.
_X, _Y = _RANK, _UNIT
_LEFT, _BOTTOM, _RIGHT, _TOP = range(5, 9)
_RANKS = 1 << 24

# Nothing here allocates, so references to the arrays need no counting.
_compiled = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
_inlined = njit(forceinline=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]


class Problem(NamedTuple):
    """A floorplan to solve. Lengths are in tracks."""

    #: Each cell's left, bottom, right and top node about its origin.
    extents: Ints
    #: The free tracks wanted between each two cells that lie side by side.
    gaps: Narrow
    turnable: NDArray[np.bool_]
    #: Each unit's cell and its mirror image: itself if it lies on the axis, -1 if it has none.
    units: Ints
    #: Whether each cell lies next to its mirror image, whatever its rank.
    adjacent: NDArray[np.bool_]
    #: Each terminal's net, cell, column and row, sorted by net.
    terminals: Floats
    #: Each net's weight, and the side that it must reach: as in `layouts.intent`, or 0 for none.
    weights: Floats
    sides: Ints
    #: The greatest width and height, or zeros.
    outline: Ints
    #: Whether the outline is centred on the axis.
    symmetric: bool
    #: The gaps between cells that lie one above the other.
    gaps_above: Narrow
    #: The least square of the distance at which each two cells may lie corner to corner.
    corners: Narrow
    #: Rows of a capacitor, a cell that must lie wholly under it or wholly clear of it, and the
    #: tracks at that cell's sides that hold only wires, and so do not count.
    covers: Ints
    #: The tracks that each cell needs between it and the bottom, and the top.
    headroom: Ints
    #: Whether each cell that is outside the outline's width counts, and not only the farthest.
    squeezed: bool = False


class Floorplan(NamedTuple):
    """Each cell's column, row, flips and turn, with the cost and the state that they come from."""

    cells: Ints
    cost: float
    state: Ints
    #: Whether it is wider than the outline.
    too_wide: bool = False


def floorplan(p: Problem, seed: int, moves: int, start: Ints | None = None) -> Floorplan:
    """The best floorplan found. From the `start` of an earlier one, it only touches that up."""
    rng, states = np.random.default_rng(seed), np.zeros((3, len(p.units), 8), np.int64)
    states[0, :, _UNIT], states[0, :, _SIDE] = np.arange(len(p.units)), 1
    states[0, :, _RANK] = rng.integers(_RANKS, size=len(p.units))
    heat = min(_HEAT / len(p.units), _HOTTEST)
    if start is not None:
        states[0], heat = start, 0.0
    scale = math.sqrt((p.extents[:, 2:] - p.extents[:, :2] + 3).prod(axis=1).sum())
    wire_weight = _WIRE_WEIGHT * math.sqrt(max(p.weights.mean() if len(p.weights) else 1, 1))
    wire_weight /= scale * max(p.weights.sum(), 4)
    placements = np.zeros((3, len(p.extents), 9), np.int64)
    down = np.zeros((5, len(p.extents)), np.int32)
    cost = _cool(p, rng.random((moves, 6)), states, placements, down, heat, scale, wire_weight)
    if math.isinf(cost) and len(p.covers):  # every floorplan that it saw covered some cell in part
        gaps = [gaps.copy() for gaps in (p.gaps, p.gaps_above)]
        for apart in gaps:
            apart[*p.covers.T[:2]] = apart[*p.covers.T[1::-1]] = 1
        p = p._replace(gaps=gaps[0], gaps_above=gaps[1], covers=p.covers[:0])
        return floorplan(p, seed, moves)
    left, right, _ = _bounds(p, placements[2])
    return Floorplan(placements[2, :, :_LEFT], cost, states[2], 0 < p.outline[0] <= right - left)


@_inlined
def _copy(source: Ints, target: Ints) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@_compiled
def _drop(
    p: Problem, state: Ints, at: Ints, down: Narrow, first: int, old: Ints, most: float
) -> bool:
    """Write the placement `at` from a state, unless it takes more than `most` nodes.

    The units before the `first` lie as they do in the `old` one. `down` holds the left, right,
    top, bottom and rank of each cell that has come to rest.
    """
    units = p.units
    for c in range(down.shape[1]):
        down[2, c], down[4, c] = OVERLAP, _RANKS
    west, east, north = 1 << 30, -(1 << 30), 0
    for s in range(state.shape[0]):
        a, b = units[state[s, _UNIT], 0], units[state[s, _UNIT], 1]
        members = 2 if b >= 0 and b != a else 1
        if s >= first:
            _settle(p, state, s, members, at, down)
        for k in range(members):
            c = units[state[s, _UNIT], k]
            for column in range(at.shape[1] * (s < first)):
                at[c, column] = old[c, column]
            down[0, c], down[1, c], down[2, c] = at[c, _LEFT], at[c, _RIGHT], at[c, _TOP]
            down[3, c], down[4, c] = at[c, _BOTTOM], state[s, _RANK]
            west, east = min(west, at[c, _LEFT]), max(east, at[c, _RIGHT])
            north = max(north, at[c, _TOP])
        if (east - west + 5) * (north + 5) > most:
            return False
    return True


@_inlined
def _settle(p: Problem, state: Ints, s: int, members: int, at: Ints, down: Narrow) -> None:
    """Move one unit out from the axis, and drop it."""
    extents, gaps, units = p.extents, p.gaps, p.units
    a, b = units[state[s, _UNIT], 0], units[state[s, _UNIT], 1]
    turn, rank = state[s, _TURN], 0 if p.adjacent[a] else state[s, _RANK]
    side = 0 if a == b else state[s, _SIDE] | (members == 2)
    away = -(1 << 30)
    for k in range(members):
        c, flip = units[state[s, _UNIT], k], state[s, _FLIP_X] ^ k
        left, right = extents[c, turn], extents[c, 2 + turn]
        bottom, top = extents[c, 1 - turn], extents[c, 3 - turn]
        at[c, _LEFT], at[c, _RIGHT] = (-right, -left) if flip else (left, right)
        at[c, _BOTTOM], at[c, _TOP] = (-top, -bottom) if state[s, _FLIP_Y] else (bottom, top)
        at[c, _FLIP_X], at[c, _FLIP_Y], at[c, _TURN] = flip, state[s, _FLIP_Y], turn
        # In 32 bits and with no branch, these loops vectorise.
        clear = np.int32(gaps[a, b] // 2 if members == 2 else -1)
        if side * (1 - 2 * k) > 0:
            for i in range(gaps.shape[1]):
                edge = np.int32(down[1, i] + gaps[c, i])
                clear = max(clear, edge if down[4, i] < np.int32(rank) else np.int32(OVERLAP))
            away = max(away, int(clear) + 1 - at[c, _LEFT])
        elif side != 0:
            for i in range(gaps.shape[1]):
                edge = np.int32(gaps[c, i] - down[0, i])
                clear = max(clear, edge if down[4, i] < np.int32(rank) else np.int32(OVERLAP))
            away = max(away, max(int(clear), 0) + 1 + at[c, _RIGHT])
    row = -(1 << 30)
    for k in range(members):
        c = units[state[s, _UNIT], k]
        at[c, _X] = side * (1 - 2 * k) * (away + state[s, _SHIFT_X])
        at[c, _LEFT] += at[c, _X]
        at[c, _RIGHT] += at[c, _X]
        west, east, floor = np.int32(at[c, _LEFT]), np.int32(at[c, _RIGHT]), np.int32(OVERLAP)
        for i in range(gaps.shape[1]):
            apart = max(np.int32(west - down[1, i]), np.int32(down[0, i] - east))
            rest = np.int32(down[2, i] + p.gaps_above[c, i])
            floor = max(floor, rest if apart <= gaps[c, i] else np.int32(OVERLAP))
        row = max(row, max(floor + 1, p.headroom[c, 0]) - at[c, _BOTTOM])
    row += state[s, _SHIFT_Y]
    while _cornered(p, at, down, a, row) or (members == 2 and _cornered(p, at, down, b, row)):
        row += 1
    for k in range(members):
        c = units[state[s, _UNIT], k]
        at[c, _Y] = row
        at[c, _BOTTOM] += row
        at[c, _TOP] += row


@_inlined
def _cornered(p: Problem, at: Ints, down: Narrow, c: int, row: int) -> bool:
    """Whether a cell, put on a row, would lie too near another corner to corner."""
    if p.corners[c, c] == 0:
        return False
    left, right = np.int32(at[c, _LEFT] - 1), np.int32(at[c, _RIGHT] + 1)
    bottom, top = np.int32(at[c, _BOTTOM] + row - 1), np.int32(at[c, _TOP] + row + 1)
    found = False
    for i in range(down.shape[1]):
        x = min(max(np.int32(left - down[1, i]), np.int32(down[0, i] - right)), np.int32(9))
        y = min(max(np.int32(bottom - down[2, i]), np.int32(down[3, i] - top)), np.int32(9))
        found |= (x >= 0) & (y >= 0) & (np.int32(x * x + y * y) < p.corners[c, i])
    return found


@_compiled
def _half_covered(p: Problem, at: Ints) -> int:
    """The nodes by which cells that may not be are partly under a capacitor."""
    total = 0
    for k in range(p.covers.shape[0]):
        roof, c, spare = p.covers[k, 0], p.covers[k, 1], p.covers[k, 2]
        inside = _shared(at, roof, c, 0, spare)
        if inside > 0:
            whole = _shared(at, c, c, 0, spare)
            total += min(inside, whole - _shared(at, roof, c, _EAVES, spare))
    return total


@_inlined
def _shared(at: Ints, a: int, b: int, inset: int, narrower: int) -> int:
    """The nodes that two cells have in common, the first taken smaller and the second narrower."""
    right = min(at[a, _RIGHT] - inset, at[b, _RIGHT] - narrower)
    x = right - max(at[a, _LEFT] + inset, at[b, _LEFT] + narrower)
    y = min(at[a, _TOP] - inset, at[b, _TOP]) - max(at[a, _BOTTOM] + inset, at[b, _BOTTOM])
    return max(x + 1, 0) * max(y + 1, 0)


@_inlined
def _bounds(p: Problem, at: Ints) -> tuple[int, int, int]:
    left, right, top = at[0, _LEFT], at[0, _RIGHT], at[0, _TOP]
    for c in range(at.shape[0]):
        left, right = min(left, at[c, _LEFT]), max(right, at[c, _RIGHT])
        top = max(top, at[c, _TOP] + p.headroom[c, 1])
    if p.symmetric:
        right = max(right, -left)
        left = -right
    return left, right, top


@_inlined
def _overhang(at: Ints, middle: int, reach: int) -> int:
    """The nodes of cells that are further than `reach` to either side of a column."""
    total = 0
    for c in range(at.shape[0]):
        beyond = max(at[c, _RIGHT] - middle - reach, middle - reach - at[c, _LEFT], 0)
        total += beyond * (at[c, _TOP] - at[c, _BOTTOM] + 1)
    return total


@_compiled
def _cost(p: Problem, at: Ints, scale: float) -> float:
    left, right, top = _bounds(p, at)
    width, height = right - left + 1, top + 1
    cost = ((width + 4) * (height + 4) + 4 * _half_covered(p, at)) / (scale * scale)
    if p.outline[0]:
        over = max(width / p.outline[0] - 1, 0.0) + max(height / p.outline[1] - 1, 0.0)
        cost += 8 * over + min(40 * over, 1.0)  # a near miss is still a miss
        if p.squeezed and width > p.outline[0]:
            cost += _SQUEEZE * _overhang(at, (left + right) // 2, p.outline[0] // 2) / scale**2
    else:
        lean = max(abs(math.log(width / height)) - 0.4, 0.0)
        cost += 0.2 * lean * lean
    return cost


@_compiled
def _length(p: Problem, at: Ints) -> float:
    """The nets' weighted length, each taken as half the way round its terminals."""
    left, right, top = _bounds(p, at)
    terminals, i, total = p.terminals, 0, 0.0
    while i < terminals.shape[0]:
        net = int(terminals[i, 0])
        x0, y0, x1, y1 = 1e9, 1e9, -1e9, -1e9
        while i < terminals.shape[0] and terminals[i, 0] == net:
            c = int(terminals[i, 1])
            x = at[c, _X] + terminals[i, 2 + at[c, _TURN]] * (1 - 2 * at[c, _FLIP_X])
            y = at[c, _Y] + terminals[i, 3 - at[c, _TURN]] * (1 - 2 * at[c, _FLIP_Y])
            x0, x1, y0, y1 = min(x0, x), max(x1, x), min(y0, y), max(y1, y)
            i += 1
        side = p.sides[net]
        reach = min(x0 - left, right - x1) if side == 2 else x0 - left if side < 0 else right - x1
        reach = y0 if side == 3 else top - y1 if side == 4 else reach
        total += p.weights[net] * (x1 - x0 + y1 - y0 + (reach if side else 0.0))
    return total


@_inlined
def _swap(state: Ints, i: int, j: int, first: int, last: int) -> None:
    for k in range(first, last + 1):
        state[i, k], state[j, k] = state[j, k], state[i, k]


@_compiled
def _move(p: Problem, state: Ints, dice: Floats, has_axis: bool) -> int:
    """Change a state. Gives the first place in its list that may differ."""
    kind, how, coin = dice[0], dice[3], 1 if dice[4] < 0.5 else -1
    i, j = int(dice[1] * state.shape[0]), int(dice[2] * state.shape[0])
    cell, twin = p.units[state[i, _UNIT], 0], p.units[state[i, _UNIT], 1]
    first = i if kind < 0.27 or 0.52 <= kind < 0.62 else min(i, j)
    if kind < 0.10:
        state[i, _FLIP_X + int(2 * how)] ^= 1
    elif kind < 0.14:
        state[i, _TURN] ^= 1 if p.turnable[cell] else 0
    elif kind < 0.22:
        shift = _SHIFT_X + int(2 * how)
        state[i, shift] = 0 if dice[2] < 0.4 else max(state[i, shift] + coin * int(3 * dice[2]), 0)
    elif kind < 0.27:
        if has_axis:
            state[i, _SIDE] = int(3 * how) - 1 if twin < 0 else -state[i, _SIDE]
        state[i, _FLIP_X] ^= 1
    elif kind < 0.37:
        _swap(state, i, j, _RANK, _RANK)
    elif kind < 0.52:  # two units change places
        _swap(state, i, j, _UNIT, _TURN)
        if p.units[state[i, _UNIT], 1] >= 0 or p.units[state[j, _UNIT], 1] >= 0:
            _swap(state, i, j, _SIDE, _SIDE)
    elif kind < 0.62:
        state[i, _RANK] = int(how * _RANKS)
    else:  # one goes to another's place in the list, and mostly beside it or on it as well
        if kind < 0.9:
            state[i, _RANK] = min(max(state[j, _RANK] + coin * (1 + int(999 * how)), 0), _RANKS - 1)
            state[i, _SHIFT_X] = state[i, _SHIFT_Y] = 0
            if has_axis and twin < 0:
                state[i, _SIDE] = state[j, _SIDE] * (1 if p.units[state[j, _UNIT], 1] < 0 else coin)
        while i != j:
            step = 1 if j > i else -1
            _swap(state, i, i + step, _RANK, _SHIFT_Y)
            i += step
    return first


@_compiled
def _cool(
    p: Problem,
    dice: Floats,
    states: Ints,
    placements: Ints,
    down: Narrow,
    temperature: float,
    scale: float,
    wire_weight: float,
) -> float:
    """Leave the best state and placement last of the three of each, and give their cost."""
    state, changed, placed, trial = states[0], states[1], placements[0], placements[1]
    _drop(p, state, placed, down, 0, placed, np.inf)
    _copy(state, states[2])
    _copy(placed, placements[2])
    wires, has_axis = wire_weight * _length(p, placed), False
    cost = _cost(p, placed, scale) + wires
    lowest = cost if _half_covered(p, placed) == 0 else np.inf
    for unit in range(p.units.shape[0]):
        has_axis |= p.units[unit, 1] >= 0
    cooling = math.exp(math.log(_COOLING) / dice.shape[0])
    for step in range(dice.shape[0]):
        temperature *= cooling
        _copy(state, changed)
        first = _move(p, changed, dice[step], has_axis)
        highest = cost - temperature * math.log(1 - dice[step, 5])
        if not _drop(p, changed, trial, down, first, placed, (highest - _KEPT * wires) * scale**2):
            continue
        length = wire_weight * _length(p, trial)
        new = _cost(p, trial, scale) + length
        if new < highest:
            wires = length
            cost, state, changed, placed, trial = new, changed, state, trial, placed
            if cost < lowest and _half_covered(p, placed) == 0:
                lowest = cost
                _copy(state, states[2])
                _copy(placed, placements[2])
    return lowest
