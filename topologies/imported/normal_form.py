"""Putting a netlist in a standard form: parallel parts as one, and each source toward its rail."""

import math
from collections import defaultdict, deque
from collections.abc import Collection
from typing import Any

from pdk_cells.common.errors import InputError
from pdk_cells.parts.primitives import Capacitor, Fet, Part, Resistor
from pdk_cells.parts.special import Bipolar, Varactor
from pdk_cells.parts.unit_fingers import mean_lengths
from pdk_cells.sky130.devices import FETS
from pdk_cells.sky130.traits import Polarity
from topologies.circuit import Circuit, Role


def fets_of(circuit: Circuit, but: Collection[str] = ()) -> list[Fet]:
    """A circuit's MOSFETs, without those named."""
    return [
        part for part in circuit.parts.values() if isinstance(part, Fet) and part.name not in but
    ]


def polarity(fet: Fet) -> Polarity:
    """Whether it is an NMOS or a PMOS."""
    return FETS[fet.model].polarity


def is_short(fet: Fet) -> bool:
    """Whether it has about the least length of its kind, as a switch has."""
    return fet.l * fet.stack <= 1.25 * FETS[fet.model].min_length


def size_of(part: Part) -> tuple[object, ...]:
    """What two parts have in common if they differ only in name and nets."""
    return type(part), *(v for k, v in part if k not in (*part.terminals, "name", "diffusion"))


def unit_of(fet: Fet) -> dict[str, object]:
    """What the fingers of a matched group must have in common, by the words for it."""
    return {
        "model": fet.model,
        "length": (fet.l, fet.stack),
        "finger width": fet.finger_width,
        "bulk": (fet.b, fet.deep_well),
    }


def merge_parallel(circuit: Circuit, kept: Collection[str]) -> None:
    """Make equal devices on the same nets one part, under the name of the first."""
    firsts: dict[tuple, str] = {}
    for name, part in [entry for entry in circuit.parts.items() if entry[0] not in kept]:
        if isinstance(part, Fet) and part.stack == 1:
            key = (*unit_of(part).values(), part.g, frozenset((part.d, part.s)))
        elif isinstance(part, Capacitor | Varactor | Bipolar):
            key = (type(part), *(value for field, value in part if field not in ("name", "units")))
        elif isinstance(part, Resistor) and part.a != part.b:
            size = (value for field, value in part if field not in ("name", "units", "a", "b"))
            key = (Resistor, frozenset((part.a, part.b)), *size)
        else:
            continue
        first: Any = circuit.parts[firsts.setdefault(key, name)]
        if first is part:
            continue
        try:
            if isinstance(part, Fet):
                both = _in_parallel(first, part)
            else:
                both = first.replace(units=first.units + part.units)
        except InputError:  # too many for one cell, so this one begins the next
            firsts[key] = name
        else:
            circuit.parts[first.name] = both
            del circuit.parts[name]


def _in_parallel(first: Fet, second: Fet) -> Fet:
    counts, lengths = [first.fingers, second.fingers], None
    if first.diffusion and second.diffusion:
        lengths = mean_lengths([first.diffusion, second.diffusion], first.l, counts)
    return first.replace(w=first.w + second.w, nf=sum(counts), diffusion=lengths)


def face_sources(circuit: Circuit) -> None:
    """Swap drain and source wherever the drain is the nearer to the device's own rail."""
    fets, depths = fets_of(circuit), {kind: depths_of(circuit, kind) for kind in "np"}
    gates, rails = defaultdict(set), circuit.rails
    for fet in fets:
        for net in (fet.d, fet.s):
            gates[size_of(fet), net].add(fet.g)

    def rank(fet: Fet, net: str) -> tuple[bool, bool, float, bool, bool]:
        """Lower for the likelier source: its own well's net, no diode's drain, and near the rail.

        Where no path leads to the rail, a source is what equal devices share.
        """
        depth, signal = depths[polarity(fet)].get(net, math.inf), net not in rails
        lone = len(gates[size_of(fet), net]) == 1
        return not (signal and net == fet.b), signal and net == fet.g, depth, not signal, lone

    for fet in fets:
        if rank(fet, fet.d) < rank(fet, fet.s):
            circuit.parts[fet.name] = fet.replace(d=fet.s, s=fet.d)


def depths_of(circuit: Circuit, kind: str) -> dict[str, int]:
    """How many MOSFETs of one polarity, and resistors, lie between each net and their rail."""
    joined, rails = defaultdict(list), circuit.rails
    for part in circuit.parts.values():
        if isinstance(part, Resistor) or (isinstance(part, Fet) and polarity(part) == kind):
            a, b = (part.a, part.b) if isinstance(part, Resistor) else (part.d, part.s)
            joined[a].append(b)
            joined[b].append(a)
    role = Role.GROUND if kind == "n" else Role.SUPPLY
    depths = {pin.name: 0 for pin in circuit.pins_of(role)}
    waiting = deque(depths)
    while waiting:
        net = waiting.popleft()
        for other in joined[net]:
            if other not in depths and other not in rails:
                depths[other] = depths[net] + 1
                waiting.append(other)
    return depths
