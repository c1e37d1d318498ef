"""Folding a schematic's resistors so that each keeps its value and still matches it in LVS.

Every fold adds two contact heads. A segment may be shortened to make up for them, but only by as
much as LVS lets a length differ.
"""

import math
from collections.abc import Sequence

from pdk_cells.parts.primitives import LONGEST_SEGMENT, SHORTEST_SEGMENT, Resistor, snap
from pdk_cells.sky130.passives import contact_ohms, resistor_ohms

#: The most by which a value or a length may be off, and an error too small to trim for.
_MOST_OFF, _CLOSE = 0.0095, 0.002
#: A shorter unit than this, µm, is mostly heads, and serves only for ratios up to the second.
_HANDY_UNIT, _SMALL_RATIO = 10.0, 4
_MOST_SEGMENTS = 500


def folded(part: Resistor) -> Resistor:
    """The resistor, which the schematic has in one piece, folded as near square as it can be."""
    part = _straight(part)
    fewest = math.ceil(part.l / LONGEST_SEGMENT)
    for count in range(min(part.folds, _MOST_SEGMENTS), fewest - 1, -1):
        if found := _trimmed([part], [count], part.l / count):
            return found[0]
    return part.replace(segments=fewest)


def of_one_unit(parts: Sequence[Resistor]) -> list[Resistor] | None:
    """Resistors of one model and width as series of one segment, if their values allow it."""
    parts = [_straight(part) for part in parts]
    shortest, total = min(part.l for part in parts), sum(part.l for part in parts)
    square = 1.4 * math.sqrt(total * (parts[0].w + 0.5))
    units = [shortest / pieces for pieces in range(1, 2 + int(shortest / _HANDY_UNIT))]
    for unit in sorted(units, key=lambda unit: abs(math.log(unit / square))):
        counts = [round(part.l / unit) for part in parts]
        handy = unit >= _HANDY_UNIT or (unit == shortest and max(counts) <= _SMALL_RATIO)
        if handy and max(counts) <= _MOST_SEGMENTS and (found := _trimmed(parts, counts, unit)):
            return found
    return None


def _straight(part: Resistor) -> Resistor:
    return part.replace(l=part.unfolded or part.l, segments=None, unfolded=None)


def _trimmed(
    parts: Sequence[Resistor], counts: Sequence[int], unit: float
) -> list[Resistor] | None:
    """The parts in so many segments of about one length, if values, ratios and lengths hold."""

    def errors(length: float) -> tuple[list[float], list[float]]:
        pairs = list(zip(parts, counts, strict=True))
        values = [n * _ohms(part, length) / _ohms(part, part.l) - 1 for part, n in pairs]
        return values, [n * length / part.l - 1 for part, n in pairs]

    def worst(length: float) -> float:
        return max(map(abs, errors(length)[0]))

    lengths = [snap(unit * (1 + step / 1000)) for step in range(-9, 10)]
    lengths = [
        length
        for length in lengths
        if SHORTEST_SEGMENT <= length <= LONGEST_SEGMENT
        and max(map(abs, errors(length)[1])) <= _MOST_OFF
    ]
    if not lengths:
        return None
    best = min(lengths, key=lambda length: (max(worst(length), _CLOSE), abs(length - unit)))
    values = errors(best)[0]
    if worst(best) > _MOST_OFF or max(values) - min(values) > _MOST_OFF:
        return None
    return [
        part.replace(l=n * best, segments=n, unfolded=part.l)
        for part, n in zip(parts, counts, strict=True)
    ]


def _ohms(part: Resistor, length: float) -> float:
    return resistor_ohms(part.model, part.w, length) + contact_ohms(part.model, part.w)
