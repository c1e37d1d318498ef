"""The direct current into each terminal of each device."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from pdk_cells.parts.netlist import WIRE_C, WIRE_R
from verification.sim.deck import NO_TRANSIENT_OP
from verification.sim.dut import Dut
from verification.sim.models import DeckDevice
from verification.sim.ngspice import Plot
from verification.sim.testbench import Testbench

_SAVED = {"m": ("id",), "d": ("id",), "r": ("i",), "q": ("ic", "ib", "ie")}


def terminal_amperes(
    dut: Dut, devices: Iterable[DeckDevice], currents: Mapping[str, list[float]]
) -> dict[str, list[float]]:
    """By element of the netlist, from the `currents` into the nodes of the deck's devices.

    `devices` are as the test bench first expanded them, so their nodes are the netlist's own.
    """
    into: dict[tuple[str, str], float] = defaultdict(float)
    for device in devices:
        for node, amperes in zip(device.nodes, currents.get(device.name, ()), strict=False):
            into[device.element, node] += amperes
    parts = (e for e in dut.netlist.elements if e.model not in (WIRE_C, WIRE_R))
    return {e.name: [into.pop((e.name, dut.node(net)), 0.0) for net in e.nodes] for e in parts}


def channel_amperes(plot: Plot, device: DeckDevice) -> np.ndarray:
    """The current into a MOSFET's drain. ngspice gives only its size."""
    forward = np.sign((plot[device.nodes[0]] - plot[device.nodes[2]]).real)
    return forward * abs(plot[f"@{device.name}[id]"])


def at_rest(tb: Testbench) -> dict[str, list[float]]:
    """By element, at the operating point."""
    deck = tb.deck("currents")
    # A resistor that is a formula lies between two plain ones, which carry its current.
    asked = [
        d for d in tb.devices if d.kind in _SAVED and not d.formula and "value" not in d.params
    ]
    deck.saved = ["all", *(f"@{d.name}[{key}]" for d in asked for key in _SAVED[d.kind])]
    deck.at_rest, currents = False, {}
    (plot,) = tb.run(deck, NO_TRANSIENT_OP, "op")
    for device in asked:
        own = [float(plot[f"@{device.name}[{key}]"][0].real) for key in _SAVED[device.kind]]
        if device.kind == "m":
            own = [amperes := float(channel_amperes(plot, device)[0]), 0.0, -amperes]
        currents[device.name] = own if own[1:] else [own[0], -own[0]]
    return terminal_amperes(tb.dut, tb.devices, currents)
