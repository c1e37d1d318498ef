"""A human-body discharge on each pin of a layout, through its extracted wires.

The protection is simulated with the resistance of every wire that it is on. The circuit behind it
is dead, so none of its nodes can leave the range of the points at which it meets those wires. That
range bounds the voltage on each of its gates, and is held against its thinnest oxide.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from pdk_cells.parts.esd import ESD
from pdk_cells.parts.netlist import WIRE_R, Element, Netlist, nets_of
from pdk_cells.sky130.devices import is_a, ratings_of
from pdk_cells.sky130.traits import Kind, Use
from topologies.circuit import Pin, Role
from verification.common.cores import side_by_side
from verification.extract import extract_layout
from verification.pex.mesh import Mesher
from verification.pex.network import ResistiveNetwork
from verification.pex.parasitics import attached
from verification.pex.resistance import network_of
from verification.sim.dut import Dut
from verification.sim.models import DeckDevice
from verification.sim.ngspice import Plot
from verification.sim.testbench import Testbench
from verification.sim.wires import net_of

#: The human body: its voltage, capacitance and resistance, and the inductance that gives its rise.
VOLTS, FARADS, OHMS, HENRIES = 2000.0, 100e-12, 1500.0, 7.5e-6
#: A gate oxide stands this many times its rating for so short a time.
MOST_OVER_RATING = 2.5
_PULSE_S = 300e-9
#: A link of the reduced wires is left out if it has more resistance than this, Ω.
_OPEN_OHMS = 1e5


@dataclass(frozen=True)
class Discharge:
    """One pulse between two pins, and the most that a gate oxide can then see."""

    pin: str
    against: str
    volts: float
    oxide_v: float
    rating_v: float
    #: The highest voltage between the two pins.
    pin_v: float

    @property
    def over_rating(self) -> float:
        """The oxide's voltage over its rating."""
        return self.oxide_v / self.rating_v


@dataclass(frozen=True)
class Network:
    """The protection on its wires, and how the rest of the circuit lies on those."""

    netlist: Netlist
    #: The nodes of the netlist, and from their voltages those of the points that the rest is on.
    nodes: tuple[str, ...]
    reach: np.ndarray
    #: The lowest rating of a gate oxide in the rest.
    rating_v: float


def discharges(gds: str | Path, top: str, supply: str, ground: str) -> list[Discharge]:
    """A pulse of each sign from each pin to the ground, and to the supply. The worst is first."""
    network = network_in(gds, top, supply, ground)
    pins = tuple(
        Pin(name=n, role=Role.GROUND if n == ground else Role.OTHER) for n in network.netlist.pins
    )
    tb = Testbench(Dut(network.netlist, pins))
    cases = [
        (pin, against, volts)
        for pin, against, volts in product(network.netlist.pins, (ground, supply), (VOLTS, -VOLTS))
        if pin not in (against, ground)
    ]
    found = side_by_side(lambda case: _discharge(tb, network, *case), cases)
    return sorted(found, key=lambda discharge: -discharge.over_rating)


def network_in(gds: str | Path, top: str, supply: str, ground: str) -> Network:
    """Extract the wires of the pins, of the nets behind their resistors, and of the rails."""
    found = extract_layout(gds, top, flat=True)
    elements = [device.element for device in found.devices]
    pins = tuple(dict.fromkeys(label.net for label in found.pins if label.net))
    signals = {*pins} - {supply, ground}
    series = [e for e in elements if is_a(e.model, Kind.RESISTOR) and signals & {*e.nodes[:2]}]
    wired = {*pins, *(net for e in series for net in e.nodes[:2])}

    def protects(e: Element) -> bool:
        diode = is_a(e.model, Kind.DIODE, Use.GENERAL) and wired >= {*e.nodes}
        return diode or e in series or any(net.startswith(ESD) for net in e.nodes)

    mesher = Mesher(found)
    networks = {
        net: mesh for net in sorted(wired) if (mesh := network_of(found, net, mesher=mesher))
    }
    own, rest = (
        [attached(e, networks) for e in elements if protects(e) == side] for side in (True, False)
    )
    kept = [node for node in dict.fromkeys((*pins, *nets_of(own))) if net_of(node) in wired]
    # Bodies are put on a rail's first node, which is its pad. In truth they are at the rest's taps.
    met = [n for n in nets_of(rest) if net_of(n) in wired and n not in (supply, ground)]
    wires, reach = _reduced(
        [wire for net in networks.values() for wire in net.resistors], kept, met
    )
    rating = min(_oxide_rating(e) for e in rest or own)
    return Network(Netlist(found.name, pins, (*own, *wires)), tuple(kept), reach, rating)


def _oxide_rating(element: Element) -> float:
    return min((v for *_, what, v in ratings_of(element.model) if "gate" in what), default=np.inf)


def _reduced(
    resistors: Sequence[Element], kept: Sequence[str], met: Iterable[str]
) -> tuple[list[Element], np.ndarray]:
    """The same wires between the `kept` nodes alone, and their shares in each node of `met`."""
    network, number = ResistiveNetwork.of(resistors, kept)
    links, shares = network.reduced(len(kept))
    wires = [
        Element(f"wire{i}_{j}", WIRE_R, (kept[i], kept[j]), {"value": 1 / links[i, j]})
        for i, j in np.argwhere(np.triu(links, 1) > 1 / _OPEN_OHMS).tolist()
    ]
    shares = shares[[number[node] for node in met if node in number]]
    return wires, np.unique(shares.round(3), axis=0)


def _with_series(device: DeckDevice) -> list[DeckDevice]:
    """A diode with its own resistance, which the other benches leave out. Amperes do feel it."""
    # The library gives it for a square metre, and the area in square micrometres.
    ohms = device.sheet_ohms * 1e12 / device.params.get("area", 1)
    if device.kind != "d" or not ohms:
        return [device]
    (anode, cathode), inner = device.nodes, f"{device.name}.junction"
    series = DeckDevice(f"r{device.name}", (anode, inner), device.element, params={"value": ohms})
    return [series, replace(device, nodes=(inner, cathode))]


def pulse(tb: Testbench, pin: str, against: str, volts: float) -> Plot:
    """The waveforms of one discharge into a circuit that has no sources."""
    node = tb.dut.node
    deck = tb.deck("discharge", signal="dc 0", transient=True, nodesets={})
    deck.options |= {"gmin": 1e-12, "reltol": 1e-3, "abstol": 1e-9, "chgtol": 1e-14, "vntol": 1e-5}
    deck.rated, deck.devices = (
        False,
        [part for device in deck.devices for part in _with_series(device)],
    )
    # A step behind an empty capacitor is the same as a charged one that is switched in.
    deck.circuit.V("tb_body", "tb_body", node(against), f"dc 0 pwl(0 0 1e-10 {volts:g})")
    deck.circuit.C("tb_body", "tb_body", "tb_skin", FARADS)
    deck.circuit.R("tb_body", "tb_skin", "tb_lead", OHMS)
    deck.circuit.L("tb_body", "tb_lead", node(pin), HENRIES)
    (plot,) = tb.run(deck, f"tran 1e-10 {_PULSE_S:g} 0 {_PULSE_S / 30:g} uic")
    return plot


def _discharge(tb: Testbench, network: Network, pin: str, against: str, volts: float) -> Discharge:
    node, plot = tb.dut.node, pulse(tb, pin, against, volts)
    waves = np.array([plot[node(net)] for net in network.nodes])
    waves -= waves.mean(axis=0)  # the shares are rounded, and must not multiply a common level
    span = float(np.ptp(network.reach @ waves, axis=0).max()) if len(network.reach) else 0.0
    pin_v = float(abs(plot[node(pin)] - plot[node(against)]).max())
    worst = Discharge(pin, against, volts, span, network.rating_v, pin_v)
    own = (
        replace(
            worst,
            oxide_v=float(abs(plot[node(e.nodes[a])] - plot[node(e.nodes[b])]).max()),
            rating_v=v,
        )
        for e in network.netlist.elements
        for a, b, what, v in ratings_of(e.model)
        if "gate" in what
    )
    return max((worst, *own), key=lambda discharge: discharge.over_rating)


def verdict(found: Sequence[Discharge]) -> Mapping[str, object]:
    """Some discharges as a check, with the worst on each pin."""
    worst = list({discharge.pin: discharge for discharge in reversed(found)}.values())[::-1]
    messages = [
        f"{hit.volts:+g} V on {hit.pin} against {hit.against} can put {hit.oxide_v:.3g} V on a "
        f"gate oxide, {hit.over_rating:.2f} times its rating; the limit is {MOST_OVER_RATING:g}"
        for hit in sorted(worst, key=lambda discharge: -discharge.over_rating)
        if not hit.over_rating < MOST_OVER_RATING
    ]
    return {
        "status": "fail" if messages else "pass",
        "messages": messages,
        "over_rating": found[0].over_rating,
        "discharges": [vars(discharge) for discharge in worst],
    }
