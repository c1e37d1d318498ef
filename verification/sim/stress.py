"""The voltages across each device, against its ratings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdk_cells.netlist import WIRE_C, WIRE_R
from pdk_cells.sky130.ratings import ratings_of
from verification.sim.dut import Dut
from verification.sim.wires import net_of


@dataclass(frozen=True)
class Stress:
    """The two terminals of one device that come nearest to their rating, or go furthest over."""

    device: str
    model: str
    terminals: str
    nets: tuple[str, str]
    volts: float
    rating_v: float

    @property
    def share(self) -> float:
        """The voltage over the rating."""
        return self.volts / self.rating_v


def stresses(dut: Dut, volts: Mapping[str, Any]) -> list[Stress]:
    """Each rated device, the worst first. `volts` are levels or waveforms by node of the deck."""
    # A deck may have joined the ends of a short wire, so any node of a net stands in for the rest.
    known = {net_of(node): wave for node, wave in volts.items()} | dict(volts) | {"0": 0.0}
    known |= dict.fromkeys((net.lower() for net, node in dut.nodes.items() if node == "0"), 0.0)
    found = []
    for element in (e for e in dut.netlist.elements if e.model not in (WIRE_C, WIRE_R)):
        waves: list[Any] = [
            known.get(n, known.get(net_of(n))) for n in map(dut.node, element.nodes)
        ]
        own = [
            Stress(
                element.name,
                element.model,
                terminals,
                (net_of(element.nodes[a]), net_of(element.nodes[b])),
                float(np.max(np.abs(np.subtract(waves[a], waves[b])))),
                most,
            )
            for a, b, terminals, most in ratings_of(element.model)
            if waves[a] is not None and waves[b] is not None
        ]
        found += [max(own, key=lambda stress: stress.share)] if own else []
    return sorted(found, key=lambda stress: -stress.share)


def over_ratings(found: list[Stress], when: str) -> list[str]:
    """A sentence on the worst of the devices that are over a rating, if any is."""
    if not (over := [stress for stress in found if stress.share > 1 + 1e-6]):
        return []
    it, others = over[0], f"; {len(over) - 1} more devices are over theirs" * (len(over) > 1)
    return [
        f"{it.device}, a {it.model}, has {it.volts:.3g} V from {it.terminals} "
        f"({' to '.join(it.nets)}) {when}, over its rating of {it.rating_v:g} V{others}"
    ]
