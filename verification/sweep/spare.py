"""How near a reading on a reduced deck comes to changing a verdict."""

import math
from collections.abc import Mapping

from topologies.conditions import Conditions
from topologies.figures import Limit
from verification.benches.amplifier.recovery import GAIN_DB
from verification.reduction.errors import stated_error


def bounds_of(conditions: Conditions, limits: Mapping[str, Limit]) -> list[tuple[str, float]]:
    """Each figure with a value at which a verdict turns: the design's limits and the benches'."""
    own = {
        "cin_f": Limit(low=conditions.min_cin_f),
        "rating_pct": Limit(high=100),
        "power_up_error_db": Limit(-GAIN_DB, GAIN_DB),
        "settle_error_db": Limit(-GAIN_DB, GAIN_DB),
    }
    every = (*limits.items(), *own.items())
    return [
        (key, end) for key, limit in every for end in (limit.low, limit.high) if end is not None
    ]


def spare(
    values: Mapping[str, float | None], bounds: list[tuple[str, float]], clocked: bool = False
) -> float:
    """The distance from the nearest bound, in stated errors. Under 1, the verdict is in doubt."""
    # Below no conductance, a boosted input oscillates.
    bounds = [*bounds, ("gin_s", 0.0)] if clocked else bounds
    distances = (
        abs(value - end) / error
        for key, end in bounds
        if (value := values.get(key)) is not None and (error := stated_error(key, values, clocked))
    )
    return min(distances, default=math.inf)
