"""What turns the table of a design file of an earlier format into that of the next."""

import re
from typing import Any

_BUILT_IN_PATH = re.compile(r"(?<![\w.])verification\.(?:benches|periodic)\.\w+:(?=\w)")
#: A part that a preset had, and the parameters that now choose the circuit round it: Harrison's
#: OTA, and a servo whose only resistor is unbiased.
_EARLIER_CIRCUITS: dict[str, tuple[str, dict[str, Any]]] = {
    "capacitive-feedback": ("p_mirror", {"ota": "current_mirror"}),
    "chopper": ("servo_resistor", {"lower_corner_hz": 0}),
}


def from_format_1(table: dict[str, Any]) -> dict[str, Any]:
    """The table of the same design in format 2."""
    return _with_its_circuit(_benches_by_name(table))


def _with_its_circuit(table: dict[str, Any]) -> dict[str, Any]:
    """A file that sizes a part of a preset's earlier circuit still means that circuit."""
    given = table.get("parameters")
    for preset, (part, choice) in _EARLIER_CIRCUITS.items():
        if table.get("preset") == preset and isinstance(given, dict) and part in given:
            return table | {"parameters": choice | given}
    return table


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
