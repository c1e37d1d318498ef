"""A user's changes to a design: parameters, conditions, limits and the keys at the file's top."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from enum import Enum
from functools import partial
from types import NoneType
from typing import Any, get_args, get_origin

from flows.common import quantities
from flows.design.sources import Design
from flows.design.standalone import form_of, switched
from flows.design.toml import NONE
from flows.design.typed import as_spelt, items, switch
from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from pdk_cells.common.spelling import unknown
from topologies.chip.array import MAX_CHANNELS
from topologies.conditions import ELECTRODES
from topologies.preset import Limit
from verification.benches.catalogue import NAMES

TABLES = ("parameters", "conditions", "limits", "corner_limits")
#: The choices of those keys whose types don't list them.
_CHOICES: dict[str, Iterable[str]] = {
    "electrodes": ELECTRODES,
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
    "channels": ("channels", _count("channels")),
    "columns": ("columns", _count("columns")),
    "pitch_um": ("pitch_um", _pitch),
    "pads": ("pads", partial(switch, "pads")),
    "esd": ("esd", partial(switch, "esd")),
    "standalone": ("standalone", partial(switch, "standalone")),
}


def changed(design: Design, table: Mapping[str, Any]) -> Design:
    """The design with a file's table applied. What the table does not name stays as it was."""
    homes = {"parameters": design.params, "conditions": design.conditions}
    for key, value in table.items():
        if key not in (known := (*TABLES, *OPTIONS)):
            for home, values in homes.items():
                if key in type(values).model_fields:
                    raise InputError(f"{key} belongs under [{home}]")
            raise unknown("key", key, known)
        if key in TABLES and not isinstance(value, dict):
            raise InputError(f"{key} must be a table, headed [{key}]")
    for home, other in (("parameters", "conditions"), ("conditions", "parameters")):
        for key in table.get(home, {}).keys() - type(homes[home]).model_fields.keys():
            if key in type(homes[other]).model_fields:
                raise InputError(
                    f"{key} belongs under [{other}]; on the command line, {other}.{key}"
                )
    fields = {field: read(table[key]) for key, (field, read) in OPTIONS.items() if key in table}
    for field, home in (("params", "parameters"), ("conditions", "conditions")):
        if table.get(home):
            fields[field] = homes[home].replace(**_values(type(homes[home]), table[home]))
    fields["limits"] = _limits(design.limits, table.get("limits", {}))
    if "corner_limits" in table:
        fields["corner_limits"] = _limits(design.corner_limits or {}, table["corner_limits"])
    new = replace(design, **fields)
    if form_of(new) == form_of(design):
        return new
    new = switched(new, design)
    dropped = {home: [k for k, v in table.get(home, {}).items() if not v] for home in TABLES[2:]}
    return changed(new, {home: {k: {} for k in keys} for home, keys in dropped.items() if keys})


def home_of(design: Design, key: str) -> str:
    """The table that a setting's plain name is in: a parameter, unless it is only a condition."""
    conditions = (
        type(design.conditions).model_fields.keys() - type(design.params).model_fields.keys()
    )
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


def _limits(old: Mapping[str, Limit], table: Mapping[str, Any]) -> dict[str, Limit]:
    """An end that is not named stays, so that no limit is loosened by leaving it out."""
    limits = dict(old)
    for key, ends in table.items():
        if not isinstance(ends, dict) or not ends.keys() <= {"low", "high"}:
            raise InputError(
                f"limit {key}: write it as {{ low = ..., high = ... }}, or one of them"
            )
        new = {
            end: None if _is_none(value) else quantities.parse(f"{key}.{end}", str(value))
            for end, value in ends.items()
        }
        limit = Limit(**asdict(old.get(key, Limit())) | new) if ends else Limit()
        if limit.low is not None and limit.high is not None and limit.low > limit.high:
            raise InputError(f"limit {key}: low, {limit.low:g}, is above high, {limit.high:g}")
        limits[key] = limit
    return {key: limit for key, limit in limits.items() if limit != Limit()}
