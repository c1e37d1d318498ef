"""The floating random walk, compiled.

A walk starts on a conductor's surface. Where the surface is flat for a radius r, the field there is
3 / 2r times the cosine-weighted mean potential on the hemisphere, so every weight is positive and
nothing cancels. From the hemisphere it hops from the centre of an empty cube to the cube's surface
until it lands on a conductor. A cube lies in one dielectric or is centred on a boundary between
two, and both cases are exact.
"""

from functools import cache

import numpy as np
from numba import njit

#: Walks start more densely within this distance of a face's edge, where the charge is, µm.
EDGE = 0.12
#: A cell of the index lists the boxes within this distance of it, µm.
REACH = 0.4
_TOUCH = 1e-7
_MAX_HOPS = 100_000
#: A start with less room than this, µm, weighs more and is split into lighter walks, up to a limit.
_ROOM, _MAX_SPLIT = 0.15, 200


@cache
def cube_exits() -> np.ndarray:
    """4096 equally likely places where a walk from a cube's centre meets a quarter of a face."""
    n, odd = 512, np.arange(1, 24, 2) * np.pi / 2
    edges, odds = np.linspace(0, 1, n + 1), (np.arange(64) + 0.5) / 64
    waves = np.cos(np.outer((edges[1:] + edges[:-1]) / 2, odd))
    density = (waves @ (1 / np.cosh(np.hypot.outer(odd, odd))) @ waves.T).clip(0)

    def quantiles(mass: np.ndarray) -> np.ndarray:
        return np.interp(odds, np.append(0, mass.cumsum()) / mass.sum(), edges)

    across = quantiles(density.sum(1))
    return np.array([(u, v) for u in across for v in quantiles(density[int(u * n)])])


@njit(cache=True)
def build_index(boxes: np.ndarray, levels: np.ndarray, grid: tuple) -> tuple:
    """For each dielectric and grid cell, the boxes near it: offsets into one list, and the list."""
    x0, y0, pitch, nx, ny = grid
    starts = np.zeros(len(levels) * nx * ny + 2, np.int64)
    listed = np.zeros(0, np.int32)
    for filling in range(2):
        for i in range(1, len(boxes)):
            left, right = boxes[i, 0] - REACH - x0, boxes[i, 3] + REACH - x0
            bottom, top = boxes[i, 1] - REACH - y0, boxes[i, 4] + REACH - y0
            for slab in range(len(levels) - 1):
                if boxes[i, 5] < levels[slab] - _TOUCH or boxes[i, 2] > levels[slab + 1] + _TOUCH:
                    continue
                for ix in range(int(left / pitch), int(right / pitch) + 1):
                    for iy in range(int(bottom / pitch), int(top / pitch) + 1):
                        cell = (ix * ny + iy) * len(levels) + slab
                        if filling:
                            listed[starts[cell + 1]] = i
                        starts[cell + 2 - filling] += 1
        if not filling:
            for cell in range(1, len(starts)):
                starts[cell] += starts[cell - 1]
            listed = np.zeros(starts[-1], np.int32)
    return starts, listed


@njit
def _mix(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@njit
def _draw(state: np.uint64) -> tuple:
    """SplitMix64: the next state and 53 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    return state, np.int64(_mix(state) >> np.uint64(11))


@njit(error_model="numpy")
def _along(u: float, length: float) -> tuple:
    """A place along a side, as an offset from its middle, and the length that it stands for."""
    edge = min(length / 2, EDGE)
    span = length + 4 * edge
    m = min(u, 1 - u) * span
    s = min(m / (3 * edge), 1.0)
    inset = edge * s * s * s if s < 1 else m - 2 * edge
    return (length / 2 - inset) * (1 if u > 0.5 else -1), span * s * s


# Nothing below allocates, and counting references to the arrays would cost more than the walks.
_compiled = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]


@_compiled
def _gap(boxes: np.ndarray, i: int, x: float, y: float, z: float) -> float:
    """Half the side of the largest cube round a point that stays out of a box."""
    across = max(max(boxes[i, 0] - x, x - boxes[i, 3]), max(boxes[i, 1] - y, y - boxes[i, 4]))
    return max(across, max(boxes[i, 2] - z, z - boxes[i, 5]))


@_compiled
def _hop(space: tuple, x: float, y: float, z: float, mirror: float, state: np.uint64) -> tuple:
    """Hop until a conductor is met. Gives its box and the place."""
    boxes, levels, epsilon, (x0, y0, pitch, nx, ny), starts, listed, exits = space
    slabs, slab = len(levels), 0
    for _ in range(_MAX_HOPS):
        if z < _TOUCH:
            break
        while slab < slabs - 1 and z > levels[slab + 1] - 1e-10:
            slab += 1
        while z < levels[slab] - 1e-10:
            slab -= 1
        lowest = slab - 1 if z < levels[slab] + 1e-10 else slab
        r = z - levels[lowest]
        if slab < slabs - 1:
            r = min(r, levels[slab + 1] - z)
        gx, gy, nearest = (x - x0) / pitch, (y - y0) / pitch, 0
        if lowest == slabs - 1:
            pass  # the last dielectric holds no conductors
        elif 0 <= gx < nx and 0 <= gy < ny:
            r = min(r, REACH)
            cell = (int(gx) * ny + int(gy)) * slabs
            for j in range(starts[cell + lowest], starts[cell + slab + 1]):
                gap = _gap(boxes, listed[j], x, y, z)
                if gap < r:
                    r, nearest = gap, listed[j]
            if r < _TOUCH and nearest:
                return nearest, x, y, z
        else:
            r = min(r, REACH + pitch * max(-gx, gx - nx, -gy, gy - ny))
        state, bits = _draw(state)
        u, v = exits[bits & 4095, 0], exits[bits & 4095, 1]
        if bits & 4096:
            u, v = v, u
        side = (((bits >> 15) & 0xFFFF) * 3) >> 16
        dx, dy, dz = (1.0, u, v) if side == 0 else (u, 1.0, v) if side == 1 else (u, v, 1.0)
        up = (bits >> 31) * 2.0**-22 * (epsilon[slab] + epsilon[lowest]) < epsilon[slab]
        x += r * dx * (mirror if bits & 8192 else -mirror)
        y += r * dy * (1 if bits & 16384 else -1)
        z += r * dz * (1 if up else -1)
    return 0, x, y, z


@_compiled
def walk(
    space: tuple,
    nets: np.ndarray,
    faces: np.ndarray,
    seeds: np.ndarray,
    counts: np.ndarray,
    ends: np.ndarray,
    found: np.ndarray,
) -> int:
    """Start `counts` times on each face: rows of centre, size, normal's axis and sign, and net.

    For each walk that ends on another net, `ends` gets its face, last box and batch, and `found`
    its first and last places and its weight in µm times relative permittivity. Gives their number,
    or -1 if they don't fit. A walk depends only on its face's seed and its own number, and those
    that start left of x = 0 are mirror images of those on the right.
    """
    boxes, levels, epsilon, (x0, y0, pitch, _, ny), starts, listed, _ = space
    slabs, n = len(levels), 0
    for f in range(len(faces)):
        normal, sign = int(faces[f, 6]), faces[f, 7]
        a, b = (normal + 1) % 3, (normal + 2) % 3
        mirror = -1.0 if faces[f, 0] < 0 else 1.0
        flip_a, flip_b = mirror if a == 0 else 1.0, mirror if b == 0 else 1.0
        slab, inside = 0, faces[f, 2] + (sign * _TOUCH if normal == 2 else 0.0)
        while slab < slabs - 1 and inside > levels[slab + 1]:
            slab += 1
        size = _along(0.5, faces[f, 3 + a])[1] * _along(0.5, faces[f, 3 + b])[1]
        for k in range(counts[f]):
            if n + _MAX_SPLIT >= len(ends):
                return -1
            state, bits = _draw(_mix(seeds[f] + np.uint64(k)))
            batch = bits & 63
            da, span_a = _along(bits * 2.0**-53, faces[f, 3 + a])
            state, bits = _draw(state)
            db, span_b = _along(bits * 2.0**-53, faces[f, 3 + b])
            pa, pb, pn = faces[f, a] + da * flip_a, faces[f, b] + db * flip_b, faces[f, normal]
            found[n, a], found[n, b], found[n, normal] = pa, pb, pn
            x, y, z = found[n, 0], found[n, 1], found[n, 2]
            r = min(faces[f, 3 + a] / 2 - abs(da), faces[f, 3 + b] / 2 - abs(db), REACH)
            if normal != 2 or sign < 0:
                r = min(r, z - levels[slab])
            if normal != 2 or sign > 0:
                r = min(r, levels[slab + 1] - z)
            cell = (int((x - x0) / pitch) * ny + int((y - y0) / pitch)) * slabs + slab
            for j in range(starts[cell], starts[cell + 1]):
                i = listed[j]
                if sign * (boxes[i, normal + 3 if sign > 0 else normal] - pn) > _TOUCH:
                    r = min(r, _gap(boxes, i, x, y, z))
            if r < 4 * _TOUCH:
                continue
            weight = span_a * span_b / r
            split = min(int(weight * _ROOM / size) + 1, _MAX_SPLIT)
            for part in range(split):
                own, u, v = _mix(state + np.uint64(part)), 1.0, 1.0
                while u * u + v * v >= 1:
                    own, bits = _draw(own)
                    u = ((bits >> 26) + 0.5) * 2.0**-26 - 1
                    v = ((bits & 0x3FFFFFF) + 0.5) * 2.0**-25 - 1
                row = found[n]
                row[3 + a], row[3 + b] = pa + r * u * flip_a, pb + r * v * flip_b
                row[3 + normal] = pn + r * sign * np.sqrt(1 - u * u - v * v)
                end, row[3], row[4], row[5] = _hop(space, row[3], row[4], row[5], mirror, own)
                if nets[end] != faces[f, 8]:
                    row[0], row[1], row[2], row[6] = x, y, z, 1.5 * epsilon[slab] * weight / split
                    ends[n, 0], ends[n, 1], ends[n, 2] = f, end, batch
                    n += 1
    return n
