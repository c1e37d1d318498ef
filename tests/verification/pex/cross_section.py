"""A finite-volume solve of wires in cross-section, with each coat drawn where it lies. In µm."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from verification.pex.field import EPSILON_0

#: SkyWater's drawing of the stack, written out again so that this shares nothing with the product.
PLANAR = [(0, 3.9), (0.9361, 7.3), (1.0111, 4.05), (1.3761, 4.5), (2.0061, 4.2), (2.7861, 4.1)]
PLANAR += [(4.0211, 4.0), (5.3711, 7.5), (5.7934, 2.94), (11.8834, 1.0)]
#: Bottom, top, width bias, and the coats from the wire outwards: on top, beside, permittivity.
WIRES = {
    "poly": (0.3262, 0.5062, -0.056, [(0.121, 0.0431, 7.5)]),
    "li1": (0.9361, 1.0361, 0.017, [(0.075, 0.075, 7.3)]),
    "met1": (1.3761, 1.7361, -0.039, [(0, 0.03, 3.5)]),
    "met2": (2.0061, 2.3661, -0.039, [(0, 0.03, 3.5)]),
    "met3": (2.7861, 3.6311, -0.025, []),
    "met5": (5.3711, 6.6311, -0.09, [(0.09, 0.07, 3.9), (0.54, 0.3777, 7.5)]),
}


def lines(edges, finest):
    """Grid lines through some edges, closest beside them."""
    edges, found = np.unique(np.round(edges, 6)), []
    for low, high in pairwise(edges):
        steps = np.cumsum(finest * 1.35 ** np.arange(40))
        steps = steps[steps < (high - low) / 2.2]
        found += [low, *(low + steps), (low + high) / 2, *(high - steps)]
    return np.unique([*found, edges[-1]])


def row_farads(layer, below, above, width, gap):
    """Farads a µm of the middle one of nine wires, over the substrate or between planes."""
    far, solids, films = 4.5 * (width + gap) + 15, [], []
    rows = [(layer, (width + gap) * i, width, float(i == 0)) for i in range(5)]
    for name, x, w, volts in rows + [
        (plane, 0, 4 * far, 0) for plane in (below, above) if plane in WIRES
    ]:
        bottom, top, bias, coats = WIRES[name]
        half = (w + bias) / 2
        solids.append((x - half, x + half, bottom, top, volts))
        for depth, (over, beside, epsilon) in enumerate(coats):
            half, top = half + beside, top + over
            films.append((depth, x - half, x + half, bottom, top, epsilon))
    films = [film[1:] for film in sorted(films, reverse=True)]
    shapes, finest = np.array(solids + films), width / 200
    xs = lines([0, far, *shapes[:, :2].clip(0, far).ravel()], finest)
    zs = lines([*(z for z, _ in PLANAR), 60, *shapes[:, 2:4].ravel()], finest)
    x, z = np.meshgrid((xs[1:] + xs[:-1]) / 2, (zs[1:] + zs[:-1]) / 2, indexing="ij")
    epsilon = np.array([e for _, e in PLANAR])[np.searchsorted([h for h, _ in PLANAR], z) - 1]
    for x0, x1, z0, z1, value in films:
        epsilon[(x > x0) & (x < x1) & (z > z0) & (z < z1)] = value

    x, z = np.meshgrid(xs, zs, indexing="ij")
    volts = np.where(z == 0, 0.0, np.nan)
    for x0, x1, z0, z1, value in solids:
        volts[(x > x0 - 1e-6) & (x < x1 + 1e-6) & (z > z0 - 1e-6) & (z < z1 + 1e-6)] = value
    number, aspect = np.arange(x.size).reshape(x.shape), np.outer(1 / np.diff(xs), np.diff(zs))
    a, b, c, d = number[:-1, :-1], number[1:, :-1], number[:-1, 1:], number[1:, 1:]
    ends = np.stack([a, c, a, b]).ravel(), np.stack([b, d, c, d]).ravel()
    links = (epsilon / 2 * np.stack([aspect, aspect, 1 / aspect, 1 / aspect])).ravel()
    matrix = sparse.coo_array((links, ends), shape=(x.size,) * 2).tocsr()
    matrix = laplacian(matrix + matrix.T).tocsr()
    volts = volts.ravel()
    free = np.isnan(volts)
    volts[free] = spsolve(matrix[free][:, free].tocsc(), -matrix[free][:, ~free] @ volts[~free])
    return 2 * EPSILON_0 * volts @ matrix @ volts
