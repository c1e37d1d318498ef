"""The floating random walk, compiled.

The charge that one net induces on another is the flux through a surface round the first, and the
field at a point of that surface is the difference between the potentials at two opposite points of
a sphere about it. The potential at a point is that of the conductor which a random walk from there
meets. A walk hops across the largest empty sphere; it goes up or down with the odds that make the
integral of dz/ε a fair game, which is what carries it through the layered dielectrics.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from verification.pex.space import Floats, Ints, Space

#: What a walk gives when it ends on the grounded plane, and what a rejected sample holds.
PLANE, REJECTED = -1, -2
#: Nearer a conductor than this, µm, a walk either ends or is put back at three times the distance.
_SKIN = 0.008
#: The longest hop across a strong step in permittivity, as a share of that step's height.
_CROSSING = 0.08
_MOST_HOPS = 5000

# Nothing here allocates, and counting references to the arrays would cost more than the walks.
_compiled = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)


@_compiled
def _next(state: np.uint64) -> tuple[np.uint64, float, float]:
    """SplitMix64: the next state, and two numbers from 0 to 1."""
    state += np.uint64(0x9E3779B97F4A7C15)
    z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return state, (z >> np.uint64(32)) / 2.0**32, (z & np.uint64(0xFFFFFFFF)) / 2.0**32


@_compiled
def _depth(layers: Floats, z: float) -> float:
    i = layers.shape[0] - 1
    while i and z < layers[i, 0]:
        i -= 1
    return layers[i, 2] + (z - layers[i, 0]) / layers[i, 1]


@_compiled
def _cell(space: Space, x: float, y: float, z: float) -> tuple[int, float]:
    """The cell that a point is in, or -1, and a distance within which lies no unlisted box."""
    origin, cell, (nx, ny, nz) = space.origin, space.cell, space.clear.shape
    u, v, w = (x - origin[0]) / cell, (y - origin[1]) / cell, (z - origin[2]) / cell
    outside = max(-u, u - nx, -v, v - ny, -w, w - nz)
    if outside >= 0:
        return -1, outside * cell + space.reach
    i, j, k = int(u), int(v), int(w)
    return (i * ny + j) * nz + k, space.reach + max(space.clear[i, j, k] - 1, 0) * cell


@_compiled
def _nearest(space: Space, x: float, y: float, z: float) -> tuple[float, int, float, float, float]:
    """The radius of an empty sphere, and the box that limits it with the way from that box."""
    cell, radius = _cell(space, x, y, z)
    best, box, ux, uy, uz = min(radius, z) ** 2, PLANE, 0.0, 0.0, z
    boxes, members = space.boxes, space.members
    if cell >= 0:
        for at in range(space.starts[cell], space.starts[cell + 1]):
            b = members[at]
            dx = x - min(max(x, boxes[b, 0]), boxes[b, 3])
            dy = y - min(max(y, boxes[b, 1]), boxes[b, 4])
            dz = z - min(max(z, boxes[b, 2]), boxes[b, 5])
            squared = dx * dx + dy * dy + dz * dz
            if squared < best:
                best, box, ux, uy, uz = squared, b, dx, dy, dz
    radius = math.sqrt(best)
    for level in space.strong:
        radius = min(radius, max(abs(z - level), _CROSSING * level))
    return radius, box, ux, uy, uz


@_compiled
def _rise(layers: Floats, z: float, step: float, chance: float) -> float:
    """The height after a hop of `step` up or down."""
    low, here, high = _depth(layers, z - step), _depth(layers, z), _depth(layers, z + step)
    return z + step if chance * (high - low) < here - low else z - step


@_compiled
def _walk(space: Space, x: float, y: float, z: float, hand: float, state: np.uint64) -> int:
    """The box on which a walk ends."""
    for _ in range(_MOST_HOPS):
        radius, box, ux, uy, uz = _nearest(space, x, y, z)
        state, a, b = _next(state)
        if radius < _SKIN:
            if a * 3 * _SKIN >= radius:
                return box
            out = 3 * _SKIN / radius - 1
            x, y, z = x + ux * out, y + uy * out, z + uz * out
            continue
        state, turn, _ = _next(state)
        across = radius * math.sqrt(1 - a * a)
        x += hand * across * math.cos(2 * math.pi * turn)
        y += across * math.sin(2 * math.pi * turn)
        z = _rise(space.layers, z, radius * a, b)
    return PLANE


@_compiled
def _covered(space: Space, margins: Floats, own: int, x: float, y: float, z: float) -> bool:
    """Whether a point lies within the margin of another box of the same net."""
    cell, boxes = _cell(space, x, y, z)[0], space.boxes
    for at in range(space.starts[cell], space.starts[cell + 1] if cell >= 0 else 0):
        b = space.members[at]
        if b != own and space.net[b] == space.net[own]:
            gap = max(boxes[b, 0] - x, x - boxes[b, 3], boxes[b, 1] - y, y - boxes[b, 4])
            if max(gap, boxes[b, 2] - z, z - boxes[b, 5]) < margins[b]:
                return True
    return False


@_compiled
def sample(
    space: Space,
    margins: Floats,
    sources: Ints,
    seeds: NDArray[np.uint64],
    hands: Floats,
    ends: Ints,
    found: Floats,
) -> None:
    """Take one sample of the flux from each box in `sources`, through its surface at its margin.

    `ends` gets the boxes met from the outer and the inner point. `found` gets the permittivity
    times 3/(4r), which with the area that the sample stands for is its weight, and its x and y.
    A `hand` of -1 takes the mirror image of the sample that its seed would give.
    """
    boxes, layers = space.boxes, space.layers
    for n in range(sources.size):
        box, hand, ends[n, 0] = sources[n], hands[n], REJECTED
        m = margins[box]
        sx, sy = boxes[box, 3] - boxes[box, 0] + 2 * m, boxes[box, 4] - boxes[box, 1] + 2 * m
        sz = boxes[box, 5] - boxes[box, 2] + 2 * m
        state, face, side = _next(seeds[n])
        state, a, b = _next(state)
        state, tilt, turn = _next(state)
        face, a, b, side = (
            face * (sy * sz + sx * sz + sx * sy),
            a - 0.5,
            b - 0.5,
            1.0 if side < 0.5 else -1.0,
        )
        # A direction about the face's normal, weighted by its cosine.
        out, p, q = (
            side * math.sqrt(tilt),
            math.cos(2 * math.pi * turn),
            math.sin(2 * math.pi * turn),
        )
        p, q = p * math.sqrt(1 - tilt), q * math.sqrt(1 - tilt)
        if face < sy * sz:
            u, v, w, nx, ny, nz, tx, ty, tz = side / 2, a, b, out, 0.0, 0.0, 0.0, p, q
        elif face < (sy + sx) * sz:
            u, v, w, nx, ny, nz, tx, ty, tz = a, side / 2, b, 0.0, out, 0.0, p, 0.0, q
        else:
            u, v, w, nx, ny, nz, tx, ty, tz = a, b, side / 2, 0.0, 0.0, out, p, q, 0.0
        x = (boxes[box, 0] + boxes[box, 3]) / 2 + hand * u * sx
        y = (boxes[box, 1] + boxes[box, 4]) / 2 + v * sy
        z = (boxes[box, 2] + boxes[box, 5]) / 2 + w * sz
        if z <= 0 or _covered(space, margins, box, x, y, z):
            continue
        r = _nearest(space, x, y, z)[0]
        if r < 0.2 * m:  # in the seam of a device, where all the flux is the model's
            continue
        span = max(r * abs(nz), 1e-6)
        epsilon = 2 * span / (_depth(layers, z + span) - _depth(layers, z - span))
        found[n, 0], found[n, 1], found[n, 2] = 0.75 * epsilon / r, x, y
        state, chance, _ = _next(state)
        z = _rise(layers, z, r * abs(tz), chance)
        for end in range(2):
            way = 1.0 - 2 * end
            at = x + hand * r * (tx + way * nx)
            ends[n, end] = _walk(space, at, y + r * (ty + way * ny), z + way * r * nz, hand, state)
