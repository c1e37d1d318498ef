"""What `results.json` holds. These are plain dictionaries; the classes only name their keys.

A status is `pass`, `fail`, `error` or `skipped`. docs/results.md explains every key.
"""

from typing import Any, NotRequired, TypedDict

from flows.runs.checks import Bounds, Check, RunChecks
from verification.sweep.results import Values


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


class Verdict(TypedDict):
    """A status, and a sentence for each reason that it is no pass."""

    status: str
    messages: list[str]


class TableJson(TypedDict):
    """A bench's table."""

    title: str
    columns: list[str]
    rows: list[list[Any]]
    #: The part of the report that it goes in. Runs of 0.2.0 and before lack this.
    section: NotRequired[str]


class View(Verdict):
    """What the benches said of the schematic, or of the layout, at the nominal point."""

    benches: dict[str, str]
    #: The benches that ran on a reduced deck.
    reduced: NotRequired[list[str]]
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


class PartJson(TypedDict):
    """One part of the schematic. Its size is for people to read."""

    name: str
    device: str
    size: str
    nets: list[str]


class Built(Verdict):
    """What the steps find for one design. `metrics` and `views` go by `schematic` and `layout`."""

    design: dict[str, Any]
    area_mm2: float
    gds_sha256: str
    metrics: dict[str, Values]
    datasheet: list[Row]
    checks: RunChecks
    guards: list[GuardJson]
    views: dict[str, View]
    #: Runs of 0.2.0 and before lack these two.
    supplies_v: NotRequired[dict[str, float | None]]
    parts: NotRequired[dict[str, list[PartJson]]]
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
