"""The fingers, plates and segments that a layout has for each part of its schematic."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import klayout.db as kdb
import numpy as np
from scipy.spatial import KDTree

from pdk_cells.parts.netlist import Netlist
from pdk_cells.sky130.devices import DEVICES
from pdk_cells.sky130.traits import Kind
from verification.extract import Extraction
from verification.lvs.check import counterparts

#: The masks whose shapes are the units of each kind of device.
_SHAPES = {
    Kind.FET: ("gate",),
    Kind.CAPACITOR: ("capm", "cap2m"),
    Kind.RESISTOR: ("poly.res", "diff.res"),
    Kind.BIPOLAR: ("pnp", "npn"),
}


@dataclass(frozen=True)
class Units:
    """A row for each unit, µm."""

    centres: np.ndarray
    sizes: np.ndarray
    #: The share of each that met1 covers.
    covered: np.ndarray
    #: How many gates lie in series in each finger of a MOSFET.
    series: int


def units_by_part(
    found: Extraction, schematic: Netlist, owners: Mapping[str, str]
) -> dict[str, Units]:
    """Those of the parts that `owners` gives for the schematic's elements, in a flat extraction.

    A part that acts as one with another, as two in parallel do, can't be told and is left out.
    """
    drawn = {device.element.name: device.places for device in found.devices}
    places: dict[str, list[tuple[float, float]]] = defaultdict(list)
    kinds, mixed, series = {}, set(), Counter[str]()
    for ours, theirs in counterparts(found, schematic):
        parts = {owners.get(name) for name in theirs.members}
        if len(parts) > 1:
            mixed |= parts
        elif part := parts.pop():
            places[part] += [place for name in ours.members for place in drawn[name]]
            kinds[part] = DEVICES[ours.model].kind
            series[part] += kinds[part] == Kind.FET
    shapes = {kind: _Shapes(found, kind) for kind in {*kinds.values()} & _SHAPES.keys()}
    return {
        part: shapes[kinds[part]].at(np.array(places[part]), series[part] or 1)
        for part in places
        if part not in mixed and kinds[part] in shapes
    }


class _Shapes:
    def __init__(self, found: Extraction, kind: Kind) -> None:
        masks = [
            found.masks[name] for name in _SHAPES[kind] if name == "gate" or found.masks.drawn(name)
        ]
        self._boxes = [shape.bbox() for mask in masks for shape in mask.merged().each()]
        self._tree = KDTree([(box.center().x, box.center().y) for box in self._boxes])
        self._metal = kdb.Shapes()
        if kind == Kind.FET:
            self._metal.insert(found.masks["met1"].merged().decompose_trapezoids_to_region())

    def at(self, places: np.ndarray, series: int) -> Units:
        boxes = [self._boxes[i] for i in self._tree.query(1000 * places)[1]]
        sizes = np.array([(box.width(), box.height()) for box in boxes]) / 1000
        covered = [
            sum((piece.bbox() & box).area() for piece in self._metal.each_overlapping(box))
            / box.area()
            for box in boxes
        ]
        return Units(places, sizes, np.array(covered), series)
