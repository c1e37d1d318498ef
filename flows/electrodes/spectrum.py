"""An electrode's impedance over frequency, read from a lab's table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from flows.common.tables import Cell, Table, is_number, number_in, tables_in
from flows.electrodes.headings import Column, Quantity, are_units, columns_under, unit_in
from pdk_cells.common.errors import InputError

_FEWEST = 3
_UNITS = {Quantity.FREQUENCY: "Hz", Quantity.PHASE: "deg"}
#: The rows that hold a point, by their numbers in the file.
_Points = Mapping[int, Sequence[Cell]]


@dataclass(frozen=True)
class Spectrum:
    """The impedance at each frequency. It is real if the table has only its magnitude."""

    hertz: np.ndarray
    ohms: np.ndarray


def read_spectrum(path: Path) -> Spectrum:
    """The first table in a file that has headings for a frequency and an impedance."""
    for table in tables_in(path):
        for row, headings in _headings(table):
            if found := columns_under(headings):
                try:
                    columns = {quantity: _only(quantity, own) for quantity, own in found.items()}
                    return _spectrum(_points(table, row, columns, len(headings)), columns)
                except InputError as error:
                    raise InputError(f"{path}: {error}") from None
    raise InputError(
        f"{path} has no row of headings for a frequency and an impedance; "
        "put one above the numbers, such as hz,ohms,degrees"
    )


def _headings(table: Table) -> Iterator[tuple[int, list[str]]]:
    """Each row of text that has numbers below it, with a row of units between them joined on."""
    filled = [row for row, cells in enumerate(table) if any(cell != "" for cell in cells)]
    numeric = {row for row in filled if sum(map(is_number, table[row])) > 1}
    for at, row in enumerate(filled):
        following = filled[at + 1 : at + 3]
        if row in numeric or numeric.isdisjoint(following):
            continue
        units = table[following[0]] if following[0] not in numeric else []
        units = units if are_units([*map(str, units)]) else []
        yield row, [f"{a} {b}".strip() for a, b in zip_longest(table[row], units, fillvalue="")]


def _only(quantity: Quantity, columns: Sequence[Column]) -> Column:
    if len(columns) > 1:
        a, b = (column.heading for column in columns[:2])
        raise InputError(f"both {a!r} and {b!r} could be the {quantity}; keep one electrode's")
    return columns[0]


def _points(table: Table, start: int, columns: Mapping[Quantity, Column], width: int) -> _Points:
    """Notes, and points that the meter could not take, are left out."""
    found = {}
    for number, row in enumerate(table[start + 1 :], start + 2):
        cells = [row[own.index] for own in columns.values() if own.index < len(row)]
        with_digits = sum(any(map(str.isdigit, str(cell))) for cell in cells)
        if with_digits == len(columns) and any(map(is_number, cells)):
            if any(map(is_number, row[width:])):
                raise InputError(
                    f"row {number} has more numbers than there are headings; "
                    "with decimal commas, part the columns by semicolons"
                )
            found[number] = cells
    return found


def _spectrum(points: _Points, columns: Mapping[Quantity, Column]) -> Spectrum:
    values = _values(points, columns).reshape(-1, len(columns))
    hertz, ohms, *second = values.T
    if Quantity.PHASE in columns:
        ohms = ohms * np.exp(1j * np.radians(second[0]))
    elif second:
        ohms = ohms + 1j * second[0]
    if len(set(hertz)) < _FEWEST:
        under = ", ".join(repr(column.heading) for column in columns.values())
        raise InputError(
            f"{len(set(hertz))} frequencies have a number under each of {under}, "
            f"and a fit needs {_FEWEST}"
        )
    sizes = abs(ohms) if Quantity.REACTANCE in columns else values[:, 1]
    for number, f, size in zip(points, hertz, sizes, strict=True):
        if not (1e-6 <= f <= 1e10 and 1e-2 <= size <= 1e15):
            raise InputError(f"row {number} has {size:g} Ω at {f:g} Hz, which no electrode has")
    # A contact lags. Many meters give that as a positive number.
    return Spectrum(hertz, ohms.conj() if np.median(ohms.imag / sizes) > 0 else ohms)


def _values(points: _Points, columns: Mapping[Quantity, Column]) -> np.ndarray:
    """The numbers, with the one decimal mark under which they all make sense."""
    cells = [
        (number, cell, *column)
        for number, row in points.items()
        for cell, column in zip(row, columns.items(), strict=True)
    ]
    readings = [[_value(*cell[1:], mark) for cell in cells] for mark in ".,"]
    best = min(readings, key=lambda values: values.count(None))
    for (number, cell, quantity, _), value, *either in zip(cells, best, *readings, strict=True):
        if value is None:
            raise InputError(f"row {number}: {cell!r} is no {quantity}")
        if either[0] != either[1] and all(None not in values for values in readings):
            raise InputError(
                f"row {number}: {cell!r} may be {either[0]:g} or {either[1]:g}; "
                "save it with no mark for thousands, and not with three decimals"
            )
    return np.array(best, float)


def _value(cell: Cell, quantity: Quantity, column: Column, mark: str) -> float | None:
    """A unit in the cell, or only its prefix, takes the place of the column's."""
    if not (found := number_in(cell, mark)):
        return None
    (value, rest), usual = found, _UNITS.get(quantity, "ohm")
    unit = unit_in(rest) or unit_in(rest + usual)
    if not unit or _UNITS.get(unit[0], "ohm") != usual:
        return None
    value *= unit[1] if rest else column.scale
    return None if quantity == Quantity.PHASE and abs(value) > 360 else value
