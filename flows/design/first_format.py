"""Telling a user's lines from the preset's in a file of format 1, which did not mark them."""

from dataclasses import asdict, replace

from flows.design import inherited
from flows.design.changes import DROPPED, Changes
from flows.design.design import Design
from flows.design.forms import ChannelForm, Form
from topologies.figures import Limit, figure
from verification.benches.catalogue import channel_benches, selected, usually_swept


def presets_lines(design: Design) -> list[str]:
    """The checksums of the lines that repeat the preset's values, as `inherited` now lists them.

    Args:
        design: With every line of the file among its changes.
    """
    lines, untouched = design.changes, Changes(parameters=design.changes.parameters)
    usual, core = (
        replace(design, form=form, changes=untouched).spec for form in (design.form, Form())
    )
    # A channel's file has the core's twins. One without them was written for the core, and edited.
    twinned = any(figure(key).base for key in lines.limits)
    specs = [usual] if twinned else [usual, core]

    def repeated(table: str, field: str, key: str) -> bool:
        line = inherited.of_limit(table, key, getattr(lines, table)[key])
        limits = (getattr(spec, field).get(key, Limit()) for spec in specs)
        known = [limit for limit in limits if limit != Limit() or twinned or table != "limits"]
        return any(line == inherited.of_limit(table, key, asdict(limit)) for limit in known)

    edited = {key for key in lines.limits if not repeated("limits", "limits", key)}
    dropped = (figure(key).of_core for key in edited if lines.limits[key] == DROPPED)
    edited |= {twin.name for twin in dropped if twin}
    found = [
        inherited.of_limit("limits", key, ends)
        for key, ends in lines.limits.items()
        if key not in edited
    ]
    found += [
        inherited.of_limit("corner_limits", key, ends)
        for key, ends in lines.corner_limits.items()
        if key not in edited and repeated("corner_limits", "limits_away", key)
    ]
    for conditions in (dict(usual.conditions), dict(core.conditions), _spelt_out(design)):
        found += inherited.of_conditions(conditions).values()
    return found


def _spelt_out(design: Design) -> dict[str, tuple[str, ...]]:
    """A channel's lists of benches as that format had them, with the defaults written out."""
    if not isinstance(design.form, ChannelForm):
        return {}
    conditions, core = design.preset.conditions, design.preset.build(design.preset.params)
    own = channel_benches(core)
    return {
        "benches": (*selected(conditions, core), *own),
        "sweep_benches": (*selected(conditions, core, False), *usually_swept(own, core)),
    }
