"""The cheapest tree through a priced grid, by A* search, compiled."""

import heapq
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Nodes = NDArray[np.intp]
Prices = NDArray[np.float32]
_VIA = 2.5


def grow_tree(
    price: Prices,
    terminals: Sequence[Nodes],
    wrong_way: float,
    least: float,
    earlier: Sequence[Nodes | None] = (),
    through: bool = True,
) -> list[Nodes] | None:
    """Join terminals one after the other, each to the tree of those before it.

    `price` is by level, column and row, and infinite where the net may not go. Steps across a
    level's direction, upright on odd levels, cost `wrong_way` times more. `least` is what a step
    is expected to cost. Gives a path from each terminal but the first, or `None` if one can't be
    reached. A path of `earlier` is kept if it still ends on the tree. Unless the net may run
    `through` its terminals, only the first of them is a part of that tree.
    """
    _, columns, rows = price.shape
    flat = np.ascontiguousarray(price, np.float32).ravel()
    tree, paths, joined = terminals[0], [], np.zeros(flat.size, bool)
    goal, parent = np.zeros(flat.size, bool), np.empty(flat.size, np.int32)
    cost = np.empty(flat.size, np.float32)
    joined[tree] = True
    for targets, path in zip_longest(terminals[1:], earlier):
        if path is None or not joined[path[-1]]:
            _, xs, ys = np.unravel_index(targets, price.shape)
            bounds = (int(xs.min()), int(ys.min()), int(xs.max()), int(ys.max()))
            goal[targets], cost[:] = True, np.inf
            sources = tree[np.isfinite(flat[tree])]
            node = _search(
                flat, columns, rows, sources, goal, bounds, cost, parent, wrong_way, least
            )
            if node < 0:
                return None
            goal[targets], nodes = False, [node]
            while (node := int(parent[node])) >= 0:
                nodes.append(node)
            path = np.array(nodes)
        paths.append(path)
        new = np.concatenate([path, targets]) if through else path
        tree, joined[new] = np.concatenate([tree, new]), True
    return paths


@njit(cache=True, nogil=True)
def _search(
    price: Prices,
    columns: int,
    rows: int,
    sources: Nodes,
    goal: NDArray[np.bool_],
    bounds: tuple[int, int, int, int],
    cost: Prices,
    parent: NDArray[np.int32],
    wrong_way: float,
    least: float,
) -> int:
    plane = columns * rows
    x0, y0, x1, y1 = bounds
    heap: list[tuple[Any, Any, Any]] = [(np.inf, 0.0, -1)]
    for node in sources:
        x, y = node % plane // rows, node % rows
        cost[node], parent[node] = 0, -1
        heapq.heappush(heap, (least * (max(x0 - x, x - x1, 0) + max(y0 - y, y - y1, 0)), 0.0, node))
    while True:
        _, behind, node = heapq.heappop(heap)
        if node < 0 or goal[node]:
            return node
        if -behind > cost[node]:
            continue
        upright, x, y = node // plane % 2 == 1, node % plane // rows, node % rows
        for dz, dx, dy in ((0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1), (1, 0, 0), (-1, 0, 0)):
            u, v, step = x + dx, y + dy, node + dz * plane + dx * rows + dy
            if 0 <= step < price.size and 0 <= u < columns and 0 <= v < rows:
                factor = _VIA if dz else wrong_way if (dy != 0) != upright else 1.0
                total = np.float32(cost[node] + factor * price[step])
                if total < cost[step]:
                    cost[step], parent[step] = total, node
                    ahead = max(x0 - u, u - x1, 0) + max(y0 - v, v - y1, 0)
                    heapq.heappush(heap, (total + least * ahead, -np.float64(total), step))
