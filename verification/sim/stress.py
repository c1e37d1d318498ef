"""The voltages across each device, against its ratings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element
from pdk_cells.sky130.devices import DEVICES, ratings_of
from pdk_cells.sky130.traits import MOST_FORWARD_V, Mosfet, Polarity
from topologies.circuit import Role
from verification.sim.dut import Dut
from verification.sim.wires import net_of

_FORWARD = "source to body, forward"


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
    roles, found = {pin.name: pin.role for pin in dut.pins}, []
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
                float(volts),
                most,
            )
            for a, b, terminals, volts, most in _across(element, waves, roles)
        ]
        found += [max(own, key=lambda stress: stress.share)] if own else []
    return sorted(found, key=lambda stress: -stress.share)


def _across(
    element: Element, waves: Sequence[Any], roles: Mapping[str, Role]
) -> Iterator[tuple[int, int, str, float, float]]:
    """Each two rated terminals and their names, with the most volts on them and their rating."""
    for a, b, terminals, most in ratings_of(element.model):
        if waves[a] is not None and waves[b] is not None:
            yield a, b, terminals, np.max(np.abs(np.subtract(waves[a], waves[b]))), most
    fet = DEVICES.get(element.model)
    if isinstance(fet, Mosfet) and all(waves[i] is not None for i in (0, 2, 3)):
        # The source is whichever end is the less reverse biased. An NMOS's lies above its body.
        sign = 1 if fet.polarity is Polarity.N else -1
        ends = {end: sign * np.subtract(waves[end], waves[3]) for end in (2, 0)}
        source = np.minimum(*ends.values())
        end = min(ends, key=lambda end: np.min(ends[end]))
        yield end, 3, "source to body", np.max(source), fet.reverse_v
        # In a transient, a junction may clamp an inner net, as a pseudo-resistor's does. A pin must
        # still not drive current through one into a rail, which could latch the chip up.
        if np.size(source) == 1:
            yield end, 3, _FORWARD, -np.min(source), fet.forward_v
        elif roles.get(net_of(element.nodes[3])) in (Role.SUPPLY, Role.GROUND):
            for end in (end for end in ends if net_of(element.nodes[end]) in roles):
                yield end, 3, _FORWARD, -np.min(ends[end]), MOST_FORWARD_V


def over_ratings(found: list[Stress], when: str) -> list[str]:
    """A sentence on the worst of the devices that are over a rating, if any is."""
    if not (over := [stress for stress in found if stress.share > 1 + 1e-6]):
        return []
    worst, more = over[0], len(over) - 1
    others = f"; {more} more devices are over theirs" if more else ""
    return [
        f"{worst.device}, a {worst.model}, has {worst.volts:.3g} V from {worst.terminals} "
        f"({' to '.join(worst.nets)}) {when}, over its rating of {worst.rating_v:g} V{others}"
    ]
