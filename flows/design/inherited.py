"""Which lines of a written design file are the preset's, and not the user's.

A written file spells out every value. Its key `inherited` has a checksum for each line that was
filled in from the preset or the form. So a line is the user's from the moment that it is edited.
"""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from flows.design.changes import Changes, Ends
from flows.design.forms import FORM_CONDITIONS
from topologies.conditions import Conditions

KEY = "inherited"
#: The conditions that follow the form or the parameters, unless the user sets them.
FOLLOWING = (*FORM_CONDITIONS, "supplies")


def of_limit(table: str, key: str, ends: Ends) -> str:
    """The checksum of a limit's line."""
    # Twelve digits, because `3.1u` and `3.1e-6` may differ in their last bit.
    bounds = {end: f"{value:.12g}" for end, value in ends.items() if value is not None}
    return _checksum(table, key, bounds)


def of_conditions(values: Mapping[str, Any]) -> dict[str, str]:
    """The checksum of the line of each of these conditions that is among `FOLLOWING`."""
    wanted = values.keys() & set(FOLLOWING)
    dumped = Conditions(**{key: values[key] for key in wanted}).model_dump(mode="json")
    return {key: _checksum("conditions", key, dumped[key]) for key in sorted(wanted)}


def users_own(changes: Changes, inherited: Collection[str]) -> Changes:
    """A file's changes without the lines that are still as they were filled in."""

    def edited(table: str) -> dict[str, Ends]:
        lines = getattr(changes, table).items()
        return {key: ends for key, ends in lines if of_limit(table, key, ends) not in inherited}

    filled = {key for key, line in of_conditions(changes.conditions).items() if line in inherited}
    return replace(
        changes,
        conditions={key: value for key, value in changes.conditions.items() if key not in filled},
        limits=edited("limits"),
        corner_limits=edited("corner_limits"),
    )


def _checksum(table: str, key: str, value: Any) -> str:
    line = json.dumps([table, key, value], sort_keys=True)
    return hashlib.sha256(line.encode()).hexdigest()[:8]
