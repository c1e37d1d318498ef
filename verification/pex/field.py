"""Where to start walks and how many, and which of them count as wire capacitance."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pdk_cells.common.progress import tell
from pdk_cells.sky130.stack import CUT_OHMS
from verification.common.cores import core_count, cores_given, side_by_side
from verification.pex.scene import KIND, KINDS, Scene

#: The permittivity of vacuum, F/µm.
EPSILON_0 = 8.8541878e-18
#: A walk that ended on another net: its first and last boxes and places, the farads that it stands
#: for, its part of the variance, and whether it ran between terminals of one transistor.
HIT = np.dtype(
    [
        ("start", "i4"),
        ("end", "i4"),
        ("face", "i4"),
        ("start_xy", "f4", 2),
        ("end_xy", "f4", 2),
        ("farads", "f8"),
        ("variance", "f8"),
        ("terminal", "?"),
        ("batch", "i1"),
    ],
    align=True,
)
#: Walks fall at random into this many batches, whose scatter gives the error of any sum.
BATCHES = 16
_TILE, _CHUNK, _MAX_CELLS = 8.0, 12_000, 400_000
#: The fast extractor's walks: for each net on average, and the least and most in all. In a layout
#: of very many nets, each still gets a few.
_FAST_EACH, _FAST_LEAST, _FAST_MOST, _FAST_FEW = 13_000, 100_000, 900_000, 500
#: A trial is thin if it has no more walks than this for each group of like faces.
_THIN = 100
#: Two nets are twins if they have this share of their faces in common. The other faces get up to
#: this many times their walks, for at most a third more in all.
_TWINS, _UNSHARED = 0.8, 16
#: A coupling to a guard may have this many times the error of any other.
_GUARD_SLACK = 2


@dataclass(frozen=True)
class Accuracy:
    """When a field solve stops.

    It aims at a standard error of `farads` or `share` of each coupling, whichever is larger, with
    at most `max_walks` for a net. It goes on to a fifth of `farads` as far as `spare_walks`,
    which the solved nets share, will take it.
    """

    farads: float = 0.06e-15
    share: float = 0.005
    max_walks: int = 1_500_000
    spare_walks: int = 800_000


def _held() -> np.ndarray:
    """The pairs of layers whose capacitance is in the device models."""
    held = np.zeros((len(KINDS), len(KINDS)), bool)
    silicon = [KIND[name] for name in ("substrate", "well", "diff", "tap")]
    held[np.ix_(silicon, silicon)] = True
    for a, b in (("gate", "diff"), ("resistor", "substrate"), ("resistor", "well")):
        held[KIND[a], KIND[b]] = held[KIND[b], KIND[a]] = True
    return held


class Solver:
    """Samples a scene. The results depend on `seed` and not on `threads`.

    Walks start from all boxes, or from those marked in `sources`.
    """

    def __init__(
        self,
        scene: Scene,
        seed: int = 0,
        threads: int | None = None,
        sources: np.ndarray | None = None,
    ) -> None:
        from verification.pex.walk import EDGE, REACH, build_index, cube_exits

        self.scene, self.seed = scene, seed
        self.threads = threads or cores_given() or min(core_count(None), 8)
        layers = list(scene.dielectrics)
        if (top := scene.boxes[:, 5].max() + REACH) > layers[-1][0]:
            layers.append((top, layers[-1][1]))
        levels, epsilon = np.array(layers, float).T.copy()
        low, high = scene.boxes[1:, :2].min(0), scene.boxes[1:, 3:5].max(0)
        high[0] = max(high[0], -low[0])  # centred, so that mirror images meet like cells
        low[0] = -high[0]
        size = high - low + 4 * REACH
        most = max(_MAX_CELLS, len(scene.boxes))
        pitch = float(max(0.6, np.sqrt(size.prod() / most), size.max() / most))
        cells = np.ceil(size / pitch).astype(int)
        grid = (*((low + high - cells * pitch) / 2).tolist(), pitch, *cells.tolist())
        index = build_index(scene.boxes, levels, grid)
        self.space = (scene.boxes, levels, epsilon, grid, *index, cube_exits())
        self.faces, self.box = _faces(scene, levels, scene.net > 0 if sources is None else sources)
        self.net = scene.net[self.box]
        sides = self.faces[:, 3:6] + np.minimum(self.faces[:, 3:6] / 2, EDGE)
        self.size = np.where(sides > 0, sides, 1).prod(1)
        self.keys = _keys(self.faces)
        # A face and its mirror image walk alike, so on one net they are one sample and not two.
        _, twin, twins = np.unique(
            self.keys + self.net.astype(np.uint64), return_inverse=True, return_counts=True
        )
        self.twins = twins[twin]
        #: For each net, the size of surface that one of its walks stands for: less is more exact.
        self.grain = np.full(len(scene.names), np.inf)
        self.walks = 0
        self._densities: dict[int, np.ndarray] = {}

    def run(self, exact: Mapping[int, int | None], accuracy: Accuracy) -> np.ndarray:
        """Hits from all nets: to `accuracy` from those in `exact`, each given with its guard."""
        rest = [net for net in range(1, len(self.grain)) if net not in exact]
        each = replace(accuracy, spare_walks=accuracy.spare_walks // max(len(exact), 1))
        solved: list[np.ndarray] = []
        for net, guard in exact.items():
            tell("fields solved", len(solved), len(exact) + 1)
            solved.append(self.solve(net, guard, each))
        tell("fields solved", len(solved), len(exact) + 1)
        solved.insert(0, self.fast(rest))
        tell("fields solved", len(solved), len(solved))
        return np.concatenate(solved)

    def fast(self, nets: Collection[int], walks: int | None = None) -> np.ndarray:
        """Hits from many nets on one small budget, which favours the small nets."""
        sizes = np.bincount(self.net, self.size, len(self.grain))
        chosen = [net for net in nets if sizes[net]]
        if not chosen:
            return np.zeros(0, HIT)
        most = max(_FAST_MOST, _FAST_FEW * len(chosen))
        budget = walks or np.clip(_FAST_EACH * len(chosen), _FAST_LEAST, most)
        roots = np.sqrt(sizes[chosen])
        self.grain[chosen] = _rounded(roots * roots.sum() / budget)
        faces = np.flatnonzero(np.isin(self.net, chosen))
        return self._sample(faces, self.size[faces] / self.grain[self.net[faces]], 0)

    def solve(self, net: int, guard: int | None, accuracy: Accuracy) -> np.ndarray:
        """Hits from one net. A trial finds the faces that leak, and those then get more walks."""
        faces = np.flatnonzero(self.net == net)
        if not len(faces):
            return np.zeros(0, HIT)
        size = self.size[faces]
        trial = min(np.clip(30 * len(faces), 30_000, 150_000), accuracy.max_walks / 4)
        # By size alone, a few large plates would leave the wires beside them next to no walks.
        like = np.unique(self._likeness(faces), return_inverse=True)[1]
        even = size / np.sqrt(np.bincount(like, size))[like]
        even /= even.sum()
        tried = size * _rounded(trial * even / size)
        hits = self._sample(faces, tried, 1)
        other, face = self.scene.net[hits["end"]], np.searchsorted(faces, hits["face"])
        relative = accuracy.share * np.bincount(other, hits["farads"], len(self.grain))
        if guard is not None:
            relative[guard] *= _GUARD_SLACK
        aims = np.maximum(relative, [[accuracy.farads], [accuracy.farads / 5]])
        costs = hits["variance"] * tried[face] / aims[:, other] ** 2
        # A few heavy hits say little about a face, so each is pooled with those of its like.
        density = np.bincount(like[face], costs[0] / size[face], like.max() + 1)
        spread = size * np.sqrt(density / np.bincount(like, size))[like]
        # Some walks go evenly, for the leaks that the trial missed: up to half, if it was thin.
        trust = np.clip(round(trial / (like.max() + 1) / _THIN), 1, 7)
        share = even + trust * spread / (spread.sum() or 1)
        share /= share.sum()
        needed, wanted = (np.bincount(other, cost / share[face], 1).max() for cost in costs)
        walks = min(max(needed, min(wanted, accuracy.spare_walks), 2 * trial), accuracy.max_walks)
        self.grain[net] = size.sum() / walks
        density = self._with_twin(net, faces, _rounded(share * walks / size))
        return self._sample(faces, size * density, 2)

    def _with_twin(self, net: int, faces: np.ndarray, density: np.ndarray) -> np.ndarray:
        """The walks for a unit of each face, if the net is nearly the image of another.

        Faces that the two have in common get the same walks, so their noise cancels in the nets'
        difference. That leaves the noise of the other faces, which therefore get more.
        """
        own = self.keys[faces]
        common = np.bincount(self.net[np.isin(self.keys, own)], minlength=len(self.grain))
        common[net] = 0
        theirs = self.keys[self.net == (twin := int(common.argmax()))]
        shared = np.isin(own, theirs)
        if shared.sum() <= _TWINS * max(len(own), len(theirs)):
            return density
        if twin in self._densities:
            order = np.argsort(theirs, kind="stable")
            at = order[np.searchsorted(theirs[order], own[shared])]
            density[shared] = self._densities[twin][at]
        self._densities[net], walks = density, density * self.size[faces]
        more = min(_UNSHARED, 1 + walks.sum() / 3 / (walks[~shared].sum() or 1))
        return np.where(shared, density, more * density)

    def _likeness(self, faces: np.ndarray) -> np.ndarray:
        """A number shared by faces of one layer that look the same way from about one place."""
        f = self.faces[faces]
        way = np.where(f[:, 6] == 2, f[:, 7] + 1, 1)
        parts = np.column_stack([abs(f[:, 0]) // _TILE, f[:, 1] // _TILE, way])
        kind = self.scene.kind[self.box[faces]]
        return parts.astype(np.int64) @ (1 << 40, 1 << 12, 1 << 8) + kind

    def _sample(self, faces: np.ndarray, expected: np.ndarray, stage: int) -> np.ndarray:
        from verification.pex.walk import walk

        salt = np.random.SeedSequence([self.seed, stage]).generate_state(1, np.uint64)
        seeds, expected = _scramble(self.keys[faces] ^ salt), expected / 2  # a start is two walks
        counts = (expected + (_scramble(~seeds) >> np.uint64(11)) * 2.0**-53).astype(np.int64)
        each = EPSILON_0 / np.where(expected < 1, expected, np.maximum(counts, 1))
        self.walks += 2 * int(counts.sum())

        def run(part: np.ndarray) -> np.ndarray:
            batch = self.scene.net, self.faces[faces[part]], seeds[part], counts[part]
            room, count = 2 * counts[part].sum() + 1000, -1
            while count < 0:
                ends, found = np.empty((room, 3), np.int32), np.empty((room, 8))
                room, count = 2 * room, walk(self.space, *batch, ends, found)
            origin, found = part[ends[:count, 0]], found[:count]
            return self._hits(faces[origin], ends[:count], each[origin], found)

        used = np.flatnonzero(counts)
        parts = np.split(used, np.flatnonzero(np.diff(counts[used].cumsum() // _CHUNK)) + 1)
        return np.concatenate(side_by_side(run, parts, self.threads))

    def _hits(
        self, face: np.ndarray, ends: np.ndarray, each: np.ndarray, places: np.ndarray
    ) -> np.ndarray:
        s, start, end = self.scene, self.box[face], ends[:, 1]
        kinds = s.kind[start], s.kind[end]
        held, gates = _held()[kinds], [kind == KIND["gate"] for kind in kinds]
        # Boxes of two nets touch only inside a device.
        touching = np.arange(len(face))
        for axis in (2, 0, 1):
            a, b, low, high = start[touching], end[touching], s.boxes[:, axis], s.boxes[:, axis + 3]
            touching = touching[np.maximum(low[a] - high[b], low[b] - high[a]) < 1e-6]
        touch = np.bincount(touching, minlength=len(face)) > 0
        held |= touch & ~gates[0] & ~gates[1]
        terminal = (s.device[start] == s.device[end]) & (s.device[start] >= 0)
        within = np.flatnonzero(terminal)
        footprint = s.footprints[s.device[start[within]]]
        for i, (here, there) in enumerate(((start, end), (end, start))):
            held |= gates[i] & (places[:, 3 * i + 2] < s.gate_foot)
            held |= gates[i] & touch & (kinds[1 - i] == KIND["tap"])
            plate = np.flatnonzero(s.partner[here] == s.net[there])
            held[plate] |= np.abs(s.boxes[there[plate], 5] - s.boxes[here[plate], 2]) < 1e-6
            at = places[within, 3 * i : 3 * i + 2]
            terminal[within] &= ((at >= footprint[:, :2]) & (at <= footprint[:, 2:])).all(1)
        hits = np.zeros(len(face), HIT)
        hits["start"], hits["end"], hits["face"], hits["terminal"] = start, end, face, terminal
        hits["start_xy"], hits["end_xy"] = places[:, :2], places[:, 3:5]
        hits["farads"] = places[:, 6] * each
        hits["variance"] = places[:, 7] * each**2 * self.twins[face]
        hits["batch"] = ends[:, 2] % BATCHES
        return hits[~held] if held.any() else hits


def _rounded(values: np.ndarray) -> np.ndarray:
    """In coarse steps, so that two nets that are nearly alike are sampled alike."""
    return 2 ** (np.round(2 * np.log2(values)) / 2)


def _faces(scene: Scene, levels: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The faces of some boxes, as tiles in one dielectric, and their boxes."""
    cut = np.isin(scene.kind, [KIND[name] for name in (*CUT_OHMS, "capm.via", "cap2m.via")])
    well = scene.kind == KIND["well"]
    rows = []
    for normal in range(3):
        for sign in (-1, 1):
            shown = ~cut & ((sign > 0) | (scene.boxes[:, 2] > 0)) if normal == 2 else ~well
            box = np.flatnonzero(shown & sources)
            flat = scene.boxes[box]
            flat[:, normal] = flat[:, normal + 3] = flat[:, normal + 3 * (sign > 0)]
            rows.append(np.column_stack([flat, np.tile((normal, sign), (len(box), 1)), box]))
    table = np.vstack(rows)
    for level in levels[1:]:
        crossing = (table[:, 2] < level - 1e-6) & (table[:, 5] > level + 1e-6)
        upper = table[crossing]
        upper[:, 2], table[crossing, 5] = level, level
        table = np.vstack([table, upper])
    table[:, :3], table[:, 3:6] = (table[:, :3] + table[:, 3:6]) / 2, table[:, 3:6] - table[:, :3]
    for axis in (0, 1):
        tiles = np.ceil(table[:, 3 + axis] / _TILE - 1e-9).clip(1, 64).astype(int)
        count = np.repeat(tiles, tiles)
        place = np.arange(tiles.sum()) - np.repeat(tiles.cumsum() - tiles, tiles)
        table = np.repeat(table, tiles, axis=0)
        table[:, 3 + axis] /= count
        table[:, axis] += (place - (count - 1) / 2) * table[:, 3 + axis]
    box = table[:, 8].astype(np.int32)
    table[:, 8] = scene.net[box]
    return table, box


def _keys(faces: np.ndarray) -> np.ndarray:
    """A number for each face, from which its walks are seeded.

    Faces that should give equal results get equal numbers, so that noise does not pass for
    imbalance: mirror images and, for common-centroid layouts, the nth faces of a shape on two nets.
    """
    x, y, z, *size, normal, sign, net = faces.T
    shape = _hashed(z, *size, normal, np.where((x < 0) & (normal == 0), -sign, sign))
    keys = shape + _hashed(abs(x), y)
    places, place = np.unique(keys, return_inverse=True)
    some_net = np.zeros(len(places))
    some_net[place] = net
    alone = np.flatnonzero(np.bincount(place, net != some_net[place])[place] == 0)
    alone = alone[np.lexsort((abs(x[alone]).round(4), y[alone].round(4), shape[alone], net[alone]))]
    first = (np.diff(shape[alone], prepend=np.uint64(0)) != 0) | (
        np.diff(net[alone], prepend=0) != 0
    )
    count = np.cumsum(first | (np.diff(place[alone], prepend=-1) != 0))
    keys[alone] = shape[alone] + _hashed(count - np.maximum.accumulate(count * first))
    return keys


def _hashed(*columns: np.ndarray) -> np.ndarray:
    keys = np.full(len(columns[0]), len(columns), np.uint64)
    for column in columns:
        keys = _scramble(keys + np.round(column * 1e5).astype(np.int64).astype(np.uint64))
    return keys


def _scramble(keys: np.ndarray) -> np.ndarray:
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return keys
