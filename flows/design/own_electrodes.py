"""Electrodes that a design gives by the table of their impedance."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pdk_cells.common.errors import InputError

_KEY, _CONDITIONS = "table", ("electrodes", "reference_electrode")


def with_electrodes_fitted(table: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    """A design's table with the fit in the place of each such file, whose path starts at `folder`.

    What is saved of the design then holds the numbers, and opens without the file.
    """
    conditions = table.get("conditions")
    if not isinstance(conditions, dict):
        return table
    fitted = {key: _fitted(conditions[key], folder) for key in _CONDITIONS if key in conditions}
    return {**table, "conditions": {**conditions, **fitted}}


def _fitted(entry: Any, folder: Path) -> Any:
    """A value beside the table takes the place of the fit's."""
    if isinstance(entry, list):
        return [_fitted(each, folder) for each in entry]
    if not isinstance(entry, dict) or _KEY not in entry:
        return entry
    from flows.electrodes.fit import fit_electrode

    if not isinstance(file := entry[_KEY], str):
        raise InputError(f"{_KEY} = {file!r}: must be the name of a file")
    found = fit_electrode(folder / file.strip().replace("\\", "/")).electrode
    return found.model_dump() | {key: value for key, value in entry.items() if key != _KEY}
