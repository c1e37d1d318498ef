"""Resistors, capacitors and bipolars whose ratios matter."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations, product
from typing import TypeVar

from pdk_cells.common.errors import InputError
from pdk_cells.parts.dac_array import is_a_dac
from pdk_cells.parts.folding import of_one_unit
from pdk_cells.parts.groups import CapArray
from pdk_cells.parts.primitives import Capacitor, Part, Resistor
from pdk_cells.parts.special import Bipolar
from topologies.circuit import Circuit, Unmatched

P = TypeVar("P", bound=Part)
#: Resistors with no common unit lie side by side if their segments are no more unlike than this.
_MOST_UNLIKE = 2.5
#: The widest array of resistors that is not cut into several, in µm and in lengths of a segment.
_WIDEST_UM, _WIDEST_LENGTHS = 40, 3


def match_ratios(circuit: Circuit) -> None:
    """Match the parts that have no intent yet, and that are of one kind and work together."""
    taken = {name for match in circuit.matches for name in match.parts}
    taken |= {name for pair in circuit.mirrored_parts for name in pair}
    taken |= {
        name for name, part in circuit.parts.items() if circuit.guards.keys() & set(part.nets)
    }
    repeat = {name: i for i, repeated in enumerate(circuit.repeats) for name in repeated.parts}

    def classes(kind: type[P], key: Callable[[P], object]) -> Iterator[list[P]]:
        found = defaultdict(list)
        for name, part in circuit.parts.items():
            if isinstance(part, kind) and name not in taken:
                found[key(part), repeat.get(name)].append(part)
        return (parts for parts in found.values() if len(parts) > 1)

    for bipolars in classes(Bipolar, lambda bipolar: bipolar.model):
        circuit.match(*(part.name for part in bipolars), kind="bipolars")
    for resistors in list(
        classes(Resistor, lambda resistor: (resistor.model, resistor.w, resistor.body))
    ):
        _match_resistors(circuit, resistors)
    for capacitors in classes(Capacitor, lambda capacitor: (capacitor.stacked, capacitor.upper)):
        for network in _networks(capacitors, circuit.rails):
            _match_capacitors(circuit, network)


def _networks(parts: Sequence[P], rails: Collection[str]) -> list[list[P]]:
    """The parts in sets that are joined by signal nets, each in the order of a walk through it."""
    users, left, networks = defaultdict(list), dict.fromkeys(parts), []
    for part in parts:
        for net in part.nets:
            users[net].append(part)
    while left:
        network, waiting = [], [next(iter(left))]
        while waiting:
            if (part := waiting.pop()) in left:
                del left[part]
                network.append(part)
                waiting += [
                    user for net in part.nets if net not in rails for user in users[net][::-1]
                ]
        networks.append(network)
    return networks


def _match_resistors(circuit: Circuit, resistors: list[Resistor]) -> None:
    networks = _networks(resistors, {*circuit.rails, str(resistors[0].body)})
    if of_one_unit(resistors):
        networks = [[part for network in networks for part in network]]
    for network in (network for network in networks if len(network) > 1):
        if not (united := of_one_unit(network)):
            reason = "no unit keeps each value and ratio within 1%, as every fold adds two contacts"
            circuit.unmatched.append(Unmatched(tuple(part.name for part in network), reason, True))
        circuit.parts |= {part.name: part for part in united or ()}
        for array in _arrays(united or network):
            kind = "resistors side by side" if not united else "resistor ladder"
            kind = "resistors of one unit" if united and len(network) <= 4 else kind
            if len(array) > 1:
                circuit.match(*(part.name for part in array), kind=kind)


def _arrays(resistors: Sequence[Resistor]) -> Iterator[list[Resistor]]:
    """The resistors in arrays whose segments are of like length, and that are not too wide."""
    waiting = sorted(resistors, key=lambda part: -part.segment_length)
    while waiting:
        longest = waiting[0].segment_length
        alike = [part for part in waiting if part.segment_length * _MOST_UNLIKE >= longest]
        waiting, total, done = waiting[len(alike) :], sum(map(_segments, alike)), 0
        count = math.ceil(total * (alike[0].w + 0.5) / max(_WIDEST_UM, _WIDEST_LENGTHS * longest))
        arrays = defaultdict(list)
        for part in alike:
            arrays[done * count // total if len(alike) > 4 else 0].append(part)
            done += _segments(part)
        yield from arrays.values()


def _segments(part: Resistor) -> int:
    return part.folds * part.units


def _without_dacs(circuit: Circuit, parts: list[Capacitor]) -> list[Capacitor]:
    """Match the converters' arrays among capacitors of one plate, and give the rest."""
    while parts:
        shared = defaultdict(list)
        for part, side in product(parts, ("top", "bottom")):
            shared[getattr(part, side) in circuit.rails, side, getattr(part, side)].append(part)
        most = shared[min(shared, key=lambda key: (key[0], -len(shared[key])))]
        if not is_a_dac(most) or len({part.nets for part in most}) == 1:
            break
        circuit.match(*(part.name for part in most), dummies=0, kind="capacitor array")
        parts = [part for part in parts if part not in most]
    return parts


def _match_capacitors(circuit: Circuit, network: list[Capacitor]) -> None:
    plates = defaultdict(list)
    for part in network:
        plates[part.w, part.l].append(part)
    for parts in plates.values():
        parts = _without_dacs(circuit, parts)
        names = tuple(part.name for part in parts)
        if len({(part.top, part.bottom) for part in parts}) <= 1:
            continue
        try:
            CapArray(name=names[0], capacitors=tuple(parts))
        except InputError as error:
            circuit.unmatched.append(Unmatched(names, str(error).partition(": ")[2][:200]))
        else:
            circuit.match(*names, dummies=0, kind="capacitors of one unit")
    for (a, *_), (b, *_) in combinations(plates.values(), 2):
        small, large = sorted(part.w * part.l * part.units for part in (a, b))
        if abs(large / small - round(large / small)) < 0.01 and set(a.nets) & set(b.nets):
            reason = "their ratio is whole, but LVS compares plates, and theirs differ in size"
            circuit.unmatched.append(Unmatched((a.name, b.name), reason))
