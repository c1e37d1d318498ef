"""How the limits that a user sets reach the corners and Monte Carlo."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flows.design.blame import base_of
from flows.design.sources import Design
from flows.design.standalone import channel_base
from topologies.preset import Limit

_ENDS, _OPEN = ("low", "high"), Limit()


def held_away(before: Design, after: Design, table: Mapping[str, Any], *, copied: bool) -> Design:
    """The design that a table has changed, with each end of a limit that it sets as a corner limit.

    An end for which the user gives a corner limit is left as that. In a table that was `copied`
    from a preset, as `neuroamp new` prints it, a value that is unchanged is not the user's.
    """
    nominal, explicit = table.get("limits", {}), table.get("corner_limits", {})
    if after.corner_limits is None or not (nominal or "corner_limits" in table):
        return after
    usual = channel_base(after) if after.standalone else base_of(after)
    # With no corner limits so far, all the limits have held everywhere.
    held = after.limits if before.corner_limits is None else {}
    away = {key: _OPEN for key, limit in (before.corner_limits or {}).items() if limit == _OPEN}
    away |= after.corner_limits
    for key in {**held, **nominal, **explicit}:
        limit, corner = after.limits.get(key, _OPEN), away.get(key, _OPEN)
        for end in _ENDS:
            if _names(explicit, key, end):
                continue
            value, earlier = getattr(limit, end), _end(before.limits, key, end)
            repeated = value is not None and value in (earlier, _end(usual.limits, key, end))
            users = _names(nominal, key, end) and not (copied and repeated)
            presets = _end(usual.limits_away, key, end)
            has_its_own = getattr(corner, end) not in (None, presets, earlier)
            if key in held or (users and not has_its_own):
                corner = away[key] = replace(corner, **{end: value})
    limits = {key: limit for key, limit in away.items() if limit != _OPEN}
    # An empty limit stays only to drop one that would hold there without being named.
    unnamed = replace(after, corner_limits=limits).limits_away.keys() - limits.keys()
    dropped = {key: _OPEN for key in {**away, **explicit} if key in unnamed}
    return replace(after, corner_limits=limits | dropped)


def _names(table: Mapping[str, Any], key: str, end: str) -> bool:
    """Whether a table sets, opens or drops one end of a limit."""
    return key in table and (end in table[key] or not table[key])


def _end(limits: Mapping[str, Limit], key: str, end: str) -> float | None:
    return getattr(limits.get(key, _OPEN), end)
