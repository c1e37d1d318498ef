"""What a user has set, kept apart from the preset and the form that it is set on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from topologies.figures import Limit

#: The ends of a limit that a user names, `low` or `high`. `None` opens one.
Ends = Mapping[str, float | None]
DROPPED: Ends = {"low": None, "high": None}


@dataclass(frozen=True)
class Changes:
    """Values that have been read and checked, by the keys of a design file."""

    #: Those at the top of the file that are no part of the form, such as `name`.
    options: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    conditions: Mapping[str, Any] = field(default_factory=dict)
    limits: Mapping[str, Ends] = field(default_factory=dict)
    corner_limits: Mapping[str, Ends] = field(default_factory=dict)


def merged(earlier: Mapping[str, Ends], later: Mapping[str, Ends]) -> dict[str, Ends]:
    """Both sets of ends. Where both name one, the later counts."""
    return {key: {**earlier.get(key, {}), **later.get(key, {})} for key in {**earlier, **later}}


def with_ends(limits: Mapping[str, Limit], changes: Mapping[str, Ends]) -> dict[str, Limit]:
    """Limits with some ends moved. One with both ends open is gone."""
    moved = {key: replace(limits.get(key, Limit()), **ends) for key, ends in changes.items()}
    return {key: limit for key, limit in {**limits, **moved}.items() if limit != Limit()}
