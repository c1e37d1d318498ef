"""A design written out: as plain data, and as a commented file."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import chain
from typing import Any

import tomlkit
from tomlkit.items import Table

from flows.design.blame import base_of
from flows.design.loading import FORMAT
from flows.design.overrides import OPTIONS
from flows.design.sources import Design
from flows.design.standalone import channel_base
from flows.design.toml import toml_item
from pdk_cells.common.params import Params
from topologies.preset import Limit

_HEADING = (
    "A neuroamp design. Values are SI and lengths micrometres; 20p or 20 pF will do too.",
    "A line that is left out keeps the preset's value.",
)
_NOMINAL = "Judged after layout; {} drops a limit. One that you change holds at the corners too"
_AWAY = "A line here takes the place of one above at the corners and in Monte Carlo"


def describe(design: Design) -> dict[str, Any]:
    """Everything that a design sets, as plain data.

    Args:
        design: As `load_design` gives it.
    """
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
    """The design as a commented TOML file, which `load_design` reads back to the same design.

    Args:
        design: As `load_design` gives it.
    """
    source = dict(design.source) or {"preset": design.name}
    base = base_of(design)
    file = tomlkit.document()
    for line in _HEADING:
        file.add(tomlkit.comment(line))
    options = {key: getattr(design, field) for key, (field, _) in OPTIONS.items()}
    for key, value in ({"format": FORMAT} | source | options).items():
        if value is not None:
            file.add(key, toml_item(value))
    file.add("parameters", _values(design.params, base.params))
    file.add("conditions", _values(design.conditions, base.conditions))
    bases = [base, channel_base(design)] if design.standalone else [base]
    nominal = _limits(design.limits, [each.limits for each in bases])
    file.add("limits", nominal.comment(_NOMINAL))
    if design.corner_limits is not None:
        # A reader takes these to the corners too, unless the corner limits say otherwise.
        own = {
            key: limit
            for key, limit in design.limits.items()
            if base.corner_limits is None or all(limit != each.limits.get(key) for each in bases)
        }
        away = _limits(design.corner_limits, [*(each.corner_limits or {} for each in bases), own])
        file.add("corner_limits", away.comment(_AWAY))
    return file.as_string()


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


def _limits(limits: Mapping[str, Limit], inherited: Sequence[Mapping[str, Limit]]) -> Table:
    """The limits, and what it takes to undo each end that would otherwise be inherited."""
    table = tomlkit.table()
    for key in dict.fromkeys(chain(limits, *inherited)):
        others = (asdict(each[key]) for each in inherited if key in each)
        before = {end: value for ends in others for end, value in ends.items() if value is not None}
        limit = limits.get(key, Limit())
        table.add(key, toml_item({} if limit == Limit() else asdict(limit), before))
    return table
