"""A layout's conductors as boxes in space, each with its net and what it is part of."""

from collections.abc import Iterator
from dataclasses import dataclass

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray

from pdk_cells.sky130.stack import HEIGHTS
from verification.extract import Extraction

#: What a box is. A `PLATE` is a MiM's top; the metal that it lies on is `UNDER_PLATE`.
WIRE, POLY, GATE, JUNCTION, WELL, PLATE, UNDER_PLATE = range(7)
#: Slanted edges become stairs with steps this high, nm.
_STAIR = 50

_JUNCTIONS = ("nsd", "psd", "ntap", "ptap")
_PLATES = {"capm": "met3", "cap2m": "met4"}


def _held() -> NDArray[np.bool_]:
    """Between which kinds of box the device models already hold the capacitance."""
    held = np.zeros((7, 7), bool)
    for a, b in ((GATE, JUNCTION), (POLY, JUNCTION), (JUNCTION, JUNCTION), (PLATE, UNDER_PLATE)):
        held[a, b] = held[b, a] = True
    held[WELL, [GATE, JUNCTION, WELL]] = held[[GATE, JUNCTION], WELL] = True
    return held


HELD = _held()


@dataclass(frozen=True)
class Solids:
    """Boxes over a grounded plane at z = 0, whose net is the last."""

    nets: tuple[str, ...]
    #: Low x, y, z and high x, y, z of each box, µm.
    boxes: NDArray[np.float64]
    net: NDArray[np.int32]
    kind: NDArray[np.int32]


def solids_of(found: Extraction, plane: str) -> Solids:
    """The conductors of a flat extraction, over a plane named `plane`."""
    rows, masks = [], found.masks
    gates = _flat(masks["poly"] & masks["active"])
    roofs = {metal: _flat(masks[plate]).sized(300) for plate, metal in _PLATES.items()}
    for number, net in enumerate(found.nets):
        for layer in found.conductors:
            shapes = found.shapes(net, layer)
            if not shapes.is_empty():
                for region, kind, (low, high) in _parts(layer, shapes, gates, roofs):
                    rows += [
                        (x0, y0, low, x1, y1, high, number, kind)
                        for x0, y0, x1, y1 in _rectangles(region)
                    ]
    table = np.array(rows, np.float64).reshape(-1, 8)
    net_of, kind_of = table[:, 6:].T.astype(np.int32)
    return Solids((*found.nets, plane), table[:, :6].copy(), net_of.copy(), kind_of.copy())


def _flat(region: kdb.Region) -> kdb.Region:
    return region.dup().flatten()


def _parts(
    layer: str, shapes: kdb.Region, gates: kdb.Region, roofs: dict[str, kdb.Region]
) -> Iterator[tuple[kdb.Region, int, tuple[float, float]]]:
    if layer in ("nwell", "pwell"):
        yield shapes, WELL, (-0.1, 0.002)
    elif layer in _JUNCTIONS:
        yield shapes, JUNCTION, HEIGHTS["diff"]
    elif layer == "poly":
        on, off = shapes.andnot(gates)
        yield on, GATE, (0.0, HEIGHTS["poly"][1])  # with the channel, which hides its underside
        yield off, POLY, HEIGHTS["poly"]
    elif layer in _PLATES:
        yield shapes, PLATE, HEIGHTS[layer]
    elif layer.endswith(".via"):
        plate = layer.removesuffix(".via")
        yield shapes, WIRE, (HEIGHTS[plate][1], HEIGHTS["via3" if plate == "capm" else "via4"][1])
    elif layer in roofs and not roofs[layer].is_empty():
        on, off = shapes.andnot(roofs[layer])
        yield on, UNDER_PLATE, HEIGHTS[layer]
        yield off, WIRE, HEIGHTS[layer]
    elif layer in HEIGHTS:
        yield shapes, WIRE, HEIGHTS[layer]


def _rectangles(region: kdb.Region) -> Iterator[tuple[float, float, float, float]]:
    for polygon in region.each_merged():
        whole = polygon.is_box()
        for piece in (
            [polygon] if whole else polygon.decompose_trapezoids(kdb.Polygon.TD_htrapezoids)
        ):
            box = piece.bbox()
            if whole or piece.is_box():
                yield box.left / 1e3, box.bottom / 1e3, box.right / 1e3, box.top / 1e3
                continue
            sides = [edge for edge in piece.each_edge() if edge.dy()]
            stairs = np.linspace(box.bottom, box.top, -(-box.height() // _STAIR) + 1)
            for low, high in zip(stairs, stairs[1:], strict=False):
                xs = [e.x1 + e.dx() * ((low + high) / 2 - e.y1) / e.dy() for e in sides]
                yield min(xs) / 1e3, low / 1e3, max(xs) / 1e3, high / 1e3
