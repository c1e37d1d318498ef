"""Joining the n-wells of neighbouring cells that are on the same supply."""

from collections.abc import Collection, Sequence
from itertools import combinations

import klayout.db as kdb

from pdk_cells import grid
from pdk_cells.cell_layout import Instance
from pdk_cells.grid import PITCH
from pdk_cells.sky130.rules import RULES

#: Wells farther apart than this, nm, stay separate.
_REACH = 4500


def join_wells(instances: Sequence[Instance], nets: Collection[str]) -> dict[str, kdb.Region]:
    """The n-well and thick-oxide shapes that bridge wells which face each other closely."""
    instances = [i for i in instances if i.drawing.netlist.elements]  # a frame crowds nothing
    clearance = RULES["hv.nwell.1"]
    outlines = [kdb.Box(*grid.grown(grid.scaled(i.extent), PITCH // 2)) for i in instances]
    wells = {
        n: (kdb.Box(*box).transformed(instance.transform), net, instance.drawing.has("hvi"))
        for n, instance in enumerate(instances)
        for box, net in instance.drawing.wells
        if net in nets and len(instance.drawing.wells) == 1
    }
    bridges = {"nwell": kdb.Region(), "hvi": kdb.Region()}
    isolated = [outlines[n] for n, i in enumerate(instances) if i.drawing.has("dnwell")]
    for a, b in combinations(wells, 2):
        bridge = _between(wells[a][0], wells[b][0])
        if bridge is None or wells[a][1:] != wells[b][1:]:
            continue
        near = bridge.enlarged(clearance)
        others = [box for n, box in enumerate(outlines) if n not in (a, b)]
        crowded = any(near.overlaps(box) for box in others)
        crowded |= any(bridge.enlarged(RULES["nwell.7"]).overlaps(box) for box in isolated)
        if not crowded and bridges["nwell"].overlapping(kdb.Region(near)).is_empty():
            for layer in ("nwell", "hvi") if wells[a][2] else ("nwell",):
                bridges[layer].insert(bridge)
    return bridges


def _between(a: kdb.Box, b: kdb.Box) -> kdb.Box | None:
    """The gap between two boxes that face each other over a well's width or more."""
    left, right = max(a.left, b.left), min(a.right, b.right)
    bottom, top = max(a.bottom, b.bottom), min(a.top, b.top)
    facing, apart = max(right - left, top - bottom), max(left - right, bottom - top)
    if facing >= 2 * RULES["nwell.1"] and apart <= _REACH:
        return kdb.Box(left, bottom, right, top)
    return None
