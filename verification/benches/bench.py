"""What a bench is, and what it gives back."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Flag, IntEnum, auto
from typing import Any

from pdk_cells.common.errors import InputError
from topologies.figures import Figure, figure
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


def metric(key: str, value: float | None, method: str, qualifier: str = "") -> Metric:
    """A declared figure's value. `qualifier` joins its label, and says under what conditions."""
    declared = figure(key)
    return Metric(value, declared.unit, declared.labelled(qualifier), method)


def metrics(method: str, qualifier: str = "", /, **values: float | None) -> dict[str, Metric]:
    """The same for several figures, by their keys."""
    return {key: metric(key, value, method, qualifier) for key, value in values.items()}


def relabelled(found: Mapping[str, Metric], **labels: str) -> dict[str, Metric]:
    """Some figures, with other labels on those that a bench finds in a way of its own."""
    return {**found, **{key: replace(found[key], label=label) for key, label in labels.items()}}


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
    #: The part of the report that it goes in: `noise`, `electrodes`, or with the rest.
    section: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", _numbers(self.x))
        object.__setattr__(self, "lines", {k: _numbers(y) for k, y in self.lines.items()})


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers. Column names carry their units."""

    title: str
    columns: list[str]
    rows: list[list[Any]]
    #: As for a curve.
    section: str = ""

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


class Feature(Flag):
    """What a circuit has, and a bench may need of it."""

    NONE = 0
    SIGNAL_PATH = auto()
    TWO_INPUTS = auto()
    CLOCK = auto()
    NO_CLOCK = auto()
    REGISTER = auto()

    @property
    def words(self) -> str:
        """The features as a phrase."""
        words = {
            Feature.SIGNAL_PATH: "an input and an output",
            Feature.TWO_INPUTS: "two inputs",
            Feature.CLOCK: "a clock",
            Feature.NO_CLOCK: "no clock",
            Feature.REGISTER: "a trim register",
        }
        return ", and ".join(words[feature] for feature in self)


#: An amplifier without a clock, and with one.
STATIC, CLOCKED = Feature.SIGNAL_PATH | Feature.NO_CLOCK, Feature.SIGNAL_PATH | Feature.CLOCK


class Cost(IntEnum):
    """How long a bench takes. Of those that run side by side, the slowest start first.

    The quick ones give the basic figures, and are all that a second look at a circuit gets.
    """

    QUICK = auto()
    MODERATE = auto()
    SLOW = auto()
    SLOWEST = auto()


@dataclass(frozen=True)
class Bench:
    """A bench as `bench` declares it."""

    name: str
    procedure: Procedure
    figures: tuple[Figure, ...] = ()
    needs: Feature = Feature.NONE
    cost: Cost = Cost.MODERATE
    swept: bool = True
    safety: bool = False
    in_a_chip: bool = True
    stands_for: tuple[str, ...] = ()
    moves_logic: bool = False
    smooth: bool = True

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of neuroamp's own."""
        return getattr(self.procedure, "__module__", "").startswith("verification.")

    def gives(self, key: str) -> bool:
        """Whether it declares a figure."""
        return any(declared.named(key) for declared in self.figures)


def bench(
    procedure: Procedure | None = None,
    *,
    gives: Iterable[str | Figure] = (),
    needs: Feature = Feature.NONE,
    cost: Cost = Cost.MODERATE,
    swept: bool = True,
    safety: bool = False,
    in_a_chip: bool = True,
    stands_for: Iterable[str] = (),
    moves_logic: bool = False,
    smooth: bool = True,
) -> Any:
    """Mark a function as a bench, so that a design may name it as `module:function`.

    Write `@bench`, or `@bench(gives=...)` to declare more.

    Args:
        procedure: Takes a `Testbench`, and gives a `Reading`.
        gives: Its figures, and those that follow from its reading: keys, or declarations.
        needs: What a circuit must have for it to apply.
        cost: How long it takes.
        swept: Whether it runs at corners and in Monte Carlo, unless a design lists those that do.
        safety: Of a built-in bench: it judges stability or ratings, so every sweep has it.
        in_a_chip: Whether each channel of a larger layout gets it. If not, a lone channel's run
            or the transient of the whole chip covers it.
        stands_for: Of a built-in bench: those whose place it takes, wherever it applies.
        moves_logic: Of a built-in bench: it needs the register, which a reduced deck ties off.
        smooth: Of a built-in bench: a small change of the wires can't make its figures jump.
    """
    if isinstance(procedure, str | list | tuple) or isinstance(gives, str | Figure):
        raise InputError('@bench takes its figures as a list, such as gives=["gain_db"]')
    declared = {
        "figures": tuple(figure(each) if isinstance(each, str) else each for each in gives),
        "needs": needs,
        "cost": cost,
        "swept": swept,
        "safety": safety,
        "in_a_chip": in_a_chip,
        "stands_for": tuple(stands_for),
        "moves_logic": moves_logic,
        "smooth": smooth,
    }

    def mark(procedure: Procedure) -> Procedure:
        procedure.__dict__["declared"] = declared
        return procedure

    return mark(procedure) if procedure else mark


def declaration_of(procedure: Procedure, name: str = "") -> Bench:
    """What is declared of a function. It goes by its own name unless it is given one."""
    name = name or getattr(procedure, "__name__", type(procedure).__name__)
    return Bench(name, procedure, **getattr(procedure, "declared", {}))


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _numbers(values: Iterable[float | None]) -> list[float | None]:
    return [None if value is None else float(f"{value:.7g}") for value in map(_number, values)]
