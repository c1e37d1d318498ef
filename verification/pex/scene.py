"""A layout's conductors as boxes in space, each with its net and its layer."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import klayout.db as kdb
import numpy as np

from pdk_cells.sky130 import stack
from pdk_cells.sky130.layers import METALS
from verification.extract import Extraction
from verification.extract.recognise import SUBSTRATE

#: What a box can be. A gate reaches down to the substrate, so that it hides its channel.
HEIGHTS = {
    "substrate": (-1.0, 0.0),
    "well": (-0.1, 0.001),
    "gate": (0.0, stack.HEIGHTS["poly"][1]),
    "resistor": stack.HEIGHTS["poly"],
    "tap": stack.HEIGHTS["diff"],
    **stack.HEIGHTS,
    "capm.via": (stack.HEIGHTS["capm"][1], stack.HEIGHTS["via3"][1]),
    "cap2m.via": (stack.HEIGHTS["cap2m"][1], stack.HEIGHTS["via4"][1]),
}
KINDS = tuple(HEIGHTS)
KIND = {name: i for i, name in enumerate(KINDS)}
_SOURCES: dict[str, tuple[str, ...]] = {
    "well": ("nwell", "pwell"),
    "diff": ("nsd", "psd"),
    "tap": ("ntap", "ptap"),
    **dict.fromkeys(("substrate", "gate", "resistor"), ()),
}
#: A transistor's own terminals: these layers, within this many µm of its diffusion.
_TERMINAL_KINDS = [KIND[k] for k in ("gate", "poly", "diff", "licon", "li1", "mcon", "met1")]
_TERMINAL_REACH = 0.5
#: Slanted edges become stairs with steps of this many nm, or this many steps if that is fewer.
_STEP, _STEPS = 40, 200

Rect = tuple[int, int, int, int]


@dataclass
class Scene:
    """Boxes are rows of x0, y0, z0, x1, y1, z1 in µm. Box 0 and net 0 are the substrate.

    x is counted from `axis`, the line about which most of the layout is mirrored.
    """

    names: list[str]
    boxes: np.ndarray
    net: np.ndarray
    kind: np.ndarray
    #: For a MiM top plate, the net of the plate below it; otherwise -1.
    partner: np.ndarray
    #: The row of `footprints` of the transistor whose terminal a box is; otherwise -1.
    device: np.ndarray
    footprints: np.ndarray
    axis: float = 0.0
    dielectrics: tuple[tuple[float, float], ...] = stack.DIELECTRICS

    @classmethod
    def of(cls, names: list[str], rows: np.ndarray | list[tuple], axis: float = 0.0) -> "Scene":
        """A scene of rows (net, kind, x0, y0, z0, x1, y1, z1) over the substrate."""
        table = np.vstack([(0, 0, -1e9, -1e9, -1, 1e9, 1e9, 0), rows])
        net, kind = (table[:, i].astype(np.int32) for i in (0, 1))
        none = np.full(len(table), -1, np.int32)
        return cls(names, table[:, 2:].copy(), net, kind, none, none.copy(), np.zeros((1, 4)), axis)

    def overlapping(self, among: np.ndarray, rect: np.ndarray) -> np.ndarray:
        """Those of some boxes that touch a rectangle, seen from above."""
        b = self.boxes[among]
        return among[(b[:, :2] <= rect[2:]).all(1) & (b[:, 3:5] >= rect[:2]).all(1)]


def build_scene(found: Extraction, omit: Mapping[str, kdb.Region] | None = None) -> Scene:
    """The scene of a flat extraction, less the shapes in `omit` on each layer."""
    names = [SUBSTRATE, *sorted(set(found.nets) - {SUBSTRATE})]
    active = kdb.Region(list(found.masks["active"].merged().each()))
    layers = {kind: _SOURCES.get(kind, (kind,)) for kind in KINDS}
    used = {name for name, region in found.conductors.items() if not region.is_empty()}
    rows: list[tuple] = []
    for number, name in enumerate(names):
        for kind in KINDS if name in found.nets else ():
            region = kdb.Region()
            for layer in used.intersection(layers[kind]):
                region += found.shapes(name, layer)
            if omit and kind in omit and not region.is_empty():
                region -= omit[kind]
            if kind == "poly" and not region.is_empty():
                gates, region = region.andnot(active)
                rows += [(number, KIND["gate"], *r) for r in rectangles(gates)]
            rows += [(number, KIND[kind], *r) for r in rectangles(region)]
    table = np.array(rows, dtype=float).reshape(-1, 6)
    table = np.vstack([table, *_resistor_bodies(found, table)])
    table = table[np.lexsort(table.T[::-1])]
    axis = _axis(table)
    table[:, [2, 4]] -= axis
    across = (table[:, 2] < 0) & (table[:, 4] > 0)
    right = table[across]
    right[:, 2], table[across, 4] = 0, 0
    table = np.vstack([table, right])
    z, xy = np.array(list(HEIGHTS.values()))[table[:, 1].astype(int)], table[:, 2:] / 1000
    solids = np.column_stack([table[:, :2], xy[:, :2], z[:, 0], xy[:, 2:], z[:, 1]])
    scene = Scene.of(names, solids, axis / 1000)
    _mark_plates(scene)
    _mark_terminals(scene, found)
    return scene


def rectangles(region: kdb.Region) -> Iterator[Rect]:
    """A region cut along horizontal lines, in nm."""
    for polygon in region.each_merged():
        whole = polygon.is_box()
        for part in [polygon] if whole else polygon.decompose_trapezoids(polygon.TD_htrapezoids):
            box = part.bbox()
            if whole or part.is_box():
                yield box.left, box.bottom, box.right, box.top
                continue
            points = [(p.x, p.y) for p in (edge.p1 for edge in part.each_edge())]
            low, high = ([x for x, y in points if y == at] for at in (box.bottom, box.top))
            run = max(abs(min(high) - min(low)), abs(max(high) - max(low)))
            steps = min(min(run, box.height()) // _STEP + 1, _STEPS)
            for y0, y1 in pairwise(np.linspace(box.bottom, box.top, steps + 1).round().tolist()):
                t = ((y0 + y1) / 2 - box.bottom) / box.height()
                x0, x1 = (round(end(low) * (1 - t) + end(high) * t) for end in (min, max))
                if x1 > x0:
                    yield x0, int(y0), x1, int(y1)


def _resistor_bodies(found: Extraction, table: np.ndarray) -> Iterator[np.ndarray]:
    """Each half of a resistor's body, on the net of the nearer end."""
    for layer in ("poly", *METALS):
        marks = ("poly.res", "poly.short") if layer == "poly" else (f"{layer}.res",)
        if not any(map(found.masks.drawn, marks)):
            continue
        ends = table[table[:, 1] == KIND[layer]]
        kind = KIND["resistor" if layer == "poly" else layer]
        for body in (found.masks[layer] - found.conductors[layer]).merged().each():
            b = body.bbox()
            near = (ends[:, 2:4] <= (b.right, b.top)) & (ends[:, 4:] >= (b.left, b.bottom))
            heads = ends[near.all(1)]
            for x0, y0, x1, y1 in rectangles(kdb.Region(body)) if len(heads) else ():
                x, y = (x0 + x1) / 2, (y0 + y1) / 2
                wide = [(x0, y0, x, y1), (x, y0, x1, y1)]
                for half in wide if x1 - x0 > y1 - y0 else [(x0, y0, x1, y), (x0, y, x1, y1)]:
                    centre = np.add(half[:2], half[2:]) / 2
                    gap = np.maximum(heads[:, 2:4] - centre, centre - heads[:, 4:]).max(1)
                    yield np.array([heads[gap.argmin(), 0], kind, *half])


def _axis(table: np.ndarray) -> float:
    """The x about which most rows of equal rectangles on different nets are centred."""
    if not len(table):
        return 0.0
    keys = np.column_stack([table[:, [1, 3, 5]], table[:, 4] - table[:, 2]])
    group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((table[:, 2], group))
    first = np.flatnonzero(np.diff(group[order], prepend=-1))
    left, right = table[order[first]], table[order[np.append(first[1:], len(order)) - 1]]
    votes = Counter(((left[:, 2] + right[:, 4]) / 2)[left[:, 0] != right[:, 0]].tolist())
    return votes.most_common(1)[0][0] if votes else float(table[:, 2].min())


def _mark_plates(scene: Scene) -> None:
    for plate, metal in (("capm", "met3"), ("cap2m", "met4")):
        below = np.flatnonzero(scene.kind == KIND[metal])
        for i in np.flatnonzero(scene.kind == KIND[plate]):
            centre = (scene.boxes[i, :2] + scene.boxes[i, 3:5]) / 2
            if len(under := scene.overlapping(below, np.tile(centre, 2))):
                scene.partner[i] = scene.net[under[0]]


def _mark_terminals(scene: Scene, found: Extraction) -> None:
    low = np.flatnonzero(np.isin(scene.kind, _TERMINAL_KINDS))
    x0, y0, _, x1, y1, _ = scene.boxes[low].T.copy()
    footprints = [np.zeros(4)]
    for island in found.masks["diff"].merged().interacting(found.masks["poly"]).each():
        b = island.bbox()
        rect = np.array([b.left, b.bottom, b.right, b.top]) / 1000 - (scene.axis, 0, scene.axis, 0)
        grown = rect + _TERMINAL_REACH * np.array([-1, -1, 1, 1])
        near = low[(x0 <= grown[2]) & (y0 <= grown[3]) & (x1 >= grown[0]) & (y1 >= grown[1])]
        own = scene.overlapping(near[np.isin(scene.kind[near], (KIND["gate"], KIND["diff"]))], rect)
        scene.device[near[np.isin(scene.net[near], scene.net[own])]] = len(footprints)
        footprints.append(grown)
    scene.footprints = np.array(footprints)
