"""Current mirrors, and the cascodes on them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from pdk_cells.parts.groups import LARGEST_GROUP
from pdk_cells.parts.primitives import Fet
from topologies.circuit import Circuit, Unmatched
from topologies.imported.normal_form import fets_of, is_short, polarity, unit_of
from topologies.structure.current_mirrors import banks_of, is_biased


def amplified_nets(circuit: Circuit, pairs: Iterable[Fet]) -> set[str]:
    """The drains of some differential pairs, and what cascodes and further stages make of them."""
    stages = [fet for fet in fets_of(circuit) if not is_short(fet)]
    found = {fet.d for fet in pairs} - circuit.rails
    while more := {f.d for f in stages if {f.g, f.s} & found} - found - circuit.rails:
        found |= more
    return found


def match_mirrors(
    circuit: Circuit, taken: Collection[str], dummies: int, amplified: Collection[str]
) -> None:
    """Match MOSFETs of one unit that share their source and a biased gate, and their cascodes.

    A gate on one of the `amplified` nets is biased by that amplifier's loop.
    """
    free = [fet for fet in fets_of(circuit, taken) if fet.d != fet.s]
    repeat = {name: i for i, repeated in enumerate(circuit.repeats) for name in repeated.parts}
    gated, above = defaultdict(list), defaultdict(list)
    for fet in fets_of(circuit):
        gated[fet.g].append(fet)
        above[polarity(fet), fet.s].append(fet)

    def biased(bank: Sequence[Fet]) -> bool:
        gate, kind = bank[0].g, polarity(bank[0])
        if gate == bank[0].s:
            return False
        peers = [fet for fet in gated[gate] if polarity(fet) == kind]
        unmixed = len(peers) == len(gated[gate])  # a gate of both polarities is an inverter's
        through_cascode = any(cascode.d == gate for fet in bank for cascode in above[kind, fet.d])
        from_a_pin = unmixed and gate in circuit.pins
        return (unmixed and through_cascode) or is_biased(bank, peers, trust_length=from_a_pin)

    def driven(bank: Sequence[Fet]) -> bool:
        gate, others = bank[0].g, {fet.d for fet in gated[bank[0].g] if fet not in bank}
        is_inverter = any(fet.d in others for fet in bank)
        return gate in amplified and not is_inverter and not all(map(is_short, bank))

    def cascodes_on(group: Sequence[Fet]) -> list[Fet]:
        upper = (cascode for fet in group for cascode in above[polarity(fet), fet.d])
        own = repeat.get(group[0].name)
        return [fet for fet in upper if repeat.get(fet.name) == own and fet.name in left]

    left, mirrors = {fet.name for fet in free}, []
    banks = banks_of(free, circuit.rails, lambda fet: (polarity(fet), fet.s, repeat.get(fet.name)))
    # Those on a rail come first, so that a diode-connected cascode is known for what it is.
    for bank in sorted(banks, key=lambda bank: bank[0].s not in circuit.rails):
        bank = [fet for fet in bank if fet.name in left]
        if len(bank) > 1 and (biased(bank) or driven(bank)):
            mirrors.append(bank)
            kind = "current mirror" if biased(bank) else "current sources"
            for group in list(_alike(sorted(bank, key=lambda fet: fet.d != fet.g))):
                _match(circuit, group, kind, left, dummies)
                for cascodes in list(_alike(cascodes_on(group))):
                    if len({cascode.s for cascode in cascodes}) == len(cascodes):
                        _match(circuit, cascodes, "cascodes", left, dummies)
    for bank in mirrors:
        _note_misfits(circuit, bank)


def _alike(fets: Sequence[Fet]) -> Iterator[list[Fet]]:
    """Groups of one gate and unit, none larger than a cell can hold."""
    kinds = defaultdict(list)
    for fet in dict.fromkeys(fets):
        kinds[fet.g, *unit_of(fet).values()].append(fet)
    for kind in kinds.values():
        count = -(-len(kind) // LARGEST_GROUP)
        yield from (
            kind[i * len(kind) // count : (i + 1) * len(kind) // count] for i in range(count)
        )


def _match(circuit: Circuit, group: Sequence[Fet], kind: str, left: set[str], dummies: int) -> None:
    if len(group) > 1:
        circuit.match(*(fet.name for fet in group), dummies=dummies, kind=kind)
        left -= {fet.name for fet in group}


def _note_misfits(circuit: Circuit, bank: Sequence[Fet]) -> None:
    first = min(bank, key=lambda fet: fet.d != fet.g)
    misfits = defaultdict(list)
    for fet in bank:
        if unlike := [key for key, value in unit_of(fet).items() if value != unit_of(first)[key]]:
            misfits[" and ".join(unlike)].append(fet.name)
    for words, names in misfits.items():
        reason = f"they mirror one current, but differ in {words}"
        circuit.unmatched.append(Unmatched((first.name, *names), reason))
