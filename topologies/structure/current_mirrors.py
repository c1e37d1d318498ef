"""Finding the MOSFETs that mirror one current."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence

from pdk_cells.parts.primitives import Fet

#: A gate is taken for a bias, and not for logic, from this length on, µm.
_ANALOG_LENGTH = 1.0


def banks_of(
    fets: Iterable[Fet], not_biases: Collection[str], alike: Callable[[Fet], Hashable]
) -> list[list[Fet]]:
    """Those that can conduct, grouped by their gate and by `alike`, bar gates on `not_biases`."""
    banks = defaultdict(list)
    for fet in fets:
        if fet.g not in not_biases and fet.d != fet.s:
            banks[fet.g, alike(fet)].append(fet)
    return list(banks.values())


def is_biased(bank: Sequence[Fet], on_gate: Iterable[Fet], *, trust_length: bool) -> bool:
    """Whether a bank's gate is a bias, because one of the MOSFETs `on_gate` is a diode.

    Where the diode may lie out of sight, `trust_length` lets a long gate stand for it.
    """
    has_diode = any(fet.d == fet.g for fet in on_gate)
    return has_diode or (trust_length and bank[0].l >= _ANALOG_LENGTH)


def mirrored_across_cells(
    fets: Iterable[Fet], cells: Mapping[str, str], rails: Collection[str], logic: Collection[str]
) -> set[str]:
    """The names of those that mirror from cell to cell, and so must be drawn of equal units.

    Their fingers would otherwise lie under unlike stress. `cells` names the matched group of each
    part that is in one.
    """
    found: set[str] = set()
    for bank in banks_of(fets, {*rails, *logic}, lambda fet: (fet.model, fet.l, fet.finger_width)):
        on_rails = sum(fet.s in rails for fet in bank) > 1
        shapes = {cells.get(fet.name, (fet.fingers, fet.stack)) for fet in bank}
        if len(shapes) > 1 and is_biased(bank, bank, trust_length=on_rails):
            found.update(fet.name for fet in bank)
    return found
