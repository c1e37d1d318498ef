"""Simulated annealing of a floorplan, compiled.

A state is a list of units, each with a column and an orientation. Units are dropped in that order,
each coming to rest on those already there, so every state is free of overlaps. A unit is one cell,
one cell on the axis, or two cells that mirror each other.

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
_WIRING = 1.3
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.06, 0.0004
#: The columns of a state, and of a placement, which has a row where a state has a unit.
_X, _UNIT, _FLIP_X, _FLIP_Y, _TURN = range(5)
_Y = _UNIT
#: The further columns of a placement.
_LEFT, _BOTTOM, _RIGHT, _TOP = range(5, 9)

# Nothing here allocates, so references to the arrays need no counting.
_compiled = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]


class Problem(NamedTuple):
    """A floorplan to solve. Lengths are in tracks."""

    #: Each cell's left, bottom, right and top node about its origin.
    extents: Ints
    #: The free tracks wanted between each two cells.
    gaps: Narrow
    turnable: NDArray[np.bool_]
    #: Each unit's cell and its mirror image: itself if it lies on the axis, -1 if it has none.
    units: Ints
    #: Each terminal's net, cell, column and row, sorted by net.
    terminals: Floats
    #: Each net's weight, and the side that it must reach: -1 left, 1 right, 2 either, 0 none.
    weights: Floats
    sides: Ints
    #: The greatest width and height, or zeros.
    outline: Ints
    symmetric: bool


def anneal(p: Problem, seed: int, moves: int) -> tuple[Ints, float]:
    """The best floorplan found, as each cell's column, row, flips and turn, and its cost."""
    state = np.zeros((len(p.units), 5), np.int64)
    for unit, (a, b) in enumerate(p.units):
        state[unit, _UNIT] = unit
        if b not in (-1, a):
            state[unit, _X] = -max(p.extents[[a, b], 2]) - p.gaps[a, b] - 1
    scale = math.sqrt((p.extents[:, 2:] - p.extents[:, :2] + 3).prod(axis=1).sum())
    wiring = _WIRING / (scale * max(p.weights.sum(), 4))
    dice = np.random.default_rng(seed).random((moves, 6))
    placed, trial, best = np.zeros((3, len(p.extents), 9), np.int64)
    down = np.zeros((3, len(p.extents)), np.int32)
    cost = _cool(p, dice, state, state.copy(), placed, trial, best, down, scale, wiring)
    return best[:, :_LEFT], cost


@_compiled
def _copy(source: Ints, target: Ints) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@_compiled
def _drop(p: Problem, state: Ints, at: Ints, down: Narrow) -> bool:
    """Fill the placement `at` from a state. False if a mirrored pair overlaps."""
    extents, gaps, units = p.extents, p.gaps, p.units
    for c in range(down.shape[1]):  # `down` holds the left, right and top of the cells that lie
        down[2, c] = OVERLAP
    for s in range(state.shape[0]):
        unit, turn, row = state[s, _UNIT], state[s, _TURN], -(1 << 30)
        a, b = units[unit, 0], units[unit, 1]
        members = 2 if b >= 0 and b != a else 1
        for k in range(members):
            c, x, flip = units[unit, k], state[s, _X] * (1 - 2 * k), state[s, _FLIP_X] ^ k
            left, right = extents[c, turn], extents[c, 2 + turn]
            bottom, top = extents[c, 1 - turn], extents[c, 3 - turn]
            left, right = (x - right, x - left) if flip else (x + left, x + right)
            if state[s, _FLIP_Y]:
                bottom, top = -top, -bottom
            at[c, _X], at[c, _FLIP_X], at[c, _FLIP_Y], at[c, _TURN] = (
                x,
                flip,
                state[s, _FLIP_Y],
                turn,
            )
            at[c, _LEFT], at[c, _BOTTOM], at[c, _RIGHT], at[c, _TOP] = left, bottom, right, top
            row = max(row, -bottom)
            floor = np.int32(OVERLAP)
            for i in range(gaps.shape[1]):  # in 32 bits and with no branch, so that it vectorises
                apart = max(np.int32(left - down[1, i]), np.int32(down[0, i] - right))
                rest = np.int32(down[2, i] + gaps[c, i])
                floor = max(floor, rest if apart <= gaps[c, i] else np.int32(OVERLAP))
            row = max(row, floor + 1 - bottom)
        if (
            members == 2
            and max(at[a, _LEFT] - at[b, _RIGHT], at[b, _LEFT] - at[a, _RIGHT]) <= gaps[a, b]
        ):
            return False
        for k in range(members):
            c = units[unit, k]
            at[c, _Y] = row
            at[c, _BOTTOM] += row
            at[c, _TOP] += row
            down[0, c], down[1, c], down[2, c] = at[c, _LEFT], at[c, _RIGHT], at[c, _TOP]
    return True


@_compiled
def _cost(p: Problem, at: Ints, scale: float, wiring: float) -> float:
    left, right, top = at[0, _LEFT], at[0, _RIGHT], at[0, _TOP]
    for c in range(at.shape[0]):
        left, right, top = min(left, at[c, _LEFT]), max(right, at[c, _RIGHT]), max(top, at[c, _TOP])
    if p.symmetric:
        right = max(right, -left)
        left = -right
    width, height = right - left + 1, top + 1
    cost = (width + 6) * (height + 10) / (scale * scale)
    if p.outline[0]:
        cost += 8 * (max(width / p.outline[0] - 1, 0.0) + max(height / p.outline[1] - 1, 0.0))
    else:
        lean = max(abs(math.log(width / height)) - 0.4, 0.0)
        cost += 0.2 * lean * lean

    terminals, i = p.terminals, 0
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
        cost += wiring * p.weights[net] * (x1 - x0 + y1 - y0 + (reach if side else 0.0))
    return cost


@_compiled
def _swap(state: Ints, i: int, j: int, first: int) -> None:
    for k in range(first, state.shape[1]):
        state[i, k], state[j, k] = state[j, k], state[i, k]


@_compiled
def _move(p: Problem, state: Ints, at: Ints, dice: Floats, scale: float) -> None:
    kind, how = dice[0], dice[3]
    i, j = int(dice[1] * state.shape[0]), int(dice[2] * state.shape[0])
    cell, twin = p.units[state[i, _UNIT], 0], p.units[state[i, _UNIT], 1]
    if kind < 0.18:
        state[i, _X] += (1 + int(0.2 * scale * how * how * how)) * (1 if dice[4] < 0.5 else -1)
    elif kind < 0.27:
        state[i, _FLIP_X + int(2 * how)] ^= 1
    elif kind < 0.32:
        state[i, _TURN] ^= 1 if p.turnable[cell] and twin != cell else 0
    elif kind < 0.47:
        _swap(state, i, j, _UNIT)
    else:
        if kind < 0.85:  # beside another cell, or flush with one of its sides
            other = p.units[state[j, _UNIT], int(2 * dice[4])]
            other = p.units[state[j, _UNIT], 0] if other < 0 else other
            gap = max(p.gaps[cell, other], 0) + 1
            if how < 0.33:
                state[i, _X] += at[other, _RIGHT] + gap - at[cell, _LEFT]
            elif how < 0.66:
                state[i, _X] += at[other, _LEFT] - gap - at[cell, _RIGHT]
            else:
                side = _LEFT if how < 0.83 else _RIGHT
                state[i, _X] += at[other, side] - at[cell, side]
        while kind > 0.6 and i != j:
            step = 1 if j > i else -1
            _swap(state, i, i + step, _X)
            i += step
    for s in (i, j):
        if p.units[state[s, _UNIT], 0] == p.units[state[s, _UNIT], 1]:
            state[s, _X] = 0


@_compiled
def _cool(
    p: Problem,
    dice: Floats,
    state: Ints,
    changed: Ints,
    placed: Ints,
    trial: Ints,
    best: Ints,
    down: Narrow,
    scale: float,
    wiring: float,
) -> float:
    _drop(p, state, placed, down)
    _copy(placed, best)
    cost = lowest = _cost(p, placed, scale, wiring)
    temperature = _FIRST_TEMPERATURE
    cooling = math.exp(math.log(_LAST_TEMPERATURE / temperature) / dice.shape[0])
    for step in range(dice.shape[0]):
        temperature *= cooling
        _copy(state, changed)
        _move(p, changed, placed, dice[step], scale)
        if _drop(p, changed, trial, down):
            new = _cost(p, trial, scale, wiring)
            if new - cost < -temperature * math.log(1 - dice[step, 5]):
                cost, state, changed, placed, trial = new, changed, state, trial, placed
                if cost < lowest:
                    lowest = cost
                    _copy(placed, best)
    return lowest
