"""The layers that the rules read."""

from collections.abc import Callable

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS, METALS, Layer, pin_layer
from pdk_cells.sky130.mask_layers import DROPPED
from verification.gds.masks import Masks, Region

WIRED = ("poly", *METALS)
#: With the layers that only the rules know of.
DRAWN: dict[str, Layer] = LAYERS | {
    "areaid.module_cut": (81, 10),
    "ncm": (92, 44),
    "rdl": (74, 20),
    "thkox": (75, 21),
    **{f"{name}.pin": pin_layer(name) for name in WIRED},
    **{f"{name}.drop": layer for name, layer in DROPPED.items()},
}

_DERIVED: dict[str, Callable[["Layers"], Region]] = {
    "varactor": lambda m: m["poly"] & m["tap"] & m["nwell"],
    "resistor": lambda m: m["poly"] & m["poly.res"],
    "hv.nwell": lambda m: m["nwell"] & m["hvi"],
    "hv.ndiff": lambda m: m["ndiff"] & m["hvi"],
}


class Layers(Masks):
    """A cell's masks, or those of their shapes that touch a window."""

    def __init__(
        self,
        cell: kdb.Cell,
        store: kdb.DeepShapeStore | None = None,
        window: kdb.Box | None = None,
    ) -> None:
        super().__init__(cell, store)
        self.window = window
        #: By cut layer: the cuts, with each faultless row of them drawn as one bar.
        self.bars: dict[str, Region] = {}

    def __missing__(self, name: str) -> Region:
        if name in _DERIVED:
            region = _DERIVED[name](self)
        elif name not in DRAWN:
            return super().__missing__(name)
        else:
            shapes = self.cell.begin_shapes_rec(self.layer(name))
            shapes.shape_flags = kdb.Shapes.SRegions
            if self.window:
                shapes.region = self.window
            region = Region(shapes, self.store) if self.store else Region()
            if not self.store:
                region.insert(shapes)
        self[name] = region
        return region

    def layer(self, name: str) -> int:
        """A drawn layer's index in the layout."""
        return self.cell.layout().layer(*DRAWN[name])

    def joined(self, cut: str) -> Region:
        """Few shapes that cover a cut layer and connect just what it connects."""
        return self.bars[cut] if cut in self.bars else self[cut]
