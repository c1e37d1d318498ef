"""A design: a preset with the user's changes, from its name or from a TOML file."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from flows import quantities
from pdk_cells.errors import InputError
from pdk_cells.params import Params
from topologies.circuit import Circuit
from topologies.preset import Limit, Preset

FORMAT = 1
MAX_BYTES = 1_000_000
_TABLES = ("parameters", "conditions", "limits", "corner_limits")
#: A design is a preset whose parameters, conditions and limits are the user's.
Design = Preset[Any]


def presets() -> Mapping[str, Design]:
    """The presets, by name."""
    from topologies.presets import PRESETS

    return PRESETS


def load_design(source: str | Path | Design, settings: Sequence[str] = ()) -> Design:
    """Read a preset's name or a design file, then apply `NAME=VALUE` settings.

    A name is a parameter's, or else starts with `conditions.`, `limits.` or `corner_limits.`.
    """
    if isinstance(source, Preset):
        design = source
    elif isinstance(source, str) and source in presets():
        design = presets()[source]
    elif Path(source).exists() or Path(source).suffix or len(Path(source).parts) > 1:
        try:
            design = _from_table(_read(Path(source)))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    else:
        raise _unknown("preset or design file", str(source), presets())
    changes: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not key:
            raise InputError(f"--set {setting}: write it as NAME=VALUE")
        path = key.split(".")
        *parents, last = (
            path if path[0] in (*_TABLES, "name", "min_yield") else ["parameters", *path]
        )
        table = changes
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"--set {setting}: {parent} is already set as a whole")
        try:
            table[last] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            table[last] = text
    return _changed(design, changes)


def circuit_of(design: Design) -> Circuit:
    """Build the design's circuit."""
    circuit = design.build(design.params)
    if design.top_cell:
        circuit.name = design.top_cell
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,99}", circuit.name):
        raise InputError(f"name = {circuit.name!r}: must be letters, digits and _, from a letter")
    return circuit


def describe(design: Design) -> dict[str, Any]:
    """Everything that a design sets, as plain data."""
    corner_limits = design.limits if design.corner_limits is None else design.corner_limits
    return {
        "preset": design.name,
        "summary": design.summary,
        "parameters": design.params.model_dump(mode="json"),
        "conditions": design.conditions.model_dump(mode="json"),
        "limits": {key: asdict(limit) for key, limit in design.limits.items()},
        "corner_limits": {key: asdict(limit) for key, limit in corner_limits.items()},
        "min_yield": design.min_yield,
    }


def design_text(design: Design) -> str:
    """The design as a commented TOML file."""
    lines = [f"# {' '.join(design.summary.split())}"]
    lines += ['# Values are SI, lengths micrometres; "20 pF" and "1.5meg" work too, in quotes.']
    lines += [f"format = {FORMAT}", f"preset = {_toml(design.name)}"]
    lines += [f"name = {_toml(design.top_cell)}"] if design.top_cell else []
    lines += [f"min_yield = {design.min_yield}  # Share of Monte Carlo runs that must pass"]
    for table, values in (("parameters", design.params), ("conditions", design.conditions)):
        lines += ["", f"[{table}]"]
        for key, value in values.model_dump(mode="json").items():
            line = f"# {key} =" if value is None else f"{key} = {_toml(value)}"
            note = type(values).model_fields[key].description
            lines.append(f"{line}  # {note}" if note else line)
    for table, note in (("limits", "at the nominal point"), ("corner_limits", "away from it")):
        if (limits := getattr(design, table)) is not None:
            lines += ["", f"[{table}]  # Judged after layout, {note}; {{}} drops a preset's limit"]
            lines += [f"{key} = {_toml(asdict(limit))}" for key, limit in limits.items()]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key} = {_toml(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}"
    return json.dumps(value, ensure_ascii=False)


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"can't read it: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError("it is over 1 MB, so it is no design file")
    encodings = ["utf-8-sig", "cp1252"]
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    for encoding in encodings:
        try:
            return tomllib.loads(re.sub(r"\r\n?", "\n", data.decode(encoding)))
        except UnicodeError:
            continue
        except (ValueError, RecursionError) as error:
            hint = 'a value with a unit goes in quotes, as "20 pF"'
            raise InputError(f"it is not TOML: {error}; {hint}") from None
    raise InputError("it is not text in UTF-8 or UTF-16")


def _from_table(table: dict[str, Any]) -> Design:
    if (version := table.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"format = {version!r}: this neuroamp reads format {FORMAT}")
    if "preset" not in table:
        raise InputError(f"it names no preset; start with preset = one of {', '.join(presets())}")
    if (name := str(table.pop("preset"))) not in presets():
        raise _unknown("preset", name, presets())
    return _changed(presets()[name], table)


def _changed(design: Design, table: Mapping[str, Any]) -> Design:
    for key, value in table.items():
        if key not in (known := (*_TABLES, "name", "min_yield")):
            if key in type(design.params).model_fields:
                raise InputError(f"{key} belongs under [parameters]")
            raise _unknown("key", key, known)
        if key in _TABLES and not isinstance(value, dict):
            raise InputError(f"{key} must be a table, headed [{key}]")
    share = _number("min_yield", table.get("min_yield", design.min_yield))
    if not 0 <= share <= 1:
        raise InputError(f"min_yield = {share}: must be 0 to 1")
    corner_limits = design.corner_limits
    if "corner_limits" in table:
        corner_limits = _limits(corner_limits or {}, table["corner_limits"])
    params, conditions = (
        old.replace(**_values(type(old), table[key])) if table.get(key) else old
        for key, old in (("parameters", design.params), ("conditions", design.conditions))
    )
    return replace(
        design,
        params=params,
        conditions=conditions,
        limits=_limits(design.limits, table.get("limits", {})),
        corner_limits=corner_limits,
        min_yield=share,
        top_cell=str(table["name"]) if "name" in table else design.top_cell,
    )


def _values(model: type[Params], table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A table with its quantities read, wherever the model wants a number."""

    def kinds(annotation: Any) -> list[Any]:
        return [annotation, *(kind for inner in get_args(annotation) for kind in kinds(inner))]

    def read(key: str, value: Any, wanted: list[Any]) -> Any:
        inner = [
            kind for kind in wanted if isinstance(kind, type) and hasattr(kind, "model_fields")
        ]
        if isinstance(value, list):
            return [read(key, item, wanted) for item in value]
        if isinstance(value, dict) and inner:
            return _values(inner[0], value, f"{key}.")
        numeric = (float in wanted or int in wanted) and bool not in wanted
        return _number(key, value) if numeric and isinstance(value, str | bool) else value

    for key in table:
        if key not in model.model_fields:
            raise _unknown("parameter", prefix + key, [prefix + k for k in model.model_fields])
    return {
        k: read(prefix + k, v, kinds(model.model_fields[k].annotation)) for k, v in table.items()
    }


def _number(key: str, value: Any) -> float:
    return quantities.parse(key, str(value))


def _limits(old: Mapping[str, Limit], table: Mapping[str, Any]) -> dict[str, Limit]:
    limits = dict(old)
    for key, ends in table.items():
        if not isinstance(ends, dict) or not ends.keys() <= {"low", "high"}:
            raise InputError(
                f"limit {key}: write it as {{ low = ..., high = ... }}, or one of them"
            )
        limit = Limit(**{end: _number(f"{key}.{end}", value) for end, value in ends.items()})
        if limit.low is not None and limit.high is not None and limit.low > limit.high:
            raise InputError(f"limit {key}: low is above high")
        limits[key] = limit
    return {key: limit for key, limit in limits.items() if limit != Limit()}


def _unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    near = get_close_matches(name, list(known), n=1)
    hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(known)}"
    return InputError(f"unknown {what} {name}; {hint}")
