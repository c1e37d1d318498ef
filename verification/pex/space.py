"""Boxes filed by the cubic cells of space that they come near, for quick distance queries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from verification.pex.solids import HELD, Solids

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

_SMALLEST_CELL = 0.7
_MOST_CELLS = 4_000_000
#: A step between two permittivities greater than this ratio is crossed only with short steps.
_STRONG_CONTRAST = 1.3


class Space(NamedTuple):
    """All that a walk needs. Lengths are in µm."""

    boxes: Floats
    net: Ints
    kind: Ints
    held: NDArray[np.bool_]
    origin: Floats
    cell: float
    #: A cell lists every box within `reach` of it: `members[starts[i]:starts[i + 1]]`.
    reach: float
    starts: NDArray[np.int64]
    members: Ints
    #: For each cell, how many cells away the nearest one with members is.
    clear: Ints
    #: For each dielectric: its floor, its permittivity, and the integral of dz/ε up to its floor.
    layers: Floats
    strong: Floats


def space_of(solids: Solids, dielectrics: Sequence[tuple[float, float]]) -> Space:
    """File the solids, in a stack of planar dielectrics."""
    from scipy.ndimage import distance_transform_cdt

    boxes = solids.boxes
    low, high = boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)
    cell = _SMALLEST_CELL
    while np.prod((high - low) / cell + 2) > _MOST_CELLS:
        cell *= 1.15
    reach = cell / 2
    shape = np.ceil((high - low + 2 * reach) / cell).astype(np.int64) + 1
    origin = (low + high - shape * cell) / 2  # centred, so that mirror images meet like cells
    first = np.floor((boxes[:, :3] - reach - origin) / cell).astype(np.int64)
    last = np.floor((boxes[:, 3:] + reach - origin) / cell).astype(np.int64)
    starts = np.zeros(shape.prod() + 1, np.int64)
    _file(first, last, shape, starts[1:], np.zeros(0, np.int32))
    empty = starts[1:].reshape(shape) == 0
    starts = np.cumsum(starts)
    members = np.zeros(starts[-1], np.int32)
    _file(first, last, shape, starts[:-1].copy(), members)

    floors, epsilon = np.array(dielectrics, np.float64).T
    depth = np.concatenate([[0], np.cumsum(np.diff(floors) / epsilon[:-1])])
    strong = floors[1:][np.abs(np.diff(np.log(epsilon))) > np.log(_STRONG_CONTRAST)]
    clear = distance_transform_cdt(empty).astype(np.int32)
    layers = np.stack([floors, epsilon, depth], axis=1)
    return Space(
        boxes,
        solids.net,
        solids.kind,
        HELD,
        origin,
        cell,
        reach,
        starts,
        members,
        clear,
        layers,
        strong.copy(),
    )


@njit(cache=True)
def _file(first: NDArray, last: NDArray, shape: NDArray, places: NDArray, members: Ints) -> None:
    """Count each cell's boxes in `places`, or, given room for `members`, list them from there."""
    for box in range(first.shape[0]):
        for i in range(first[box, 0], last[box, 0] + 1):
            for j in range(first[box, 1], last[box, 1] + 1):
                for k in range(first[box, 2], last[box, 2] + 1):
                    cell = (i * shape[1] + j) * shape[2] + k
                    if members.size:
                        members[places[cell]] = box
                    places[cell] += 1


@njit(cache=True, nogil=True)
def clearances(space: Space) -> Floats:
    """For each box, the largest gap along any axis to the nearest box of another net.

    Boxes whose coupling a device model holds don't count, and no gap is given as over `reach`.
    """
    boxes, origin, cell, (_, ny, nz) = space.boxes, space.origin, space.cell, space.clear.shape
    starts, members, net, kind = space.starts, space.members, space.net, space.kind
    found = np.empty(boxes.shape[0])
    for a in range(boxes.shape[0]):
        least = space.reach
        for i in range(
            int((boxes[a, 0] - origin[0]) / cell), int((boxes[a, 3] - origin[0]) / cell) + 1
        ):
            for j in range(
                int((boxes[a, 1] - origin[1]) / cell), int((boxes[a, 4] - origin[1]) / cell) + 1
            ):
                column = (i * ny + j) * nz
                low, high = (
                    int((boxes[a, 2] - origin[2]) / cell),
                    int((boxes[a, 5] - origin[2]) / cell),
                )
                for at in range(starts[column + low], starts[column + high + 1]):
                    b = members[at]
                    if net[b] != net[a] and not space.held[kind[a], kind[b]]:
                        gap = 0.0
                        for axis in range(3):
                            gap = max(
                                gap,
                                boxes[a, axis] - boxes[b, axis + 3],
                                boxes[b, axis] - boxes[a, axis + 3],
                            )
                        least = min(least, gap)
        found[a] = least
    return found
