"""The benches, limits and sweeps on every channel of an array or a chip, with its own wires."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from flows.common.check_messages import TITLES
from flows.design import Design
from flows.pipeline import coverage, datasheet
from flows.pipeline.steps import Steps, Sweeps, Views
from flows.runs.results import Built, Check, Range
from pdk_cells.common.progress import tell
from pdk_cells.sky130.wiring import Wiring
from topologies.circuit import Circuit
from topologies.preset import Limit
from verification.benches.bench import Metric, Reading
from verification.chip.duts import conditions_in
from verification.common.status import Status, worst
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sweep.characterise import characterise
from verification.sweep.results import PointResult

CHECK = "channels"
_MOST_NAMED = 6


@dataclass(frozen=True)
class Alike:
    """Channels that one simulation serves, and their netlist at each corner of the wiring."""

    numbers: Sequence[int]
    dut: Callable[[Wiring], Dut]
    #: The standard error of each coupling, as a share of it.
    scatter: Mapping[str, Mapping[str, float]]

    @cached_property
    def name(self) -> str:
        """What messages call them."""
        *first, last = map(str, sorted(self.numbers))
        if len(first) > _MOST_NAMED:
            first, last = first[:_MOST_NAMED], f"{len(first) + 1 - _MOST_NAMED} more"
        return f"channels {', '.join(first)} and {last}" if first else f"channel {last}"


@dataclass(frozen=True)
class EachChannel:
    """Judges the channels of a build, and makes its figures and its sweeps those of the worst."""

    steps: Steps
    design: Design
    #: The cell of an array, or the whole of a chip.
    circuit: Circuit
    built: tuple[Built, Views]
    folder: Path

    def at_nominal(self, channels: Sequence[Alike]) -> list[PointResult]:
        """Add the check on all of them, and give their readings."""
        results, views = self.built
        runs = [self._nominal(group) for group in channels]
        checks = {group.name: self._judged(run) for group, run in zip(channels, runs, strict=True)}
        results["checks"][CHECK] = {
            "status": worst(Status(check["status"]) for check in checks.values()).value,
            "messages": [f"{name}: {line}" for name in checks for line in checks[name]["messages"]],
            "checks": checks,
        }
        failed = (
            run for run, c in zip(runs, checks.values(), strict=True) if c["status"] != "pass"
        )
        figures = Reading(_nearest_their_limits(self.design.limits, runs))
        readings = {**views["layout"].readings, **next(failed, runs[0]).readings, CHECK: figures}
        views["layout"] = replace(views["layout"], readings=readings)
        results["metrics"]["layout"] = views["layout"].values
        return runs

    def sweep(self, channels: Sequence[Alike], sweeps: Sweeps) -> None:
        """Sweep each of them. A sweep's check becomes that of the channel that does worst in it."""
        (results, views), steps = self.built, self.steps
        benches = steps.benches or coverage.swept_benches(
            self.design, self.circuit, views["layout"], steps.waived
        )
        for what, points in sweeps.items():
            checks = {}
            for group in channels:
                steps.stop_if_failed(results["checks"])
                checks[group.name] = datasheet.sweep(
                    self.design,
                    self._swept(group, what, points, benches),
                    random=what == "monte_carlo",
                    partial=steps.benches is not None,
                )
                results["checks"][what] = _worst_sweep(checks)

    def _nominal(self, group: Alike) -> PointResult:
        self.steps.progress(f"Simulating: {group.name}")
        return characterise(
            replace(group.dut("typical"), scatter=group.scatter),
            conditions_in(self.circuit, self.design.conditions),
            benches=self.steps.benches,
            cache=self.steps.cache,
            decks=self.folder / "benches" / f"channel_{group.numbers[0]}",
        )[0]

    def _swept(
        self, group: Alike, what: str, points: Sequence[Point], benches: Sequence[str]
    ) -> list[PointResult]:
        self.steps.progress(f"Simulating: {TITLES[what]} of {group.name}")
        wirings = sorted({point.wiring for point in points} - {"typical"})
        return characterise(
            group.dut("typical"),
            conditions_in(self.circuit, self.design.conditions),
            points,
            benches=benches,
            executor=self.steps.executor,
            cache=self.steps.cache,
            progress=lambda done, total: tell("points", done, total),
            wirings={wiring: group.dut(wiring) for wiring in wirings},
        )

    def _judged(self, run: PointResult) -> Check:
        """Its benches' verdict, and that of the limits on their figures."""
        views = {"schematic": run, "layout": run}
        sheet = datasheet.rows(self.design, views, 0, partial=self.steps.benches is not None)
        own = [row for row in sheet if row["name"] not in (datasheet.AREA, datasheet.SUPPLY_DROP)]
        limits = (Status(row["status"]) for row in own if row["status"] in ("fail", "error"))
        return {
            "status": worst((run.status, *limits)).value,
            "messages": [*run.messages, *datasheet.misses(own)],
            "metrics": run.values,
        }


def _nearest_their_limits(
    limits: Mapping[str, Limit], runs: Sequence[PointResult]
) -> dict[str, Metric]:
    """Each limited figure, from the channel that has least to spare in it."""
    nearest = {}
    for key, limit in limits.items():
        if found := [run.metrics[key] for run in runs if key in run.metrics]:
            nearest[key] = min((_spare(limit, m.value), i, m) for i, m in enumerate(found))[-1]
    return nearest


def _spare(limit: Limit, value: float | None) -> float:
    if value is None:
        return math.inf if limit.admits(None) else -math.inf
    low, high = -math.inf if limit.low is None else limit.low, limit.high
    return min(value - low, math.inf if high is None else high - value)


def _worst_sweep(checks: Mapping[str, Check]) -> Check:
    """That of the channel with the worst verdict and most bad points, with the ranges of all."""
    status = worst(Status(check["status"]) for check in checks.values())
    name = max(
        (name for name in checks if checks[name]["status"] == status),
        key=lambda name: sum(point["status"] != Status.PASS for point in checks[name]["points"]),
    )
    sweep = checks[name].copy()
    sweep["ranges"] = {key: _over_all(key, own, checks) for key, own in sweep["ranges"].items()}
    if status in (Status.FAIL, Status.ERROR):
        lines = (f"{n}: {checks[n]['message']}" for n in checks if "message" in checks[n])
        sweep["message"] = "; ".join(lines)
    return sweep


def _over_all(key: str, own: Range, checks: Mapping[str, Check]) -> Range:
    ranges = {
        name: check["ranges"][key] for name, check in checks.items() if key in check["ranges"]
    }
    least = min(ranges, key=lambda name: ranges[name]["min"])
    most = max(ranges, key=lambda name: ranges[name]["max"])
    low, high = ranges[least], ranges[most]
    return {
        **own,
        "min": low["min"],
        "min_at": low["min_at"],
        "min_by": f"{low['min_by']}, {least}" if len(ranges) > 1 else low["min_by"],
        "max": high["max"],
        "max_at": high["max_at"],
        "max_by": f"{high['max_by']}, {most}" if len(ranges) > 1 else high["max_by"],
    }
