"""SPICE that keeps its hierarchy."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from pdk_cells.parts.netlist import Element, Netlist, plain_name

#: The model of an element that stands for an instance while its nets are given plain names.
_CALL = "X"
_PINS_ON_A_LINE = 8


@dataclass(frozen=True)
class Call:
    """An instance's name, the name of its subcircuit, and the net on each of its pins in order."""

    name: str
    subcircuit: str
    nets: tuple[str, ...]


def subcircuit_text(own: Netlist, calls: Iterable[Call]) -> str:
    """The `.subckt` block of a circuit's own devices and its instances."""
    if not (calls := list(calls)):
        return own.spice()
    stand_ins = (Element(call.name, _CALL, call.nets) for call in calls)
    plain = replace(own, elements=(*stand_ins, *own.elements)).with_plain_nets()
    lines = [f".subckt {plain_name(own.name)}"]
    for first in range(0, len(plain.pins), _PINS_ON_A_LINE):
        lines.append(" ".join(("+", *plain.pins[first : first + _PINS_ON_A_LINE])))
    for call, element in zip(calls, plain.elements, strict=False):
        words = (f"X{call.name}", *element.nodes, call.subcircuit)
        lines.append(" ".join(map(plain_name, words)))
    lines += [element.spice() for element in plain.elements[len(calls) :]]
    return "\n".join([*lines, ".ends", ""])
