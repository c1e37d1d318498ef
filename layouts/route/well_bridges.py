"""Joining the n-wells of neighbouring cells that are on the same supply."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import klayout.db as kdb

from pdk_cells.drawing.cell_layout import Instance
from pdk_cells.sky130.rules import RULES


def join_wells(instances: Sequence[Instance], nets: Collection[str]) -> dict[str, kdb.Region]:
    """The n-well and thick oxide that close each gap too narrow to leave between two such wells.

    No other cell fits in such a gap, so the bridges can crowd nothing.
    """
    wells: dict[tuple[str, bool], kdb.Region] = defaultdict(kdb.Region)
    for instance in instances:
        cell = instance.cell_layout
        for box, net in cell.wells if "nwell" in cell.tiled else ():
            if net in nets:
                wells[net, "hvi" in cell.tiled].insert(
                    kdb.Box(*box).transformed(instance.transform)
                )
    bridges = {"nwell": kdb.Region(), "hvi": kdb.Region()}
    for (_, thick), region in wells.items():
        reach = RULES["nwell.8" if thick else "nwell.2a"] // 2
        for layer in ("nwell", "hvi")[: 1 + thick]:
            bridges[layer] += region.sized(reach).merged().sized(-reach)
    return bridges
