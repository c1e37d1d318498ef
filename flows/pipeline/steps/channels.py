"""The benches and the limits on every channel of an array or a chip, each with its own wires."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from flows.pipeline import datasheet, physical
from flows.pipeline.run import Alike, Run, Stage, Step
from flows.runs.checks import ChannelCheck
from topologies.figures import Limit
from verification.benches.bench import Metric
from verification.common.status import Status, worst
from verification.sweep.results import PointResult

#: What a channel is taken to draw, in sorting the channels, if no bench has said, A.
_USUAL_A = 1e-5


def _judge_channels(run: Run) -> None:
    if not run.channels:  # the whole could not be extracted
        return
    extracted = run.extracted_channels()

    def alike(group: Sequence[int]) -> Alike:
        scatter = extracted.scatter(group)
        return Alike(lambda wiring: run.extracted_channels(wiring).dut(group), group, scatter)

    groups = extracted.groups(run.views["layout"].values.get("supply_a") or _USUAL_A)
    _judge_each(run, list(map(alike, groups)))
    _check_currents(run)


def _check_currents(run: Run) -> None:
    """Channels that share wires load them together. An edited copy of a cell has its own."""
    loads: dict[tuple[str, str], dict[str, Sequence[float]]] = defaultdict(dict)
    for group, found in run.channels:
        cell = run.extracted_channels().cell(group.numbers)
        loads[cell, "" if cell == run.whole.name else f"{group.name}: "] |= found.amperes
    for (cell, lead), amperes in loads.items():
        if not amperes:
            continue
        check = physical.check_currents(run.file(".gds"), cell, amperes, run.means.cache)
        if check["status"] != Status.PASS:
            run.checks["currents"] = check
            check["messages"] = [lead + line for line in check.get("messages", ())]


def _judge_each(run: Run, groups: Sequence[Alike]) -> None:
    """Check all of them. The run's figures become those of the worst, and its sweeps are of all."""
    run.channels = [(group, _simulate(run, group)) for group in groups]
    checks = {group.name: channel_check(run, found) for group, found in run.channels}
    run.checks["channels"] = {
        "status": worst(Status(check["status"]) for check in checks.values()).value,
        "messages": [f"{name}: {line}" for name in checks for line in checks[name]["messages"]],
        "checks": checks,
    }
    readings = [found for _, found in run.channels]
    failed = (found for group, found in run.channels if checks[group.name]["status"] != Status.PASS)
    run.views["layout"] = next(failed, readings[0])
    run.figures |= _nearest_their_limits(run.bench_spec.limits, readings)


def channel_check(run: Run, found: PointResult) -> ChannelCheck:
    """The verdict of one channel's benches, and of the limits on their figures."""
    sheet = datasheet.rows(run.bench_spec, {}, found.metrics, whole=not run.partial)
    missed = (Status(row["status"]) for row in sheet if row["status"] in ("fail", "error"))
    return {
        "status": worst((found.status, *missed)).value,
        "messages": [*found.messages, *datasheet.misses(sheet)],
        "metrics": found.values,
    }


def _simulate(run: Run, group: Alike) -> PointResult:
    dut = replace(group.dut("typical"), scatter=group.scatter)
    decks = run.folder / "benches" / f"channel_{group.numbers[0]}"
    return run.simulate(group.name, dut, run.benches, decks=decks)[0]


def _nearest_their_limits(
    limits: Mapping[str, Limit], readings: Sequence[PointResult]
) -> dict[str, Metric]:
    """Each limited figure, from the channel that has least to spare in it."""
    nearest = {}
    for key, limit in limits.items():
        if found := [reading.metrics[key] for reading in readings if key in reading.metrics]:
            spares = [limit.spare(metric.value) for metric in found]
            nearest[key] = found[spares.index(min(spares))]
    return nearest


JUDGE_CHANNELS = Step(_judge_channels, Stage.SIMULATED)
