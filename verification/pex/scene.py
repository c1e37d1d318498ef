"""A layout's conductors as boxes in space, each with its net and its layer."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import klayout.db as kdb
import numpy as np
import shapely

from pdk_cells.sky130 import stack
from pdk_cells.sky130.layers import METALS
from pdk_cells.sky130.wiring import Wiring, stack_of
from verification.extract import Extraction
from verification.extract.recognise import SUBSTRATE


def _heights(wires: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    return {
        "substrate": (-1.0, 0.0),
        "well": (-0.1, 0.001),
        "gate": (0.0, wires["poly"][1]),
        "resistor": wires["poly"],
        "tap": wires["diff"],
        **wires,
        "capm.via": (wires["capm"][1], wires["via3"][1]),
        "cap2m.via": (wires["cap2m"][1], wires["via4"][1]),
    }


#: What a box can be. A gate reaches down to the substrate, so that it hides the silicon below.
HEIGHTS = _heights(stack.HEIGHTS)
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
    #: The height of the poly's underside. Below it, a gate's box only hides the silicon below.
    gate_foot: float = stack.HEIGHTS["poly"][0]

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


def build_scene(
    found: Extraction, omit: Mapping[str, kdb.Region] | None = None, wiring: Wiring = "typical"
) -> Scene:
    """The scene of a flat extraction, less the shapes in `omit` on each layer."""
    names, made = [SUBSTRATE, *sorted(set(found.nets) - {SUBSTRATE})], stack_of(wiring)
    growth = {kind: round(1000 * made.growth.get(kind, 0)) for kind in KINDS}
    used = {name for name, region in found.conductors.items() if not region.is_empty()}
    layers = {kind: sorted(used.intersection(_SOURCES.get(kind, (kind,)))) for kind in KINDS}
    regions: list[tuple[int, str, kdb.Region]] = []
    for number, name in enumerate(names):
        for kind in filter(layers.get, KINDS) if name in found.nets else ():
            region = sum((found.shapes(name, layer) for layer in layers[kind]), kdb.Region())
            if not region.is_empty():
                regions.append((number, kind, region))
    active = _Islands(found.masks["active"])
    omitted = {kind: _Islands(region) for kind, region in (omit or {}).items()}
    rows: list[tuple] = []
    for number, kind, drawn in regions:
        region = drawn.sized(growth[kind]) if growth[kind] else drawn
        if kind in omitted:
            region = region - omitted[kind].near(drawn).sized(max(growth[kind], 0))
        if kind == "poly":  # a gate keeps its drawn length, which its device's model corrects
            below = active.near(drawn)
            rows += [(number, KIND["gate"], *r) for r in rectangles(drawn & below)]
            region = region - below
        rows += [(number, KIND[kind], *r) for r in rectangles(region)]
    table = np.array(rows, dtype=float).reshape(-1, 6)
    table = np.vstack([table, *_resistor_bodies(found, table, growth)])
    table = table[np.lexsort(table.T[::-1])]
    axis = _axis(table)
    table[:, [2, 4]] -= axis
    across = (table[:, 2] < 0) & (table[:, 4] > 0)
    right = table[across]
    right[:, 2], table[across, 4] = 0, 0
    table = np.vstack([table, right])
    z, xy = np.array([*_heights(made.heights).values()]), table[:, 2:] / 1000
    z = z[table[:, 1].astype(int)]
    solids = np.column_stack([table[:, :2], xy[:, :2], z[:, 0], xy[:, 2:], z[:, 1]])
    scene = Scene.of(names, solids, axis / 1000)
    scene.dielectrics, scene.gate_foot = made.dielectrics, made.heights["poly"][0]
    _mark_plates(scene)
    _mark_terminals(scene, found)
    return scene


def touching(rects: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The pairs of a row of `rects` and a row of `others` that touch, as two rows, in order."""
    tree = shapely.STRtree(shapely.box(*others.reshape(-1, 4).T))
    pairs = tree.query(shapely.box(*rects.reshape(-1, 4).T))
    return pairs[:, np.lexsort(pairs[::-1])]


def corners_of(box: kdb.Box) -> Rect:
    """A box as a row of numbers."""
    return box.left, box.bottom, box.right, box.top


class _Islands:
    """A layer's polygons, of which a net needs only the few that lie near it."""

    def __init__(self, region: kdb.Region) -> None:
        self._cell = (layout := kdb.Layout()).create_cell("islands")
        self._layout, self._layer = layout, layout.layer()
        self._cell.shapes(self._layer).insert(region.merged())

    def near(self, region: kdb.Region) -> kdb.Region:
        shapes = self._cell.begin_shapes_rec_touching(self._layer, region.bbox().enlarged(500))
        return kdb.Region(shapes)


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


def _resistor_bodies(
    found: Extraction, table: np.ndarray, growth: Mapping[str, int]
) -> Iterator[np.ndarray]:
    """Each half of a resistor's body, on the net of the nearer end."""
    for layer in ("poly", *METALS):
        marks = ("poly.res", "poly.short") if layer == "poly" else (f"{layer}.res",)
        if not any(map(found.masks.drawn, marks)):
            continue
        ends = table[table[:, 1] == KIND[layer]]
        kind = KIND["resistor" if layer == "poly" else layer]
        bodies = list((found.masks[layer] - found.conductors[layer]).merged().each())
        reach = max(-growth[layer], 0)
        near = touching(
            np.array([corners_of(b.bbox().enlarged(reach)) for b in bodies]), ends[:, 2:]
        )
        firsts = np.searchsorted(near[0], np.arange(len(bodies) + 1))
        for body, (first, last) in zip(bodies, pairwise(firsts), strict=True):
            heads = ends[near[1, first:last]]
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
    outlines = scene.boxes[:, [0, 1, 3, 4]]
    for plate, metal in (("capm", "met3"), ("cap2m", "met4")):
        tops, below = (np.flatnonzero(scene.kind == KIND[name]) for name in (plate, metal))
        centres = (outlines[tops, :2] + outlines[tops, 2:]) / 2
        top, under = touching(np.tile(centres, 2), outlines[below if len(tops) else tops])
        scene.partner[tops[top]] = scene.net[below[under]]


def _mark_terminals(scene: Scene, found: Extraction) -> None:
    low = np.flatnonzero(np.isin(scene.kind, _TERMINAL_KINDS))
    islands = found.masks["diff"].merged().interacting(found.masks["poly"]).each()
    rects = np.array([corners_of(island.bbox()) for island in islands]).reshape(-1, 4) / 1000
    rects -= (scene.axis, 0, scene.axis, 0)
    grown = rects + _TERMINAL_REACH * np.array([-1, -1, 1, 1])
    island, near = touching(grown, scene.boxes[low][:, [0, 1, 3, 4]])
    near = low[near]
    boxes, rect = scene.boxes[near], rects[island]
    own = (boxes[:, :2] <= rect[:, 2:]).all(1) & (boxes[:, 3:5] >= rect[:, :2]).all(1)
    own &= np.isin(scene.kind[near], (KIND["gate"], KIND["diff"]))
    pairs = island * len(scene.names) + scene.net[near]
    wired = np.isin(pairs, pairs[own])
    np.maximum.at(scene.device, near[wired], island[wired].astype(np.int32) + 1)
    scene.footprints = np.vstack([np.zeros(4), grown])
