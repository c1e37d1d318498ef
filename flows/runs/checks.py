"""The checks of a run and of a package, as `results.json` and `manifest.json` hold them.

These are plain dictionaries; the classes only name their keys. A check that broke, or that was not
run, has nothing but its status and its message.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, Required, TypedDict, cast

from verification.common.status import Status
from verification.drc.result import ViolationJson
from verification.sweep.results import PointJson, Values


class Bounds(TypedDict):
    """A limit, or a paper's figure. An open end is `None`."""

    low: float | None
    high: float | None


class Check(TypedDict, total=False):
    """A verdict and its reasons. A status is `pass`, `fail`, `error` or `skipped`."""

    status: Required[str]
    message: str
    messages: list[str]


class DrcCheck(Check, total=False):
    """The design rules. Advisories fail nothing."""

    violations: list[ViolationJson]
    advisories: list[ViolationJson]


class LvsCheck(Check, total=False):
    """The layout against its schematic."""

    mismatches: list[dict[str, Any]]
    notes: list[str]


class PexCheck(Check, total=False):
    """Extraction, and the audit of each guard."""

    capacitance_f: dict[str, dict[str, float]]
    error_f: dict[str, dict[str, float]]
    audits: dict[str, Any]


class CurrentsCheck(Check, total=False):
    """Whether each wire and via can carry its current."""

    overloads: list[dict[str, Any]]


class EsdCheck(Check, total=False):
    """A human-body discharge on each pin."""

    over_rating: float
    discharges: list[dict[str, Any]]


class ChannelCheck(Check, total=False):
    """The benches and limits on one channel where it lies, with its figures."""

    metrics: Values


class Group(Check, total=False):
    """Several checks under one verdict, such as those of each channel or each outside tool."""

    checks: Mapping[str, Check]


class Range(TypedDict):
    """One figure over a sweep, with the names of the points that gave its ends."""

    label: str
    unit: str
    mean: float
    sd: float
    min: float
    min_at: str
    max: float
    max_at: str
    #: What was not typical at those points, in words. Runs of 0.1.0 lack these.
    min_by: NotRequired[str]
    max_by: NotRequired[str]


# Written as a call, because `yield` is a keyword.
_WithYield = TypedDict("_WithYield", {"yield": dict[str, float]}, total=False)


class SweepCheck(Check, _WithYield, total=False):
    """The corners, Monte Carlo, or the spread of an array's channels."""

    limits: dict[str, Bounds]
    #: The limited figures that only the nominal point gives.
    not_judged: list[str]
    yield_before_trim: dict[str, float]
    ranges: dict[str, Range]
    points: list[PointJson]


class SweepCount(Check, total=False):
    """A sweep in a manifest, which keeps only how many points it had."""

    count: int


class FillCheck(Check, total=False):
    """Whether fill stays off the guarded nets, with each metal's density before fill."""

    density: dict[str, dict[str, float]]


class SlotCheck(Check, total=False):
    """The rules of a Tiny Tapeout slot, by name."""

    rules: list[str]


class PinsCheck(Check, total=False):
    """What a lab reads at a package's pins: each figure with its unit, label and method."""

    metrics: dict[str, Any]
    tables: dict[str, Any]
    zin_error: float | None
    zin_at_resistor_corners_ohm: list[float | None]


class RunChecks(TypedDict, total=False):
    """The checks that a run may have, by name."""

    drc: DrcCheck
    lvs: LvsCheck
    matching: Check
    esd: EsdCheck
    pex: PexCheck
    benches: Check
    currents: CurrentsCheck
    pads: Check
    core: Check
    channels: Group
    spread: SweepCheck
    array: Check
    leads: Check
    chip: Check
    ladder: Check
    corners: SweepCheck
    monte_carlo: SweepCheck


def by_name(checks: RunChecks) -> dict[str, Check]:
    """A run's checks, for code that treats them all alike. It is the same dictionary."""
    return cast(dict[str, Check], checks)


def sweeps_in(checks: Mapping[str, Check]) -> dict[str, SweepCheck]:
    """Those of some checks that are sweeps, and were run."""
    return {name: cast(SweepCheck, check) for name, check in checks.items() if "points" in check}


def of_faults(faults: Sequence[str]) -> Check:
    """A check that passes if it found nothing."""
    return {"status": (Status.FAIL if faults else Status.PASS).value, "messages": list(faults)}
