"""The lengths of diffusion beside each gate, from which the models take its stress."""

from dataclasses import replace

import klayout.db as kdb
import numpy as np
from scipy.spatial import KDTree

from pdk_cells.parts.netlist import Element
from pdk_cells.parts.unit_fingers import DiffusionLengths, mean_lengths, with_lengths
from pdk_cells.sky130.devices import kind_of
from pdk_cells.sky130.traits import Kind
from verification.extract import Extraction
from verification.gds.masks import Masks


def stressed_devices(found: Extraction) -> list[Element]:
    """The devices of a flat extraction, each with its place, and a MOSFET with `sa` and `sb`."""
    gates = _lengths_by_gate(found.masks)
    middles, lengths = KDTree(np.array(list(gates)).reshape(-1, 2)), list(gates.values())
    elements, middle = [], found.masks.cell.dbbox().center()
    for device in found.devices:
        x, y = (np.mean(device.places, axis=0) - (middle.x, middle.y)).round(3).tolist()
        element = replace(device.element, at=(x, y))
        if kind_of(element.model) == Kind.FET:
            fingers = [lengths[i] for i in middles.query(device.places)[1]]
            mean = mean_lengths(fingers, element.params["l"])
            element = replace(element, params=with_lengths(element.params, mean))
        elements.append(element)
    return elements


def _lengths_by_gate(masks: Masks) -> dict[tuple[float, float], DiffusionLengths]:
    """By the middle of each gate, µm. A tap that abuts the diffusion is part of its island."""
    gates = kdb.Shapes()
    for gate in masks["gate"].merged().each():
        gates.insert(gate)
    found = {}
    for island in masks["active"].merged().each():
        for shape in gates.each_overlapping(island.bbox()):
            gate = shape.polygon
            if island.inside(next(gate.each_point_hull())):
                middle = gate.bbox().center()
                found[middle.x / 1000, middle.y / 1000] = _lengths(gate, island)
    return found


def _lengths(gate: kdb.Polygon, island: kdb.Polygon) -> DiffusionLengths:
    """The mean over the gate's width. The models know no bent gate, so that has none."""
    if not gate.is_box():
        return 0, 0
    box = gate.bbox()
    beside = (kdb.Point(x, box.center().y) for x in (box.left - 1, box.right + 1))
    if not any(map(island.inside, beside)):  # the current runs up and down
        box, island = box.transformed(kdb.Trans.M45), island.transformed(kdb.Trans.M45)
    outline = island.bbox()
    if island.is_box():
        lanes = [outline]
    else:
        across = kdb.Box(outline.left, box.bottom, outline.right, box.top)
        band = kdb.Region(island) & kdb.Region(across)
        slices = (part.bbox() for part in band.decompose_trapezoids_to_region().each())
        lanes = [lane for lane in slices if lane.overlaps(box)]
    # A gate that ends flush with its island has the trench right beside it.
    sides = [
        (max(box.left - lane.left, 1) / 1000, max(lane.right - box.right, 1) / 1000)
        for lane in lanes
    ]
    return mean_lengths(sides, box.width() / 1000, [lane.height() for lane in lanes])
