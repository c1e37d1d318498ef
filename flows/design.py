"""A design: a preset with the user's changes, from its name or from a TOML file, and back."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from flows.changes import OPTIONS, TABLES, cell_name, changed
from flows.names import unknown
from flows.sources import SOURCES, Design, look_in, presets, users_code
from flows.toml import read_toml, read_value, write_key, write_value
from pdk_cells.errors import InputError
from topologies.circuit import Circuit
from topologies.pads import with_pads
from topologies.preset import Limit, Preset

__all__ = ["FORMAT", "Design", "circuit_of", "describe", "design_text", "load_design", "presets"]

FORMAT = 1
#: For each earlier format, what turns its table into that of the next.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}


def load_design(source: str | Path | Design, settings: Sequence[str] = ()) -> Design:
    """Read a preset's name or a design file, then apply `NAME=VALUE` settings.

    A name is a parameter's, or else starts with `conditions.`, `limits.` or `corner_limits.`.
    """
    if isinstance(source, Preset):
        design = source
    elif isinstance(source, str) and source in presets():
        design = presets()[source]
    elif (path := Path(source)).suffix or len(path.parts) > 1 or path.is_file():
        table = read_toml(path)
        try:
            design = design_from_table(table, path.parent)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    else:
        raise unknown("preset or design file", str(source), presets())
    for_each = [_setting(setting) for setting in settings]
    return changed(design, _merged(for_each)) if settings else design


def design_from_table(table: dict[str, Any], folder: Path) -> Design:
    """The design in a file's table. The files that it names are looked for from `folder`."""
    version = table.pop("format", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"format = {version!r}: must be a whole number, such as {FORMAT}")
    if version > FORMAT:
        raise InputError(f"format = {version} needs a newer neuroamp; this one reads {FORMAT}")
    for earlier in range(version, FORMAT):
        table = MIGRATIONS[earlier](table)
    given = [key for key in SOURCES if key in table]
    if len(given) > 1:
        raise InputError(f"it has both {given[0]} and {given[1]}; a design has one circuit")
    if not given:
        for key in table:
            if get_close_matches(key.lower(), SOURCES, n=1, cutoff=0.75):
                raise unknown("key", key, SOURCES)
        raise InputError(f'it has none of the keys {", ".join(SOURCES)}; try preset = "lcn"')
    design = changed(SOURCES[given[0]](table, folder), table)
    benches = (*(design.conditions.benches or ()), *(design.conditions.sweep_benches or ()))
    if any(":" in bench for bench in benches):
        look_in(folder)
    return design


def _setting(setting: str) -> tuple[list[str], Any]:
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not key or not text:
        raise InputError(f"--set {setting}: write it as NAME=VALUE")
    path = key.split(".")
    value = text if key == "summary" else read_value(text)
    return path if path[0] in (*TABLES, *OPTIONS) else ["parameters", *path], value


def _merged(settings: Sequence[tuple[list[str], Any]]) -> dict[str, Any]:
    """Settings as one table, so that values which must agree can be changed together."""
    merged: dict[str, Any] = {}
    for (*parents, last), value in settings:
        table = merged
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"--set {parent}.{last}: {parent} is already set as a whole")
        table[last] = value
    return merged


def circuit_of(design: Design) -> Circuit:
    """Build the design's circuit."""
    outside = design.source.get("topology")
    with users_code(f"topology {outside}") if outside else nullcontext():
        circuit = design.build(design.params)
    if not isinstance(circuit, Circuit):
        raise InputError(f"{design.name}: its build function must return a Circuit")
    circuit.name = cell_name(design.top_cell or circuit.name)
    return with_pads(circuit) if design.pads else circuit


def describe(design: Design) -> dict[str, Any]:
    """Everything that a design sets, as plain data."""
    corner_limits = design.limits_away
    options = {key: getattr(design, field) for key, (field, _) in OPTIONS.items() if key != "name"}
    return {
        "preset": design.name,
        **design.source,
        **options,
        "parameters": design.params.model_dump(mode="json"),
        "conditions": design.conditions.model_dump(mode="json"),
        "limits": {key: asdict(limit) for key, limit in design.limits.items()},
        "corner_limits": {key: asdict(limit) for key, limit in corner_limits.items()},
    }


def design_text(design: Design) -> str:
    """The design as a commented TOML file, which `load_design` reads back to the same design."""
    source = dict(design.source) or {"preset": design.name}
    try:
        base = next(read for key, read in SOURCES.items() if key in source)(dict(source), Path())
    except InputError:  # made in Python, so no file can name it
        base = design
    lines = [
        "# A neuroamp design. Values are SI and lengths micrometres; 20p or 20 pF will do too."
    ]
    lines += ["# A line that is left out keeps the preset's value.", f"format = {FORMAT}"]
    options = {key: getattr(design, field) for key, (field, _) in OPTIONS.items()}
    lines += [f"{k} = {write_value(v)}" for k, v in (source | options).items() if v is not None]
    for table, field in (("parameters", "params"), ("conditions", "conditions")):
        values, before = getattr(design, field), getattr(base, field).model_dump(mode="json")
        lines += ["", f"[{table}]"]
        for key, value in values.model_dump(mode="json").items():
            note = " ".join((type(values).model_fields[key].description or "").split())
            first, *more = _entry(key, value, before.get(key))
            lines += [f"{first}  # {note}" if note else first, *more]
    for table, note in (("limits", "at the nominal point"), ("corner_limits", "away from it")):
        if (limits := getattr(design, table)) is not None:
            lines += ["", f"[{table}]  # Judged after layout, {note}; {{}} drops a preset's limit"]
            lines += _limit_lines(limits, getattr(base, table) or {})
    return "\n".join(lines) + "\n"


def _entry(key: str, value: Any, before: Any) -> list[str]:
    if value is None and before is None:
        return [f"# {key} ="]
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return [f"{key} = [", *(f"    {write_value(item)}," for item in value), "]"]
    return [f"{key} = {write_value(value, before)}"]


def _limit_lines(limits: Mapping[str, Limit], before: Mapping[str, Limit]) -> list[str]:
    return [
        f"{write_key(key)} = "
        + write_value(
            asdict(limits[key]) if key in limits else {}, asdict(before.get(key, Limit()))
        )
        for key in dict.fromkeys((*limits, *before))
    ]
