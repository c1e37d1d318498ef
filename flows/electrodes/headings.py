"""What the columns of an impedance table hold, by the headings that meters give them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum


class Quantity(StrEnum):
    """A column's kind."""

    FREQUENCY = "frequency"
    MAGNITUDE = "magnitude"
    PHASE = "phase"
    RESISTANCE = "resistance"
    REACTANCE = "reactance"


_UNIT = re.compile(
    r"(?<![^\W\d_])(?:(?P<prefix>milli|kilo|mega?|giga|[mkg])? ?(?:(?P<hertz>hz|hertz)|ohms?|ω)"
    r"|(?P<degrees>deg(?:rees?)?|grad)|(?P<radians>rad(?:ians?)?))(?![^\W\d_]|/s|\^?-1)"
    r"|(?P<sign>°)",
    re.IGNORECASE,
)
_PREFIXES = {"": 1, "k": 1e3, "kilo": 1e3, "meg": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9}
_NAMES = {
    Quantity.FREQUENCY: r"f|fr[eé]\w*",
    Quantity.MAGNITUDE: r"|z?mod(ul\w*)?|z?mag(nitude)?|z?abs(olute)?|betrag",
    Quantity.PHASE: r"(z?ph(z|i|ase?)?|theta|[θφϕ]|arg|angle|(phasen)?winkel)( angle| shift)?",
    Quantity.RESISTANCE: r"['′]|z?re(al)?|zr|rs?|resistance",
    Quantity.REACTANCE: r"['′] ['′]|[\"”]|z?im(ag(inary)?)?|zi|xs?|reactance",
}
_IMPEDANCE = re.compile(r"z|imp(edan\w+)?")
#: Words that change no column's kind. The sign of a lag is found from the values.
_IDLE = {"data", "neg", "minus", "of", "in", "part", "value", "series"}
_OHMS = Quantity.MAGNITUDE
#: The ways to give an impedance, in the order that they are looked for.
_FORMS = (
    (Quantity.RESISTANCE, Quantity.REACTANCE),
    (Quantity.MAGNITUDE, Quantity.PHASE),
    (Quantity.MAGNITUDE,),
)


@dataclass(frozen=True)
class Column:
    """A column's place, and what brings its numbers to hertz, ohms or degrees."""

    index: int
    heading: str
    scale: float


def unit_in(text: str) -> tuple[Quantity, float] | None:
    """The last unit in a text: the plainest quantity that has it, and its size."""
    if not (units := list(_UNIT.finditer(text))):
        return None
    unit, prefix = units[-1], units[-1]["prefix"] or ""
    if unit["degrees"] or unit["sign"] or unit["radians"]:
        return Quantity.PHASE, math.degrees(1) if unit["radians"] else 1
    # No contact has milliohms, but a meter may well sweep from millihertz.
    milli = prefix.lower() == "milli" or (prefix == "m" and unit["hertz"])
    scale = 1e-3 if milli else _PREFIXES.get(prefix.lower(), 1e6)
    return Quantity.FREQUENCY if unit["hertz"] else Quantity.MAGNITUDE, scale


def are_units(cells: Sequence[str]) -> bool:
    """Whether a row gives the units of the headings above it, and is no row of headings itself."""
    beside = [_UNIT.sub("", cell) for cell in cells if _UNIT.search(cell)]
    return bool(beside) and not any(map(str.isalpha, "".join(beside)))


def _kind(heading: str) -> tuple[Quantity, bool] | None:
    """A heading's quantity, and whether its words say so and not only its unit."""
    words = re.findall(r"[^\W\d_]+|['′\"”]", _UNIT.sub(" ", heading).lower())
    name = " ".join(w for w in words if w not in _IDLE and not _IMPEDANCE.fullmatch(w))
    unit = unit_in(heading)
    by_unit = unit[0] if unit else None
    if not name and by_unit:
        return by_unit, True
    for quantity, pattern in _NAMES.items():
        in_unit = quantity if quantity in (Quantity.FREQUENCY, Quantity.PHASE) else _OHMS
        named = re.fullmatch(pattern, name) and (name or any(map(_IMPEDANCE.fullmatch, words)))
        if named and by_unit in (None, in_unit):
            return quantity, True
    return (by_unit, False) if by_unit else None


def columns_under(headings: Sequence[str]) -> dict[Quantity, list[Column]]:
    """The columns to read: the frequency, and the impedance in one form. None if they are not all.

    A quantity has several if the headings leave that open.
    """
    kinds = {index: kind for index, heading in enumerate(headings) if (kind := _kind(heading))}
    for form in _FORMS:
        found = {}
        for quantity in (Quantity.FREQUENCY, *form):
            named, unnamed = ([i for i in kinds if kinds[i] == (quantity, by)] for by in (1, 0))
            found[quantity] = [
                Column(i, headings[i], (unit_in(headings[i]) or (quantity, 1))[1])
                for i in named or unnamed
            ]
        if all(found.values()):
            return found
    return {}
