"""What the benches found at a point, and statistics over many points."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NotRequired, TypedDict

from topologies.preset import Limit
from verification.benches.bench import Curve, Metric, Reading, Table
from verification.common.status import Status, worst
from verification.sim.points import Point

#: Figures by key, in SI units. One that a bench looked for and did not find is `None`.
Values = dict[str, float | None]


class PointJson(TypedDict):
    """A `PointResult` as plain data."""

    point: dict[str, Any]
    status: str
    benches: dict[str, str]
    messages: list[str]
    metrics: Values
    reduced: NotRequired[list[str]]


@dataclass(frozen=True)
class PointResult:
    """The reading of each bench at one point."""

    point: Point
    readings: Mapping[str, Reading]
    #: The benches whose reading is that of a reduced deck.
    reduced: tuple[str, ...] = ()
    #: Whether nothing had to be simulated.
    cached: bool = field(default=False, compare=False)

    @property
    def status(self) -> Status:
        """The benches' own verdict, before any limit. Benches that don't apply are left out."""
        return worst(r.status for r in self.readings.values() if r.status != Status.SKIPPED)

    @property
    def messages(self) -> list[str]:
        """Each failure and error once, with the first bench that met it."""
        found: dict[str, str] = {}
        for name, reading in self.readings.items():
            for message in (*reading.failures, *filter(None, [reading.error])):
                found.setdefault(message, name)
        return [f"{name}: {message}" for message, name in found.items()]

    @property
    def metrics(self) -> dict[str, Metric]:
        """Every figure, by key."""
        return {key: m for r in self.readings.values() for key, m in r.metrics.items()}

    @property
    def values(self) -> Values:
        """Every figure's value, by key."""
        return {key: metric.value for key, metric in self.metrics.items()}

    @property
    def curves(self) -> dict[str, Curve]:
        """Every curve, by key."""
        return {key: c for r in self.readings.values() for key, c in r.curves.items()}

    @property
    def tables(self) -> dict[str, Table]:
        """Every table, by key."""
        return {key: t for r in self.readings.values() for key, t in r.tables.items()}

    @property
    def amperes(self) -> dict[str, list[float]]:
        """By device, the direct current into each terminal, if a bench found it."""
        return next((r.amperes for r in self.readings.values() if r.amperes), {})

    def meets(self, limits: Mapping[str, Limit]) -> bool:
        """Whether every bench passed and every limited figure exists and is within its limit."""
        values = self.values
        return self.status == Status.PASS and all(
            limit.admits(values.get(key)) for key, limit in limits.items()
        )

    def to_json(self) -> PointJson:
        """The point, its verdicts and its figures, without curves and tables."""
        found: PointJson = {
            "point": {"name": self.point.name, **self.point.model_dump()},
            "status": self.status.value,
            "benches": {name: reading.status.value for name, reading in self.readings.items()},
            "messages": self.messages,
            "metrics": self.values,
        }
        if self.reduced:
            found["reduced"] = list(self.reduced)
        return found


@dataclass(frozen=True)
class Yield:
    """The share of runs that passed, with its 95% Wilson interval. An error is not a pass."""

    runs: int
    passed: int
    errors: int
    fraction: float
    low: float
    high: float

    def to_json(self) -> dict[str, float]:
        """The fields, by name."""
        return asdict(self)


def yield_of(results: Sequence[PointResult], limits: Mapping[str, Limit]) -> Yield:
    """The yield of Monte Carlo runs against limits on figures that they hold."""
    runs, passed = len(results), sum(result.meets(limits) for result in results)
    errors = sum(any(r.error for r in result.readings.values()) for result in results)
    if not runs:
        return Yield(0, 0, 0, 0.0, 0.0, 1.0)
    z = statistics.NormalDist().inv_cdf(0.975)
    centre = (passed + z**2 / 2) / (runs + z**2)
    half = z / (runs + z**2) * math.sqrt(passed * (runs - passed) / runs + z**2 / 4)
    return Yield(runs, passed, errors, passed / runs, max(centre - half, 0), min(centre + half, 1))
