"""Any view of a circuit as a PySpice subcircuit, for users' own test benches."""

from typing import Any

from pdk_cells.parts.netlist import Netlist, safe_names
from verification.sim.deck import DeckDevice, conditioned
from verification.sim.models import Models
from verification.sim.points import NOMINAL, Point


def _noisy(device: DeckDevice) -> str:
    """Its line. ngspice takes a resistor with a formula for noiseless, unless told otherwise."""
    return device.spice() + (" noisy=1" if device.kind == "r" and device.formula else "")


def subcircuit(netlist: Netlist, point: Point = NOMINAL) -> Any:
    """A PySpice `SubCircuit` with the netlist's pins, in order, and its models at `point` inside.

    It needs no library. Pseudo-resistors need `.options gmin=1e-19 pivtol=1e-30` around it.
    """
    from PySpice.Spice.Netlist import SubCircuit

    models = Models(point, 27 if point.temperature_c is None else point.temperature_c)
    nodes = safe_names(netlist.nets) | {"0": "0"}
    names = safe_names(element.name for element in netlist.elements)
    lines = [
        _noisy(conditioned(device))
        for e in netlist.elements
        for device in models.expand(e, names[e.name], tuple(nodes[net] for net in e.nodes))
    ]
    made = SubCircuit(safe_names([netlist.name])[netlist.name], *map(nodes.get, netlist.pins))
    made.raw_spice = "\n".join([*lines, models.spice(), ""])
    return made
