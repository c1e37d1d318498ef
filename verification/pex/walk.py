"""The floating random walk, compiled.

A walk starts on a conductor's surface. Where the surface is flat for a radius r, the field there is
3 / 2r times the cosine-weighted mean potential on the hemisphere, so every weight is positive and
nothing cancels. It then hops across empty space until it lands on a conductor. Near a plane it
leaves the largest hemisphere that stands on that plane, and elsewhere the largest cube round it.
Either lies in one dielectric or is halved by the boundary between two, and both cases are exact.

Most walks fall back on their own conductor. So a walk is split as it gets away, and thinned out as
it comes back, which leaves those that arrive with about equal weights.
"""

from functools import cache

import numpy as np
from numba import njit

#: Walks start more densely within this distance of a face's edge, where the charge is, µm.
EDGE = 0.12
#: A cell of the index lists the boxes within this distance of it, µm.
REACH = 0.5
_TOUCH = 1e-7
_MAX_HOPS = 100_000
#: A hemisphere is taken if its radius is this many times the distance to its plane.
_ROOMY = 1.4
#: A walk that arrives should stand for the field across a gap of this many µm.
_GAP = 0.5
#: One that is worth less than this share of that is thinned out.
_FAINT = 0.15
#: The most walks that one is split into, that wait their turn, and the most ends of one start.
_MAX_SPLIT, _WAITING, _MAX_ENDS = 16, 512, 256
_TURNS = np.exp(2j * np.pi * (np.arange(256) + 0.5) / 256)
_COS, _SIN = _TURNS.real.copy(), _TURNS.imag.copy()
#: Steps along a face's two sides that spread any number of starts evenly: Roberts's sequence.
_STEP_A, _STEP_B = 0.7548776662466927, 0.5698402909980532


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
    for storing in range(2):
        for i in range(1, len(boxes)):
            left, right = boxes[i, 0] - REACH - x0, boxes[i, 3] + REACH - x0
            bottom, top = boxes[i, 1] - REACH - y0, boxes[i, 4] + REACH - y0
            for slab in range(len(levels) - 1):
                if boxes[i, 5] < levels[slab] - _TOUCH or boxes[i, 2] > levels[slab + 1] + _TOUCH:
                    continue
                for ix in range(int(left / pitch), int(right / pitch) + 1):
                    for iy in range(int(bottom / pitch), int(top / pitch) + 1):
                        cell = (ix * ny + iy) * len(levels) + slab
                        if storing:
                            listed[starts[cell + 1]] = i
                        starts[cell + 2 - storing] += 1
        if not storing:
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
    """A place along a side, as an offset from its middle, and the length that it stands for.

    The places crowd towards an edge as the charge does, with the cube root of the distance.
    """
    edge = min(length / 2, EDGE)
    span = length + edge
    m = min(u, 1 - u) * span
    s = min(m / (1.5 * edge), 1.0)
    root = np.sqrt(s)
    inset = edge * s * root if s < 1 else m - edge / 2
    return (length / 2 - inset) * (1 if u > 0.5 else -1), span * root


# Nothing below allocates, and counting references to the arrays would cost more than the walks.
_compiled = njit(
    cache=True,
    nogil=True,
    error_model="numpy",
    _nrt=False,
    fastmath={"nsz", "nnan", "ninf", "contract"},
    forceinline=True,
)  # type: ignore[call-overload]


@_compiled
def _gap(boxes: np.ndarray, i: int, x: float, y: float, z: float) -> float:
    """Half the side of the largest cube round a point that stays out of a box."""
    across = max(max(boxes[i, 0] - x, x - boxes[i, 3]), max(boxes[i, 1] - y, y - boxes[i, 4]))
    return max(across, max(boxes[i, 2] - z, z - boxes[i, 5]))


@_compiled
def _covers(boxes: np.ndarray, i: int, at: tuple, axis: int, r: float) -> bool:
    """Whether a disc that lies across an axis is all on a box's face."""
    inside = True
    for k in range(3):
        inside &= k == axis or min(at[k] - boxes[i, k], boxes[i, k + 3] - at[k]) >= r
    return inside


@_compiled
def _headroom(
    space: tuple, first: int, last: int, slabs: tuple, at: tuple, axis: int, sign: float
) -> float:
    """The radius of the largest empty hemisphere that stands at a place and faces along an axis.

    `first` and `last` bound the boxes in the index, and `slabs` are the dielectrics it may lie in.
    """
    boxes, levels, listed = space[0], space[1], space[5]
    x, y, z = at
    r, plane = REACH, x if axis == 0 else y if axis == 1 else z
    if axis != 2 or sign < 0:
        r = min(r, z - levels[slabs[0]])
    if axis != 2 or sign > 0:
        r = min(r, levels[slabs[1] + 1] - z)
    side, squared = axis + 3 if sign > 0 else axis, r * r
    for j in range(first, last):
        i = listed[j]
        dx = max(max(boxes[i, 0] - x, x - boxes[i, 3]), 0.0)
        dy = max(max(boxes[i, 1] - y, y - boxes[i, 4]), 0.0)
        dz = max(max(boxes[i, 2] - z, z - boxes[i, 5]), 0.0)
        ahead = sign * (boxes[i, side] - plane) > _TOUCH
        squared = min(squared, dx * dx + dy * dy + dz * dz if ahead else squared)
    return np.sqrt(squared)


@_compiled
def _dome_height(d: float, r: float, bits: int) -> float:
    """Where a walk at a height d in a hemisphere meets its dome; zero if it meets the floor.

    It leaves a whole sphere by Poisson's kernel, less what its image below the floor would give.
    """
    u, v = (bits & 0x3FFFFFF) * 2.0**-26, (bits >> 26) * 2.0**-27
    squared = ((r * r - d * d) / (r - d + 2 * d * u)) ** 2
    height = (r * r + d * d - squared) / (2 * d)
    image = squared + 4 * d * height
    return min(height, r) if height > 0 and v * v * image**3 > squared**3 else 0.0


@_compiled
def _floor_radius(d: float, r: float, state: np.uint64) -> tuple:
    """How far from the middle such a walk meets the floor."""
    least = d / np.sqrt(r * r + d * d)
    while True:
        state, bits = _draw(state)
        u, v = (bits & 0x3FFFFFF) * 2.0**-26, (bits >> 26) * 2.0**-27
        slant = (d / (least + (1 - least) * u)) ** 2
        squared = max(slant - d * d, 0.0)
        if v * v * (r * r + squared * (d / r) ** 2) ** 3 > slant**3:
            return state, np.sqrt(squared)


@_compiled
def _turned(axis: int, along: float, across: float, turn: int, mirror: float) -> tuple:
    """A step along an axis and across it, as x, y and z."""
    a, b = across * _COS[turn], across * _SIN[turn]
    if axis == 2:
        return a * mirror, b, along
    return (along, a, b) if axis == 0 else (a * mirror, along, b)


@_compiled
def _follow(
    space: tuple,
    nets: np.ndarray,
    own: int,
    mirror: float,
    waiting: np.ndarray,
    states: np.ndarray,
    arrived: np.ndarray,
    count: int,
    half: int,
) -> int:
    """Follow the first of `waiting`, a place and a weight, and all that split from it, to the end.

    Each box of another net that they reach has a row of `arrived`: the box, a place on it, and the
    weights that each `half` of a start has brought. Gives the number of rows, which was `count`.
    """
    boxes, levels, epsilon, (x0, y0, pitch, nx, ny), starts, listed, exits = space
    slabs, slab, left, per_um = len(levels), 0, 1, 1 / pitch
    while left:
        left -= 1
        x, y, z, weight = waiting[left, 0], waiting[left, 1], waiting[left, 2], waiting[left, 3]
        state, end = states[left], 0
        for _ in range(_MAX_HOPS):
            if z < _TOUCH:
                break
            while slab < slabs - 1 and z > levels[slab + 1] - 1e-10:
                slab += 1
            while z < levels[slab] - 1e-10:
                slab -= 1
            lowest = slab - 1 if z < levels[slab] + 1e-10 else slab
            state, bits = _draw(state)
            if lowest == slabs - 1:  # the last dielectric is a half-space with no conductors
                across = (z - levels[slab]) * np.sqrt((2.0**45 / ((bits >> 8) + 1)) ** 2 - 1)
                dx, dy, _ = _turned(2, 0.0, across, bits & 255, mirror)
                x, y, z = x + dx, y + dy, levels[slab]
                continue
            below, above = z - levels[lowest], levels[slab + 1] - z if slab < slabs - 1 else 1e9
            gx, gy, first, last, reach = (x - x0) * per_um, (y - y0) * per_um, 0, 0, REACH
            if 0 <= gx < nx and 0 <= gy < ny:
                cell = (int(gx) * ny + int(gy)) * slabs
                first, last = starts[cell + lowest], starts[cell + slab + 1]
            else:
                reach += pitch * max(-gx, gx - nx, -gy, gy - ny)
            d, nearest, home, away = reach, 0, REACH, REACH if lowest else min(z, REACH)
            for j in range(first, last):
                i = listed[j]
                gap = _gap(boxes, i, x, y, z)
                nearest, d = (i if gap < d else nearest), min(gap, d)
                home = min(home, gap if nets[i] == own else home)
                away = min(away, away if nets[i] == own else gap)
            if d < _TOUCH:
                end = nearest
                break

            # Its chance of arriving grows with its share of the way from its own net to another:
            # in proportion from a face, and more nearly as the root from an edge.
            worth = weight * np.sqrt(home / (home + away))
            if worth > 2 and away > home / 4:
                parts = min(int(worth), _MAX_SPLIT, _WAITING - left)
                weight /= parts
                for part in range(1, parts):
                    waiting[left, 0], waiting[left, 1], waiting[left, 2] = x, y, z
                    waiting[left, 3], states[left] = weight, _mix(state + np.uint64(part))
                    left += 1
            elif worth < _FAINT:
                state, luck = _draw(state)
                if luck * 2.0**-53 * 2 * _FAINT >= worth:
                    end = -1
                    break
                weight *= 2 * _FAINT / worth

            axis, sign = 2, 1.0 if below < above else -1.0
            if min(below, above) < d or not nearest:
                d, nearest = min(below, above, d), 0
                flat = lowest == slab and d < reach
            else:
                for k in range(3):
                    here = x if k == 0 else y if k == 1 else z
                    if here - boxes[nearest, k + 3] == d:
                        axis, sign = k, 1.0
                    elif boxes[nearest, k] - here == d:
                        axis, sign = k, -1.0
                flat = lowest == slab or axis != 2
            r, drop = 0.0, sign * d
            foot = (x - drop * (axis == 0), y - drop * (axis == 1), z - drop * (axis == 2))
            if flat and d * _ROOMY < REACH:
                r = _headroom(space, first, last, (lowest, slab), foot, axis, sign)
            if r > d * _ROOMY:
                height = _dome_height(d, r, bits)
                if height:
                    across = np.sqrt(r * r - height * height)
                elif nearest and nets[nearest] == own and _covers(boxes, nearest, foot, axis, r):
                    end = nearest
                    break
                else:
                    state, across = _floor_radius(d, r, state)
                state, bits = _draw(state)
                dx, dy, dz = _turned(axis, sign * (height - d), across, bits & 255, mirror)
            else:
                height = 1.0
                u, v = exits[bits & 4095, 0] * d, exits[bits & 4095, 1] * d
                if bits & 4096:
                    u, v = v, u
                side = (((bits >> 15) & 0xFFFF) * 3) >> 16
                dx, dy, dz = (d, u, v) if side == 0 else (u, d, v) if side == 1 else (u, v, d)
                dx *= mirror if bits & 8192 else -mirror
                dy *= 1 if bits & 16384 else -1
                axis = -1
            if axis < 0 or lowest != slab:
                up = (bits >> 31) * 2.0**-22 * (epsilon[slab] + epsilon[lowest]) < epsilon[slab]
                dz = abs(dz) if up else -abs(dz)
            x, y, z = x + dx, y + dy, z + dz
            if nearest and not height and _gap(boxes, nearest, x, y, z) < _TOUCH:
                end = nearest
                break
        if end < 0 or nets[end] == own:
            continue
        row = 0
        while row < count and arrived[row, 0] != end:
            row += 1
        if row == count and count < _MAX_ENDS:
            arrived[row, 0], arrived[row, 4], arrived[row, 5] = end, 0.0, 0.0
            count += 1
        row = min(row, count - 1)
        arrived[row, 4 + half] += weight
        state, luck = _draw(state)
        if luck * 2.0**-53 * (arrived[row, 4] + arrived[row, 5]) < weight:
            arrived[row, 0], arrived[row, 1], arrived[row, 2], arrived[row, 3] = end, x, y, z
    return count


@njit(cache=True, nogil=True)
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

    For each box of another net that a start reaches, `ends` gets the face, the box and a batch, and
    `found` the first and last places and the weight in µm times relative permittivity. An eighth
    column gets its part of the variance. Gives the number of rows, or -1 if they don't fit.

    A start depends only on its face's seed and its own number, and those left of x = 0 are mirror
    images of those on the right.
    """
    scratch = np.empty((_WAITING, 4)), np.empty(_WAITING, np.uint64), np.empty((_MAX_ENDS, 6))
    return _walk(space, nets, faces, seeds, counts, ends, found, scratch)


@_compiled
def _walk(
    space: tuple,
    nets: np.ndarray,
    faces: np.ndarray,
    seeds: np.ndarray,
    counts: np.ndarray,
    ends: np.ndarray,
    found: np.ndarray,
    scratch: tuple,
) -> int:
    _, levels, epsilon, (x0, y0, pitch, _, ny), starts, _, _ = space
    (waiting, states, arrived), slabs, n = scratch, len(levels), 0
    for f in range(len(faces)):
        normal, sign, own = int(faces[f, 6]), faces[f, 7], int(faces[f, 8])
        a, b = (normal + 1) % 3, (normal + 2) % 3
        mirror = -1.0 if faces[f, 0] < 0 else 1.0
        flip_a, flip_b = mirror if a == 0 else 1.0, mirror if b == 0 else 1.0
        slab, inside = 0, faces[f, 2] + (sign * _TOUCH if normal == 2 else 0.0)
        while slab < slabs - 1 and inside > levels[slab + 1]:
            slab += 1
        unit = _along(0.5, faces[f, 3 + a])[1] * _along(0.5, faces[f, 3 + b])[1] / _GAP
        state, shift_a = _draw(seeds[f])
        state, shift_b = _draw(state)
        # What the starts' even spread leaves of the variance that comes from where they lie.
        uneven = min(2 / np.sqrt(counts[f]), 1.0)
        for k in range(counts[f]):
            if n + _MAX_ENDS >= len(ends):
                return -1
            ua, ub = shift_a * 2.0**-53 + k * _STEP_A, shift_b * 2.0**-53 + k * _STEP_B
            da, span_a = _along(ua - np.floor(ua), faces[f, 3 + a])
            db, span_b = _along(ub - np.floor(ub), faces[f, 3 + b])
            found[n, a], found[n, b] = faces[f, a] + da * flip_a, faces[f, b] + db * flip_b
            found[n, normal] = faces[f, normal]
            x, y, z = found[n, 0], found[n, 1], found[n, 2]
            cell = (int((x - x0) / pitch) * ny + int((y - y0) / pitch)) * slabs + slab
            first, last = starts[cell], starts[cell + 1]
            r = _headroom(space, first, last, (slab, slab), (x, y, z), normal, sign)
            r = min(r, faces[f, 3 + a] / 2 - abs(da), faces[f, 3 + b] / 2 - abs(db))
            if r < 4 * _TOUCH:
                continue
            state, count = _mix(seeds[f] + np.uint64(k + 1)), 0
            for half in range(2):
                state, bits = _draw(state)
                u = (bits >> 8) * 2.0**-45
                along, across = sign * r * np.sqrt(u), r * np.sqrt(1 - u)
                dx, dy, dz = _turned(normal, along, across, bits & 255, mirror)
                waiting[0, 0], waiting[0, 1], waiting[0, 2] = x + dx, y + dy, z + dz
                waiting[0, 3], states[0] = 0.75 * span_a * span_b / r / unit, _mix(state)
                count = _follow(space, nets, own, mirror, waiting, states, arrived, count, half)
            state, bits = _draw(state)
            scale = epsilon[slab] * unit
            for i in range(count):
                end, one, other = int(arrived[i, 0]), 0.0, 0.0
                for j in range(count):
                    if nets[int(arrived[j, 0])] == nets[end]:
                        one, other = one + arrived[j, 4], other + arrived[j, 5]
                ends[n, 0], ends[n, 1], ends[n, 2] = f, end, bits & 63
                found[n, 0], found[n, 1], found[n, 2] = x, y, z
                found[n, 3], found[n, 4], found[n, 5] = arrived[i, 1], arrived[i, 2], arrived[i, 3]
                found[n, 6] = (arrived[i, 4] + arrived[i, 5]) * scale
                if found.shape[1] > 7:
                    # The two halves share a place and nothing else, so their difference is noise.
                    variance = (one - other) ** 2 + 4 * one * other * uneven
                    found[n, 7] = variance * scale * found[n, 6] / (one + other)
                n += 1
    return n
