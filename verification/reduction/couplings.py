"""Weak couplings between stiff nets, as loads on both. They fill ngspice's matrix for nothing."""

from collections.abc import Collection
from dataclasses import replace

from pdk_cells.parts.netlist import WIRE_C, Element, Netlist, summed
from verification.sim.wires import net_of

#: Five times this moves `lcn`'s upper corner by a third of a per cent.
LEAST_COUPLING_F = 0.1e-15


def without_weak_couplings(netlist: Netlist, kept: Collection[str], ground: str) -> Netlist:
    """The netlist with each weak coupling grounded, unless it touches one of the nets `kept`."""
    elements: list[Element] = []
    for element in summed(netlist.elements):
        weak = element.model == WIRE_C and element.params["value"] < LEAST_COUPLING_F
        if weak and not any(net_of(node) in kept for node in element.nodes):
            elements += (replace(element, nodes=(node, ground)) for node in element.nodes)
        else:
            elements.append(element)
    return replace(netlist, elements=summed(elements))
