"""Tables as meters and spreadsheets save them."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from pdk_cells.common.errors import InputError
from verification.common.text import read_text

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
#: Spaces part columns, but not a name from its unit, as in `Z (ohm)` or `f / Hz`.
_SPACES = re.compile(r"(?<![\s/])\s+(?![\s(\[/])")
_STARTS_A_NUMBER = re.compile(r"[-+]?[.,]?\d")
#: For each decimal mark: a number that may have its thousands marked, and the text after it.
_NUMBERS = {
    mark: re.compile(
        rf"([-+]?(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+(?!\d)|\d*))(?:[{mark}](\d*))?"
        r"([eE][-+]?\d{1,3})? *([^\d.,]*)"
    )
    for mark, other in (".,", ",.")
}
#: A workbook's number, or text.
Cell = float | str
Table = list[list[Cell]]


def tables_in(path: Path) -> Iterator[Table]:
    """Each sheet of a workbook, or a text file as each of the usual separators would cut it."""
    if path.suffix.lower() in _WORKBOOKS:
        yield from _sheets(path)
        return
    lines = read_text(path).split("\n")
    for separator in "\t;,|":
        try:
            rows = [next(csv.reader([line], delimiter=separator)) for line in lines]
        except csv.Error as error:
            raise InputError(f"{path} is not a table: {error}") from None
        yield [list(map(_cell, row)) for row in rows]
    yield [list(map(_cell, _SPACES.split(line.strip(" \t#%")))) for line in lines]


def _sheets(path: Path) -> list[Table]:
    try:
        with (
            path.open("rb") as file,
            CalamineWorkbook.from_filelike(file) as book,
        ):
            sheets = [
                book.get_sheet_by_name(name, load_merged_cells=False) for name in book.sheet_names
            ]
            cells = [sheet.to_python(skip_empty_area=False) for sheet in sheets]
    except (OSError, CalamineError) as error:
        cause = getattr(error, "strerror", None) or f"{error}; save it as CSV"
        raise InputError(f"{path} can't be read: {cause}") from None
    return [[list(map(_cell, row)) for row in rows] for rows in cells]


def _cell(value: object) -> Cell:
    if type(value) in (int, float):
        return float(str(value))
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip()
    return re.sub(r"^\((\d[^()]*)\)$", r"-\1", text)  # as an accountant's format has it


def is_number(cell: Cell) -> bool:
    """Whether a cell is meant as one, though it may be mistyped."""
    return isinstance(cell, float) or bool(_STARTS_A_NUMBER.match(cell))


def number_in(cell: Cell, mark: str) -> tuple[float, str] | None:
    """A cell's value with that decimal mark, and the text after it; or None if it has none."""
    if isinstance(cell, float):
        return cell, ""
    if not (found := _NUMBERS[mark].fullmatch(cell)):
        return None
    whole, fraction, exponent, rest = (part or "" for part in found.groups())
    return float(re.sub(r"[^-0-9]", "", whole) + f".{fraction}0{exponent}"), rest
