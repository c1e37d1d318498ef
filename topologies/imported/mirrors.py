"""Current mirrors, and the cascodes on them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from pdk_cells.parts.groups import LARGEST_GROUP
from pdk_cells.parts.primitives import Fet
from topologies.circuit import Circuit, Unmatched
from topologies.imported.normal_form import fets_of, polarity, unit_of
from topologies.structure.current_mirrors import ANALOG_LENGTH


def match_mirrors(circuit: Circuit, taken: Collection[str], dummies: int) -> None:
    """Match MOSFETs of one unit that share their source and a biased gate, and their cascodes."""
    everyone, free = fets_of(circuit), [f for f in fets_of(circuit, taken) if f.d != f.s]
    repeat = {name: i for i, repeated in enumerate(circuit.repeats) for name in repeated.parts}
    gated, above, banks = defaultdict(list), defaultdict(list), defaultdict(list)
    for fet in everyone:
        gated[fet.g].append(fet)
        above[polarity(fet), fet.s].append(fet)
    for fet in free:
        banks[polarity(fet), fet.g, fet.s, repeat.get(fet.name)].append(fet)

    def biased(bank: Sequence[Fet]) -> bool:
        gate, kind = bank[0].g, polarity(bank[0])
        if gate in circuit.rails or gate == bank[0].s:
            return False
        if any(fet.d == gate and polarity(fet) == kind for fet in gated[gate]):
            return True
        if any(polarity(fet) != kind for fet in gated[gate]):
            return False
        through_cascode = any(cascode.d == gate for fet in bank for cascode in above[kind, fet.d])
        return through_cascode or (gate in circuit.pins and bank[0].l >= ANALOG_LENGTH)

    left, mirrors = {fet.name for fet in free}, []
    # Those on a rail come first, so that a diode-connected cascode is known for what it is.
    for bank in sorted(banks.values(), key=lambda bank: bank[0].s not in circuit.rails):
        if len(bank := [fet for fet in bank if fet.name in left]) > 1 and biased(bank):
            mirrors.append(bank)
            for group in list(_alike(sorted(bank, key=lambda fet: fet.d != fet.g))):
                _match(circuit, group, "current mirror", left, dummies)
                upper = (cascode for fet in group for cascode in above[polarity(fet), fet.d])
                upper = (
                    cascode
                    for cascode in upper
                    if repeat.get(cascode.name) == repeat.get(group[0].name)
                )
                for cascodes in list(
                    _alike([cascode for cascode in upper if cascode.name in left])
                ):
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
