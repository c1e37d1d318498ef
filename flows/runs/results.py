"""What `results.json` holds. These are plain dictionaries; the classes only name their keys.

A status is `pass`, `fail`, `error` or `skipped`. docs/results.md explains every key.
"""

from typing import Any, NotRequired, Required, TypedDict

from verification.drc.result import ViolationJson
from verification.sweep.results import PointJson, Values


class Bounds(TypedDict):
    """A limit, or a paper's figure. An open end is `None`."""

    low: float | None
    high: float | None


class Row(TypedDict):
    """One figure of the datasheet. Only one with a limit has a status."""

    name: str
    label: str
    unit: str
    method: str
    limit: Bounds | None
    schematic: float | None
    layout: float | None
    status: str | None
    paper: Bounds | None
    paper_met: bool | None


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


# Written as a call, because `yield` and `from` are keywords.
_WithYield = TypedDict("_WithYield", {"yield": dict[str, float]}, total=False)
#: A capacitance past a guard, and the place where most of it is.
Leak = TypedDict("Leak", {"from": str, "to": str, "farads": float, "at_um": list[float]})


class Check(_WithYield, total=False):
    """A verdict and its reasons. Beside these it has the keys of its own kind."""

    status: Required[str]
    message: str
    messages: list[str]
    # DRC and LVS
    violations: list[ViolationJson]
    advisories: list[ViolationJson]
    notes: list[str]
    mismatches: list[dict[str, Any]]
    # Extraction
    capacitance_f: dict[str, dict[str, float]]
    audits: dict[str, Any]
    # Currents in the wires
    overloads: list[dict[str, Any]]
    # Discharges
    over_rating: float
    discharges: list[dict[str, Any]]
    # Corners, Monte Carlo and the spread of an array's channels
    limits: dict[str, Bounds]
    not_judged: list[str]
    yield_before_trim: dict[str, float]
    ranges: dict[str, Range]
    points: list[PointJson]
    # A package's checks
    checks: dict[str, "Check"]
    count: int
    density: dict[str, dict[str, float]]
    rules: list[str]
    metrics: dict[str, Any]
    tables: dict[str, Any]
    zin_error: float | None
    zin_at_resistor_corners_ohm: list[float | None]


class Verdict(TypedDict):
    """A status, and a sentence for each reason that it is no pass."""

    status: str
    messages: list[str]


class TableJson(TypedDict):
    """A bench's table."""

    title: str
    columns: list[str]
    rows: list[list[Any]]


class View(Verdict):
    """What the benches said of the schematic, or of the layout, at the nominal point."""

    benches: dict[str, str]
    tables: dict[str, TableJson]


class GuardJson(TypedDict):
    """A guarded net, the net of its shield, and whether the shield is drawn."""

    net: str
    by: str
    drawn: bool


class Variant(Verdict):
    """One rung of a preset's ladder."""

    name: str
    parameters: dict[str, Any]
    paper_zin_ohm: float | None
    checks: dict[str, Check]
    area_mm2: float
    metrics: dict[str, Values]


class ArrayShape(TypedDict):
    """How an array's channels stand, and the name of the cell that it repeats."""

    channels: int
    columns: int
    rows: int
    pitch_um: list[float]
    channel: str


class MatchedParts(TypedDict):
    """Parts that are drawn as one cell, and what they are together."""

    kind: str
    parts: list[str]


class UnmatchedParts(TypedDict):
    """Parts that look as if they should match, and why they are not drawn so."""

    parts: list[str]
    reason: str


class Matching(TypedDict):
    """The layout's intent. A mirrored part or net that stands alone lies on the axis."""

    matched: list[MatchedParts]
    mirrored: list[list[str]]
    mirrored_nets: list[list[str]]
    #: How often each repeated subcircuit is used.
    repeated: dict[str, int]
    unmatched: list[UnmatchedParts]


class Built(Verdict):
    """What the steps find for one design. `metrics` and `views` go by `schematic` and `layout`."""

    design: dict[str, Any]
    area_mm2: float
    gds_sha256: str
    metrics: dict[str, Values]
    datasheet: list[Row]
    checks: dict[str, Check]
    guards: list[GuardJson]
    views: dict[str, View]
    matching: NotRequired[Matching]
    array: NotRequired[ArrayShape]
    ladder: NotRequired[list[Variant]]


class Results(Built):
    """A whole run: what the steps found, how they were run, and the files that they left."""

    schema: int
    #: The benches that apply and were not run. Runs of 0.2.0 and before lack this.
    left_out: NotRequired[list[str]]
    options: dict[str, Any]
    tools: dict[str, str]
    files: list[str]
    sha256: NotRequired[dict[str, str]]


class WrittenGds(TypedDict):
    """The top cell and the files of a layout that has been drawn and not checked."""

    status: str
    top: str
    area_mm2: float
    gds: str
    spice: str
    matching: Matching
