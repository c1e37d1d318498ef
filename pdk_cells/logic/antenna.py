"""What the wires of a block's nets do to their gates while each metal is etched."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from pdk_cells.drawing.cell_layout import Exposure
from pdk_cells.logic.placement import Rows
from pdk_cells.logic.routing import Net, Router
from pdk_cells.logic.search import LEVELS, MET3
from pdk_cells.logic.tracks import TRACK
from pdk_cells.parts.groups import CellRows
from pdk_cells.sky130.devices import FETS
from pdk_cells.sky130.foundry_cells import SITE

#: The length of wire on each level that a square micrometre of gate can bear, µm, with a margin.
_BEARABLE = (450, 480, 195)
_NODE_UM = (SITE / 1000, TRACK / 1000, SITE / 1000)


@dataclass(frozen=True)
class Loads:
    """By the cell's site and row and its net: the gates' area, and whether a junction is there."""

    by_pin: Mapping[tuple[int, int, str], tuple[float, bool]]

    @classmethod
    def of(cls, block: CellRows, rows: Rows) -> "Loads":
        """Those of a placed block."""
        found = {}
        for part, cell in zip(block.cells, rows.cells, strict=False):
            for net in {*cell.nets.values()}:
                gates = [e.params for e in part.devices if e.model in FETS and e.nodes[1] == net]
                area = sum(p["w"] * p["l"] * p.get("m", 1) for p in gates)
                share = list(cell.nets.values()).count(net)
                found[cell.site, cell.row, net] = area / share, drains(part.devices, net)
        return cls(found)


def drains(devices: tuple, net: str) -> bool:
    """Whether some of a cell's devices have a junction on a net."""
    return any(net in (e.nodes[::2] if e.model in FETS else e.nodes) for e in devices)


def pieces(router: Router, loads: Loads, name: str, level: int) -> list[tuple[Exposure, list[int]]]:
    """What is joined of a net while a level is etched, each piece with its ends' nodes."""
    net: Net = router.nets[name]
    joined = DisjointSet(net.taken)
    for path in net.paths:
        low = path // router.plane <= level
        for node in path[low].tolist():
            joined.add(node)
        for pair in np.column_stack([path[1:], path[:-1]])[low[1:] & low[:-1]].tolist():
            joined.merge(*pair)
    ends = defaultdict(list)
    for end, node in zip(net.ends, net.taken, strict=False):
        at = (end.cell.site, end.cell.row, name) if end.cell else (-1, -1, name)
        ends[joined[node]].append((node, *loads.by_pin.get(at, (0.0, bool(end.cell)))))
    found = []
    for root, own in ends.items():
        nodes, areas, drained = zip(*own, strict=True)
        length = _NODE_UM[level] * sum(n // router.plane == level for n in joined.subset(root))
        found.append((Exposure(sum(areas), length, any(drained)), list(nodes)))
    return found


def protect(router: Router, loads: Loads) -> list[str]:
    """Ask for a jumper, or for less met3, on each net whose gates are at risk. Gives those nets."""
    weak = []
    for name, net in router.nets.items():
        for level in LEVELS:
            for exposure, nodes in pieces(router, loads, name, level):
                bearable = exposure.gate_um2 * _BEARABLE[level] * (5 if exposure.drained else 1)
                if 0 < bearable < exposure.metal_um:
                    net.jumpers += nodes if level < MET3 else []
                    net.spares_met3 |= level == MET3
                    weak.append(name)
    return list(dict.fromkeys(weak))
