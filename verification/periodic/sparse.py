"""A nodal matrix at each of many times, with its entries always in the same places. Compiled.

SciPy orders the nodes anew for each matrix, and takes ten times as long over many right-hand
sides. Here they are ordered once. Pivots stay on the diagonal, which every node's own capacitance
and conductance hold up.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
_compiled = njit(cache=True, nogil=True, error_model="numpy")


class Factors:
    """Square matrices of one pattern as L D U. `values` is by matrix, and then by entry."""

    def __init__(self, size: int, rows: Ints, columns: Ints, values: Floats) -> None:
        self._order = _least_fill(size, rows, columns)
        self._lower, self._pivots, self._upper = _factor(*self._order, rows, columns, values)
        if not np.all(np.isfinite(self._pivots) & (self._pivots != 0)):
            raise np.linalg.LinAlgError("the small-signal circuit has a singular matrix")

    def solve(self, k: int, right: Floats, transposed: bool = False) -> Floats:
        """The k-th matrix's solution for each column."""
        lower, upper = (self._upper, self._lower) if transposed else (self._lower, self._upper)
        return _solve(*self._order, lower[k], self._pivots[k], upper[k], right.copy())


@_compiled
def product(rows: Ints, columns: Ints, values: Floats, right: Floats) -> Floats:
    """A matrix times some columns. What lies beyond their length is left out of it."""
    size, found = len(right), np.zeros_like(right)
    for entry in range(len(rows)):
        if rows[entry] < size and columns[entry] < size and values[entry] != 0:
            _add(found, rows[entry], values[entry], right, columns[entry])
    return found


def _least_fill(size: int, rows: Ints, columns: Ints) -> tuple[Ints, Ints, Ints]:
    """The nodes, each taken when it has the fewest neighbours left; and lists of those."""
    joined = np.zeros((size, size), bool)
    joined[rows, columns] = joined[columns, rows] = True
    np.fill_diagonal(joined, True)
    degrees, order, later = joined.sum(axis=1), [], [np.zeros(0, np.int64)]
    for _ in range(size):
        node = int(np.argmin(degrees))
        joined[:, node] = False
        others = np.flatnonzero(joined[node])
        joined[np.ix_(others, others)] = True
        degrees[others], degrees[node] = joined[others].sum(axis=1), size + 1
        order.append(node)
        later.append(others)
    return np.array(order), np.cumsum([len(each) for each in later]), np.concatenate(later)


@njit(inline="always")
def _add(target: Floats, row: int, times: float, source: Floats, other: int) -> None:
    for column in range(target.shape[1]):
        target[row, column] += times * source[other, column]


@_compiled
def _factor(
    order: Ints, starts: Ints, later: Ints, rows: Ints, columns: Ints, values: Floats
) -> tuple[Floats, Floats, Floats]:
    count, size = len(values), len(order)
    lower, upper = np.zeros((count, len(later))), np.zeros((count, len(later)))
    pivots, left = np.zeros((count, size)), np.zeros((size, size))
    for k in range(count):
        for entry in range(len(rows)):
            left[rows[entry], columns[entry]] = values[k, entry]
        for place in range(size):
            node, first, last = order[place], starts[place], starts[place + 1]
            pivots[k, node], left[node, node] = left[node, node], 0
            for i in range(first, last):
                upper[k, i], left[node, later[i]] = left[node, later[i]] / pivots[k, node], 0
            for i in range(first, last):
                below, left[later[i], node] = left[later[i], node], 0
                lower[k, i] = below / pivots[k, node]
                for j in range(first, last):
                    left[later[i], later[j]] -= below * upper[k, j]
    return lower, pivots, upper


@_compiled
def _solve(
    order: Ints, starts: Ints, later: Ints, lower: Floats, pivots: Floats, upper: Floats, x: Floats
) -> Floats:
    for place in range(len(order)):
        for i in range(starts[place], starts[place + 1]):
            _add(x, later[i], -lower[i], x, order[place])
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        for column in range(x.shape[1]):
            x[node, column] /= pivots[node]
        for i in range(starts[place], starts[place + 1]):
            _add(x, node, -upper[i], x, later[i])
    return x
