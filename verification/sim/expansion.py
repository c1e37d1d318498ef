"""A whole netlist as ngspice's own devices at one point, worked out once for all its decks."""

from collections.abc import Mapping
from dataclasses import dataclass

from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element, safe_names
from verification.sim.dut import Dut
from verification.sim.linear_resistors import fixed
from verification.sim.models import DeckDevice, Models, wire
from verification.sim.points import Point
from verification.sim.wires import net_of

#: An element, with its name and its nodes in the deck.
_Placed = tuple[Element, str, tuple[str, ...]]


@dataclass(frozen=True)
class Expansion:
    """The devices, in the netlist's order, and the `.model` lines that they use."""

    devices: list[DeckDevice]
    models: str
    #: All that the foundry's devices were worked out from, and those devices by element.
    made_of: object
    foundry: list[list[DeckDevice]]


def expand(
    dut: Dut, point: Point, celsius: float, gradient: float, like: Expansion | None = None
) -> Expansion:
    """The foundry's devices are taken from `like` if only wires and ties have changed."""
    elements = dut.netlist.elements
    names = safe_names(element.name for element in elements)
    if len(names) < len(elements):
        names = {}
    placed = [
        (element, names.get(element.name, f"e{i}"), tuple(map(dut.node, element.nodes)))
        for i, element in enumerate(elements)
    ]
    own = [each for each in placed if not _is_wire(each[0])]
    made_of = point, celsius, gradient, dut.linear_at, own
    if like and like.made_of == made_of:
        foundry, text = like.foundry, like.models
    else:
        models, supply_v = Models(point, celsius, gradient), dut.supply_v * point.supply
        foundry = [_expanded(models, each, dut.linear_at, supply_v) for each in own]
        text = models.spice()
    devices, waiting = [], iter(foundry)
    for element, name, nodes in placed:
        devices += [wire(element, name, nodes)] if _is_wire(element) else next(waiting)
    return Expansion(devices, text, made_of, foundry)


def _is_wire(element: Element) -> bool:
    return element.model in (WIRE_C, WIRE_R)


def _expanded(
    models: Models, placed: _Placed, linear_at: Mapping[str, float], supply_v: float
) -> list[DeckDevice]:
    element, _, nodes = placed
    devices, nets = models.expand(*placed), list(map(net_of, element.nodes))
    if not linear_at.keys() >= {*nets}:
        return devices
    volts = {node: linear_at[net] for node, net in zip(nodes, nets, strict=True)}
    return fixed(devices, volts, supply_v, models.ohms_of)
