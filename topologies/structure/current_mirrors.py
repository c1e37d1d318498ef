"""The MOSFETs that mirror one current from cell to cell, and so must be drawn of equal units."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from pdk_cells.parts.primitives import Fet

#: A gate is taken for a bias, and not for logic, from this length on, µm.
ANALOG_LENGTH = 1.0


def mirrored_across_cells(
    fets: Iterable[Fet], cells: Mapping[str, str], rails: Collection[str], logic: Collection[str]
) -> set[str]:
    """The names of those whose fingers would otherwise lie under unlike stress.

    `cells` names the matched group of each part that is in one.
    """
    banks = defaultdict(list)
    for fet in fets:
        if fet.g not in rails and fet.g not in logic and fet.d != fet.s:
            banks[fet.g, fet.model, fet.l, fet.finger_width].append(fet)
    found: set[str] = set()
    for bank in banks.values():
        on_rails = bank[0].l >= ANALOG_LENGTH and sum(fet.s in rails for fet in bank) > 1
        shapes = {cells.get(fet.name, (fet.fingers, fet.stack)) for fet in bank}
        if len(shapes) > 1 and (on_rails or any(fet.d == fet.g for fet in bank)):
            found.update(fet.name for fet in bank)
    return found
