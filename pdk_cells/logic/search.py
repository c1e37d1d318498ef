"""The cheapest tree for one net on the fine grid, by A* search, compiled.

A node is its flat index by level, column and track. What a net uses is counted on twice as many
places: the nodes, and then for each node the gap to the next, into which a pad reaches.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
MET1, MET2, MET3 = LEVELS = range(3)
#: The cost of a step along each level, and of a via.
STEPS, _VIA = (1.0, 0.9, 1.0), 2.5
_compiled = njit(cache=True, nogil=True, error_model="numpy")


class Field(NamedTuple):
    """The grid, with what every net's search has to pay."""

    columns: int
    tracks: int
    no_wire: Mask
    no_pad: Mask
    #: The one net that may use each place, or -1.
    kept_for: Ints
    used: Ints
    history: Floats
    #: What a search works on: each node's cost, the node before it, and which search has seen it.
    cost: Floats
    parent: Ints
    seen: Ints


@_compiled
def _price(f: Field, place: int, net: int, pressure: float) -> float:
    if f.kept_for[place] not in (-1, net):
        return np.inf
    return (1 + f.history[place]) * (1 + pressure * f.used[place]) - 1


@_compiled
def _pad_price(f: Field, node: int, net: int, pressure: float) -> float:
    """That of the two gaps into which a pad on a node reaches."""
    plane = f.columns * f.tracks
    after, before = 3 * plane + node, f.tracks if node // plane == MET3 else 1
    return _price(f, after, net, pressure) + _price(f, after - before, net, pressure)


@_compiled
def path_to(
    f: Field,
    net: int,
    sources: Ints,
    goals: Ints,
    tolls: Floats,
    barred: Mask,
    steps: Floats,
    pressure: float,
    fresh: bool,
) -> Ints:
    """From the cheapest of the `goals`, with its toll, back to one of the `sources`; or nothing.

    The sources are a tree's nodes or, if it is `fresh`, those on which it may begin with a pad.
    """
    plane, stamp = f.columns * f.tracks, f.seen[-1] + 1
    f.seen[-1] = stamp
    xs, ys = goals % plane // f.tracks, goals % f.tracks
    x0, x1, y0, y1 = xs.min(), xs.max(), ys.min(), ys.max()
    ends = {goal: tolls[i] + _pad_price(f, goal, net, pressure) for i, goal in enumerate(goals)}
    heap: list[tuple[Any, Any, Any]] = [(np.inf, 0.0, -1)]
    for node in sources:
        begun = (
            _price(f, node, net, pressure) + _pad_price(f, node, net, pressure) if fresh else 0.0
        )
        f.seen[node], f.cost[node], f.parent[node] = stamp, begun, -1
        x, y = node % plane // f.tracks, node % f.tracks
        heapq.heappush(heap, (begun + max(x0 - x, x - x1, 0) + max(y0 - y, y - y1, 0), begun, node))
    best, end = np.inf, -1
    while True:
        estimate, behind, node = heapq.heappop(heap)
        if estimate >= best:
            break
        if behind > f.cost[node]:
            continue
        if node in ends and behind + ends[node] < best:
            best, end = behind + ends[node], node
        level, x, y = node // plane, node % plane // f.tracks, node % f.tracks
        for way in range(4):
            sign = 1 if way % 2 else -1
            u = x + (sign if way < 2 and level != MET2 else 0)
            v = y + (sign if way < 2 and level == MET2 else 0)
            to = level + (sign if way >= 2 else 0)
            if not (0 <= u < f.columns and 0 <= v < f.tracks and 0 <= to < 3):
                continue
            step = to * plane + u * f.tracks + v
            closed = f.no_wire if way < 2 else f.no_pad
            if closed[node] or closed[step] or barred[step]:
                continue
            total = behind + _price(f, step, net, pressure) + (steps[level] if way < 2 else _VIA)
            if way >= 2:
                total += _pad_price(f, node, net, pressure) + _pad_price(f, step, net, pressure)
            if total < (f.cost[step] if f.seen[step] == stamp else np.inf):
                f.seen[step], f.cost[step], f.parent[step] = stamp, total, node
                ahead = max(x0 - u, u - x1, 0) + max(y0 - v, v - y1, 0)
                heapq.heappush(heap, (total + ahead, total, step))
    path = [end]
    while path[-1] >= 0:
        path.append(f.parent[path[-1]])
    return np.array(path)[:-1]
