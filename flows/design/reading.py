"""Reading a user's changes: parameters, conditions, limits and the keys at the file's top."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import Enum
from functools import partial
from types import NoneType
from typing import Any, get_args, get_origin

from flows.common import quantities
from flows.design.changes import DROPPED, Ends, merged
from flows.design.design import Design
from flows.design.inherited import FOLLOWING
from flows.design.toml import NONE
from flows.design.typed import as_spelt, items, switch
from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from pdk_cells.common.spelling import unknown
from topologies.chip.array import MAX_CHANNELS
from topologies.conditions import Conditions
from topologies.electrodes import ELECTRODES
from verification.benches.catalogue import NAMES

TABLES = ("parameters", "conditions", "limits", "corner_limits")
#: The choices of those keys whose types don't list them.
_CHOICES = {
    "electrodes": ELECTRODES,
    "reference_electrode": ELECTRODES,
    "benches": NAMES,
    "sweep_benches": NAMES,
}


def cell_name(value: Any) -> str:
    """A name that is safe as a cell's, a subcircuit's and a file's."""
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,99}", value):
        raise InputError(
            f"name = {value!r}: must be up to 100 letters, digits and _, from a letter"
        )
    return value


def _share(value: Any) -> float:
    if not 0 < (share := quantities.parse("min_yield", str(value))) <= 1:
        raise InputError(f"min_yield = {value!r}: must be above 0 and at most 1, or 100%")
    return share


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"summary = {value!r}: must be text")
    return " ".join(value.split())


def _names(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value if isinstance(value, list) else items(str(value))))


def _count(key: str) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        if type(value) is not int or not 1 <= value <= MAX_CHANNELS:
            raise InputError(f"{key} = {value!r}: must be a whole number from 1 to {MAX_CHANNELS}")
        return value

    return read


def _pitch(value: Any) -> tuple[float, float]:
    sides = [quantities.parse("pitch_um", side) for side in _names(value)]
    if len(sides) not in (1, 2) or not all(10 <= side <= 5000 for side in sides):
        raise InputError(f"pitch_um = {value!r}: must be 10 to 5000 µm, or [width, height]")
    return sides[0], sides[-1]


#: The keys at the top of a design file: the field of `Preset` that each sets, and its reader.
OPTIONS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "name": ("top_cell", cell_name),
    "summary": ("summary", _text),
    "min_yield": ("min_yield", _share),
    "minimise": ("minimise", str),
    "vary": ("vary", _names),
}
#: Those that choose the form, each with its reader.
_OF_THE_FORM: dict[str, Callable[[Any], Any]] = {
    "channels": _count("channels"),
    "columns": _count("columns"),
    "pitch_um": _pitch,
    "pads": partial(switch, "pads"),
    "esd": partial(switch, "esd"),
    "standalone": partial(switch, "standalone"),
}
KEYS = (*TABLES, *OPTIONS, *_OF_THE_FORM)


def form_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a table's keys that choose the form, read."""
    return {key: read(table[key]) for key, read in _OF_THE_FORM.items() if key in table}


def changed(design: Design, table: Mapping[str, Any]) -> Design:
    """The design with a table's changes added to the user's. Its form stays as it was."""
    _check_keys(design, table)
    preset, old = design.preset, design.changes
    if values := table.get("parameters"):
        design = design.with_params(design.params.replace(**_values(type(design.params), values)))
    given = {field: read(table[key]) for key, (field, read) in OPTIONS.items() if key in table}
    conditions = {**old.conditions, **_values(Conditions, table.get("conditions", {}))}
    checked = preset.conditions.replace(**conditions)
    changes = replace(
        design.changes,
        options={k: v for k, v in {**old.options, **given}.items() if v != getattr(preset, k)},
        conditions={
            key: value
            for key, value in checked
            if key in conditions and (key in FOLLOWING or value != getattr(preset.conditions, key))
        },
        limits=merged(old.limits, _limits(table.get("limits", {}))),
        corner_limits=merged(old.corner_limits, _limits(table.get("corner_limits", {}))),
    )
    return replace(design, changes=changes)


def _check_keys(design: Design, table: Mapping[str, Any]) -> None:
    homes = {"parameters": type(design.params).model_fields, "conditions": Conditions.model_fields}
    for key, value in table.items():
        if key not in KEYS:
            for home, fields in homes.items():
                if key in fields:
                    raise InputError(f"{key} belongs under [{home}]")
            raise unknown("key", key, KEYS)
        if key in TABLES and not isinstance(value, dict):
            raise InputError(f"{key} must be a table, headed [{key}]")
    for home, other in (("parameters", "conditions"), ("conditions", "parameters")):
        for key in table.get(home, {}).keys() - homes[home].keys():
            if key in homes[other]:
                raise InputError(
                    f"{key} belongs under [{other}]; on the command line, {other}.{key}"
                )


def home_of(design: Design, key: str) -> str:
    """The table that a setting's plain name is in: a parameter, unless it is only a condition."""
    conditions = Conditions.model_fields.keys() - type(design.params).model_fields.keys()
    return "conditions" if key in conditions else "parameters"


def _values(model: type[Params], table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A table with its quantities read, wherever the model wants a number."""
    values: dict[str, Any] = {}
    for key, value in table.items():
        if key not in model.model_fields:
            raise unknown("parameter", prefix + key, [prefix + k for k in model.model_fields])
        wanted = _kinds(model.model_fields[key].annotation)
        if NoneType in wanted and NONE not in wanted and _is_none(value):
            values[key] = None
            continue
        if any(get_origin(kind) is tuple for kind in wanted) and not isinstance(value, list):
            value = items(value) if isinstance(value, str) else [value]
        values[key] = _value(prefix + key, value, [*wanted, *_CHOICES.get(key, ())])
    return values


def _is_none(value: Any) -> bool:
    return isinstance(value, str) and value.lower() == NONE


def _kinds(annotation: Any) -> list[Any]:
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return [annotation, *(member.value for member in annotation)]
    return [annotation, *(kind for inner in get_args(annotation) for kind in _kinds(inner))]


def _value(key: str, value: Any, wanted: list[Any]) -> Any:
    models = [kind for kind in wanted if isinstance(kind, type) and hasattr(kind, "model_fields")]
    if isinstance(value, list):
        return [_value(key, item, wanted) for item in value]
    if isinstance(value, dict) and models:
        return _values(models[0], value, f"{key}.")
    numeric = (float in wanted or int in wanted) and bool not in wanted
    if isinstance(value, str):
        value = as_spelt(value, wanted)
    if numeric and isinstance(value, str | bool) and value not in wanted:
        return quantities.parse(key, str(value))
    return value


def _limits(table: Mapping[str, Any]) -> dict[str, Ends]:
    """An end that is not named stays, so that no limit is loosened by leaving it out."""
    limits: dict[str, Ends] = {}
    for key, ends in table.items():
        if not isinstance(ends, dict) or not ends.keys() <= DROPPED.keys():
            raise InputError(
                f"limit {key}: write it as {{ low = ..., high = ... }}, or one of them"
            )
        limits[key] = {
            end: None if _is_none(value) else quantities.parse(f"{key}.{end}", str(value))
            for end, value in ends.items()
        } or DROPPED
    return limits
