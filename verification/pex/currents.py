"""What the devices' direct currents do in the wires: the supply's drop, and any overload."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pdk_cells.parts.netlist import WIRE_R, Netlist
from pdk_cells.sky130.wiring import MOST_AMPERES
from verification.extract import extract_layout
from verification.extract.devices import Place
from verification.pex.mesh import LAYERS, SHORT_OHMS, Mesher
from verification.pex.network import ResistiveNetwork

#: By a device's name in the extracted netlist, the current into each of its terminals.
Amperes = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Overload:
    """The place where a net is furthest over its limit on one layer."""

    net: str
    layer: str
    at_um: Place
    amperes: float
    limit_a: float

    @property
    def message(self) -> str:
        """The same in a sentence."""
        x, y = self.at_um
        return (
            f"{self.net} carries {self.amperes * 1e3:.3g} mA in {self.layer} near "
            f"({x:g}, {y:g}) µm, where the limit is {self.limit_a * 1e3:.3g} mA"
        )


def overloads(gds: str | Path, amperes: Amperes, top: str | None = None) -> list[Overload]:
    """Each wire and via that carries more direct current than SkyWater allows, the worst first.

    A device's fingers share its current equally, and a net's first pin takes what is left over.

    Args:
        gds: The layout.
        amperes: The current into each terminal of each device of its extracted netlist.
        top: The cell, if the file has several top cells.
    """
    weakest = min(MOST_AMPERES.values())
    if sum(max(map(abs, currents), default=0) for currents in amperes.values()) < weakest:
        return []
    found = extract_layout(gds, top, flat=True)
    mesher, over = Mesher(found), []
    for net, wired in list(mesher.devices.items()):
        names = [(device.element.name, i) for device, i in wired]
        drawn = {(name, i): amperes[name][i] for name, i in names if name in amperes}
        pins = [(pin.layer, pin.at) for pin in found.pins if pin.net == net and pin.layer in LAYERS]
        if sum(map(abs, drawn.values())) < weakest or not (mesh := mesher.mesh(net, pins[:1])):
            continue
        fed = np.zeros(len(mesh.at))
        for terminal, nodes in mesh.terminals.items():
            np.add.at(fed, nodes, -drawn.get(terminal, 0) / len(nodes))
        ohms = mesh.ohms.clip(SHORT_OHMS / 100)
        network = ResistiveNetwork(mesh.ends, ohms, len(fed))
        volts = network.volts(fed, network.anchors(mesh.pins))
        flows = abs(volts[mesh.ends[:, 0]] - volts[mesh.ends[:, 1]]) / ohms
        limits, layers = mesher.most_amperes(mesh)
        limits[mesh.ohms < SHORT_OHMS] = np.inf
        worst = {layers[i]: i for i in np.argsort(flows / limits) if flows[i] > limits[i]}
        for layer, i in worst.items():
            x, y = mesh.at[mesh.ends[i]].mean(0).round(2).tolist()
            over.append(Overload(net, layer, (x, y), float(flows[i]), float(limits[i])))
    return sorted(over, key=lambda overload: overload.limit_a / overload.amperes)


def supply_drop(
    netlist: Netlist, amperes: Amperes, supplies: Collection[str], grounds: Collection[str]
) -> float | None:
    """The most that any device loses on a supply, plus the most on a ground.

    It is `None` if the netlist has no resistance on those pins.
    """
    wires = [element for element in netlist.elements if element.model == WIRE_R]
    network, number = ResistiveNetwork.of(wires)
    if not (pins := [number[pin] for pin in (*supplies, *grounds) if pin in number]):
        return None
    fed: dict[str, float] = defaultdict(float)
    for element in (element for element in netlist.elements if element.name in amperes):
        for node, value in zip(element.nodes, amperes[element.name], strict=False):
            fed[node] -= value
    lost = abs(network.volts(np.array([fed[node] for node in number]), network.anchors(pins)))
    net = network.pieces
    rails = ([net[number[pin]] for pin in side if pin in number] for side in (supplies, grounds))
    return float(sum(lost[np.isin(net, side)].max(initial=0) for side in rails))
