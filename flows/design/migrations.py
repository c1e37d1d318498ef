"""What turns the table of a design file of an earlier format into that of the next."""

import re
from typing import Any

_BUILT_IN_PATH = re.compile(r"(?<![\w.])verification\.(?:benches|periodic)\.\w+:(?=\w)")


def from_format_1(table: dict[str, Any]) -> dict[str, Any]:
    """The table of the same design in format 2."""
    return _harrisons_ota(_benches_by_name(table))


def _harrisons_ota(table: dict[str, Any]) -> dict[str, Any]:
    """`capacitive-feedback` had only that OTA. A file that sizes its PMOS mirror still means it."""
    given = table.get("parameters")
    if table.get("preset") != "capacitive-feedback" or not isinstance(given, dict):
        return table
    return (
        table | {"parameters": {"ota": "current_mirror"} | given} if "p_mirror" in given else table
    )


def _benches_by_name(table: dict[str, Any]) -> dict[str, Any]:
    """Format 1 named a clocked bench by its module, as `verification.periodic.benches:noise`."""
    conditions = table.get("conditions")
    if not isinstance(conditions, dict):
        return table
    lists = conditions.keys() & {"benches", "sweep_benches"}
    return table | {"conditions": conditions | {key: _plain(conditions[key]) for key in lists}}


def _plain(benches: Any) -> Any:
    """A list may be written as one text. Anything else is left for the reader to refuse."""
    if isinstance(benches, list):
        return [_plain(bench) for bench in benches]
    return _BUILT_IN_PATH.sub("", benches) if isinstance(benches, str) else benches
