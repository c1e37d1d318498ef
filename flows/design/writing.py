"""A design written out: as plain data, and as a commented file."""

import textwrap
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import tomlkit
from tomlkit.items import Table

from flows.design import inherited
from flows.design.changes import DROPPED, Ends
from flows.design.design import Design
from flows.design.loading import FORMAT, load_design
from flows.design.reading import OPTIONS
from flows.design.spec import Spec
from flows.design.toml import NONE, toml_item
from pdk_cells.common.params import Params
from topologies.figures import Limit
from topologies.preset import Preset

_HEADING = (
    "A neuroamp design. Values are SI and lengths micrometres; 20p or 20 pF will do too.",
    "A line that is left out keeps the preset's value.",
)
_INHERITED = (
    "Checksums of the lines below that are the preset's. Such a line follows the parameters and",
    "the form, until you edit it. Delete this key to keep every line as it stands.",
)
_NOMINAL = "Judged after layout; {} drops a limit. One that you change holds at the corners too"
_AWAY = "A line that you add or change takes the place of one above at corners and in Monte Carlo"


def describe(design: Design, spec: Spec | None = None) -> dict[str, Any]:
    """Everything that a design sets, as plain data. `spec` is what it was judged by."""
    spec, options = spec or design.spec, _options(design)
    del options["name"]
    return {
        "preset": design.name,
        **design.source,
        **options,
        "parameters": design.params.model_dump(mode="json"),
        "conditions": spec.conditions.model_dump(mode="json"),
        "limits": {key: asdict(limit) for key, limit in spec.limits.items()},
        "corner_limits": {key: asdict(limit) for key, limit in spec.limits_away.items()},
    }


def design_text(design: Design | Preset[Any]) -> str:
    """The design as a commented TOML file, which `load_design` reads back to the same design.

    Args:
        design: As `load_design` gives it, or a preset.
    """
    design = load_design(design)
    changes, usual = design.changes, design.form.tested(design.preset)
    nominal = {key: design.limits[key] for key in design.limits if key not in changes.limits}
    named = (key for key in usual.corner_limits or () if key not in changes.corner_limits)
    away = {key: design.limits_away[key] for key in named if key in design.limits_away}
    conditions = {key: value for key, value in design.conditions if key not in changes.conditions}
    filled_in = list(inherited.of_conditions(conditions).values())
    for table, limits in (("limits", nominal), ("corner_limits", away)):
        filled_in += [inherited.of_limit(table, key, asdict(limits[key])) for key in limits]

    file = tomlkit.document()
    for line in _HEADING:
        file.add(tomlkit.comment(line))
    source = dict(design.source) or {"preset": design.name}
    for key, value in ({"format": FORMAT} | source | _options(design)).items():
        if value is not None:
            file.add(key, toml_item(value))
    for line in _INHERITED:
        file.add(tomlkit.comment(line))
    file.add(inherited.KEY, tomlkit.string(textwrap.fill(" ".join(filled_in), 84), multiline=True))
    file.add("parameters", _values(design.params, design.preset.params))
    file.add("conditions", _values(design.conditions, usual.conditions))
    file.add("limits", _limits(nominal, changes.limits).comment(_NOMINAL))
    file.add("corner_limits", _limits(away, changes.corner_limits).comment(_AWAY))
    return file.as_string()


def _options(design: Design) -> dict[str, Any]:
    options = {key: design.option(field) for key, (field, _) in OPTIONS.items()}
    return options | design.form.keys()


def _values(values: Params, base: Params) -> Table:
    """Each value beside its meaning. One that is not set stands as a comment."""
    table, before = tomlkit.table(), base.model_dump(mode="json")
    for key, value in values.model_dump(mode="json").items():
        note = " ".join((type(values).model_fields[key].description or "").split())
        if value is None and before.get(key) is None:
            table.add(tomlkit.comment(f"{key} = # {note}" if note else f"{key} ="))
            continue
        item = toml_item(value, before.get(key))
        if isinstance(value, list) and any(isinstance(each, dict) for each in value):
            item = tomlkit.array(item.as_string()).multiline(True)
        table.add(key, item)
        if note:
            item.comment(note)
    return table


def _limits(presets: Mapping[str, Limit], users: Mapping[str, Ends]) -> Table:
    """The preset's limits in full, and of the user's just the ends that they named."""
    table = tomlkit.table()
    for key, limit in presets.items():
        table.add(key, toml_item(asdict(limit)))
    for key, ends in users.items():
        named = {end: NONE if value is None else value for end, value in ends.items()}
        table.add(key, toml_item({} if ends == DROPPED else named))
    return table
