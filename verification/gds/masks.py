"""A layout's mask layers as regions, with the layers that follow from them."""

from collections.abc import Callable

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS
from verification.gds.reading import shapes_on

Region = kdb.Region

_DERIVED: dict[str, Callable[["Masks"], Region]] = {
    "active": lambda m: m["diff"] | m["tap"],
    "ndiff": lambda m: (m["diff"] & m["nsdm"]) - m["nwell"],
    "pdiff": lambda m: m["diff"] & m["psdm"] & m["nwell"],
    # Diffusion with the implant of its own well is a tap, whichever layer it is drawn on.
    "ntap": lambda m: m["active"] & m["nsdm"] & m["nwell"],
    "ptap": lambda m: (m["active"] & m["psdm"]) - m["nwell"],
    "gate": lambda m: m["poly"] & m["diff"],
    "pwell": lambda m: (m["dnwell"] | m["areaid.substrate_cut"]) - m["nwell"],
    "precision": lambda m: m["rpm"] | m["urpm"],
}


#: How far a precision resistor's marker may end from its contact, nm.
_MARKER_SLACK = 200


def outside_markers(m: "Masks") -> Region:
    """Where precision poly conducts unmarked: beyond its marker's end, or with no marker."""
    body = m["poly"] & m["poly.res"] & m["precision"]
    beyond = (body.edges() - m["poly"].edges()).extended_out(_MARKER_SLACK)
    bare = (m["poly"] & m["precision"]).not_interacting(m["poly.res"])
    return beyond.not_interacting(m["licon"]) + bare.interacting(m["licon"], 2)


class Masks(dict[str, Region]):
    """Regions by layer name, made when first asked for. With a `store` they keep the hierarchy."""

    def __init__(self, cell: kdb.Cell, store: kdb.DeepShapeStore | None = None) -> None:
        self.cell, self.store = cell, store

    def __missing__(self, name: str) -> Region:
        if name in _DERIVED:
            region = _DERIVED[name](self)
        elif self.store:
            region = Region(self.cell.begin_shapes_rec(self.layer(name)), self.store)
        else:
            region = Region()
            region.insert(shapes_on(self.cell, LAYERS[name]))
        self[name] = region
        return region

    def layer(self, name: str) -> int:
        """A drawn layer's index in the layout."""
        return self.cell.layout().layer(*LAYERS[name])

    def drawn(self, name: str) -> bool:
        """Whether the layout has anything on a drawn layer."""
        return not self.cell.bbox(self.layer(name)).empty()
