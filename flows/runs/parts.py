"""A circuit's parts and their sizes, as a run records them."""

from flows.common.quantities import show
from flows.runs.results import PartJson
from pdk_cells.parts.primitives import Capacitor, Fet, Part, PseudoResistor, Resistor
from pdk_cells.parts.special import Combs, StandardCell
from topologies.circuit import Circuit


def parts_of(circuit: Circuit) -> dict[str, list[PartJson]]:
    """The parts of a circuit and of each distinct one that it places, by that circuit's name."""
    found = {circuit.name: [*map(_described, circuit.parts.values())]} if circuit.parts else {}
    for placed in circuit.subcircuits.values():
        found |= parts_of(placed)
    return found


def _described(part: Part) -> PartJson:
    device = getattr(part, "model", type(part).__name__.lower())
    device = part.cell if isinstance(part, StandardCell) else device
    ends = [getattr(part, terminal) for terminal in part.terminals]
    nets = [*filter(None, ends)] or [*part.nets]
    return {"name": part.name, "device": device, "size": _size(part), "nets": nets}


def _size(part: Part) -> str:
    """A value, or else the whole width over the length of all that are in series."""
    match part:
        case Capacitor() | Combs():
            return show(float(f"{part.farads:.3g}"), "F")
        case Resistor():
            return show(float(f"{part.ohms:.3g}"), "Ω")
        case Fet() | PseudoResistor():
            count = part.stack if isinstance(part, Fet) else part.devices
            return f"{part.w:g}/{part.l:g}" if count == 1 else f"{part.w:g}/({count}×{part.l:g})"
    sides = "/".join(f"{getattr(part, side):g}" for side in "wl" if hasattr(part, side))
    return " of ".join(str(each) for each in (getattr(part, "units", 0), sides) if each)
