"""What a bench is, and what it gives back."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from verification.common.status import Status
from verification.sim.testbench import Testbench


@dataclass(frozen=True)
class Metric:
    """One figure. Its value is `None` where there is none, as for a corner outside the sweep."""

    value: float | None
    unit: str
    label: str
    method: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", _number(self.value))


@dataclass(frozen=True)
class Curve:
    """Lines to plot over one axis. Labels carry their units."""

    title: str
    x_label: str
    y_label: str
    x: Any
    lines: Mapping[str, Any]
    log_x: bool = True
    log_y: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", _numbers(self.x))
        object.__setattr__(self, "lines", {k: _numbers(y) for k, y in self.lines.items()})


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers. Column names carry their units."""

    title: str
    columns: list[str]
    rows: list[list[Any]]

    def __post_init__(self) -> None:
        rows = [[v if isinstance(v, str) else _number(v) for v in row] for row in self.rows]
        object.__setattr__(self, "rows", rows)


@dataclass
class Reading:
    """What one bench found at one point.

    `failures` are faults of the circuit whatever its limits, such as an oscillation. `error` says
    why the bench could not finish.
    """

    metrics: dict[str, Metric] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    error: str | None = None
    #: By device, the direct current into each terminal, from a bench that finds it at rest.
    amperes: dict[str, list[float]] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        """A bench that found nothing to measure is skipped."""
        if self.failures:
            return Status.FAIL
        if self.error is not None:
            return Status.ERROR
        return Status.PASS if self.metrics or self.curves or self.tables else Status.SKIPPED

    def to_json(self) -> dict[str, Any]:
        """The reading as plain data."""
        groups: dict[str, Mapping[str, Any]] = {
            "metrics": self.metrics,
            "curves": self.curves,
            "tables": self.tables,
        }
        data = {
            name: {k: dict(vars(v)) for k, v in group.items()} for name, group in groups.items()
        }
        return {
            **data,
            "failures": list(self.failures),
            "error": self.error,
            "amperes": self.amperes,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Reading":
        """The inverse of `to_json`."""
        return cls(
            {key: Metric(**fields) for key, fields in data["metrics"].items()},
            {key: Curve(**fields) for key, fields in data["curves"].items()},
            {key: Table(**fields) for key, fields in data["tables"].items()},
            list(data["failures"]),
            data["error"],
            dict(data.get("amperes", {})),
        )


Procedure = Callable[[Testbench], Reading]


def bench(procedure: Procedure) -> Procedure:
    """Mark a function as a bench, so that a design may name it as `module:function`.

    Args:
        procedure: Takes a `Testbench`, and gives a `Reading`.
    """
    procedure.__dict__["is_bench"] = True
    return procedure


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _numbers(values: Iterable[float | None]) -> list[float | None]:
    return [v if (v := _number(value)) is None else float(f"{v:.7g}") for value in values]
