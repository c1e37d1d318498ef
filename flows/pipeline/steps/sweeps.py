"""The corners and Monte Carlo, for one amplifier, a tile, an array and a chip alike."""

import math
from collections.abc import Iterator, Mapping, Sequence

from flows.common.check_messages import TITLES
from flows.common.quantities import show
from flows.pipeline import coverage, datasheet
from flows.pipeline.judging import stop_if_failed
from flows.pipeline.plan import MONTE_CARLO
from flows.pipeline.run import Alike, Run, Stage, Step
from flows.runs.checks import Range, SweepCheck, by_name
from topologies.figures import figure
from verification.benches.bench import Bench
from verification.benches.catalogue import as_run, name_of, resolve
from verification.common.status import Status, worst
from verification.sim.points import Point
from verification.sweep.following import Follower
from verification.sweep.results import PointResult, yield_of
from verification.sweep.spare import bounds_of


def _sweep(run: Run) -> None:
    """A sweep's check is that of the channel which does worst in it."""
    for name, points in run.plan.sweeps(run.spec.conditions).items():
        checks = {}
        if not run.channels:
            message = "not run, as the channels were not extracted"
            by_name(run.checks)[name] = {"status": "skipped", "message": message}
        for group, found in _of_each(run, name, points):
            checks[group.name] = _judged(run, name, found)
            by_name(run.checks)[name] = _with_unswept_limits(run, _worst_of(checks))
            stop_if_failed(run)


def _of_each(
    run: Run, name: str, points: Sequence[Point]
) -> Iterator[tuple[Alike, Sequence[PointResult]]]:
    """A recording chip's channels are copies of one cell. Once one passes, the rest follow it."""
    leader: tuple[PointResult, Sequence[PointResult]] | None = None
    for group, nominal in run.channels:
        benches = run.plan.benches or coverage.swept_benches(
            run.spec, run.circuit, nominal, run.plan.waived
        )
        if leader:
            found = _following(run, name, group, nominal, benches, *leader)
        else:
            found = _simulated(run, name, group, benches, points)
            if run.circuit.register and _judged(run, name, found)["status"] == Status.PASS:
                leader = nominal, found
        yield group, found


def _following(
    run: Run,
    name: str,
    group: Alike,
    nominal: PointResult,
    benches: Sequence[str],
    leader: PointResult,
    led: Sequence[PointResult],
) -> list[PointResult]:
    limits, declared = run.bench_spec.limits_away, resolve(benches, run.circuit)
    if nominal.status != Status.PASS or any(b.name not in led[0].readings for b in declared):
        return _simulated(run, name, group, benches, [result.point for result in led])
    listed = {name_of(bench): bench for bench in as_run(benches, run.circuit)}

    def simulate(some: Sequence[Bench], points: Sequence[Point]) -> list[PointResult]:
        return _simulated(run, name, group, [listed[bench.name] for bench in some], points)

    follower = Follower(nominal.values, leader.values, bounds_of(run.spec.conditions, limits))
    if name != MONTE_CARLO:
        return follower.at_corners(led, declared, simulate)
    to_spare = yield_of(led, limits).passed - run.spec.min_yield * len(led)
    return follower.in_monte_carlo(led, declared, simulate, math.floor(to_spare + 1e-9))


def _simulated(
    run: Run, name: str, group: Alike, benches: Sequence[str], points: Sequence[Point]
) -> list[PointResult]:
    if others := sorted({point.wiring for point in points} - {"typical"}):
        run.means.progress("Extracting at the wiring corners")
    wirings = {str(wiring): group.dut(wiring) for wiring in others}
    what = f"{TITLES[name]} of {group.name}" if group.name else TITLES[name]
    return run.simulate(what, group.dut("typical"), benches, points, wirings=wirings)


def _judged(run: Run, name: str, found: Sequence[PointResult]) -> SweepCheck:
    return datasheet.sweep(run.bench_spec, found, random=name == MONTE_CARLO, partial=run.partial)


def _with_unswept_limits(run: Run, sweep: SweepCheck) -> SweepCheck:
    """Name the limits whose figures only the nominal point gives, and hold that point to them."""
    away, metrics = run.spec.limits_away, run.metrics
    unswept = {
        key: figure(key).base or figure(key)
        for key in {**run.spec.limits, **away}
        if key not in sweep["limits"]
    }
    # A channel's core is swept in a layout of its own.
    elsewhere = {key for key in away if (base := figure(key).base) and not base.of_the_layout}
    sweep["not_judged"] = [
        key for key in unswept if key not in elsewhere and unswept[key].name != datasheet.AREA
    ]
    for key in (unswept.keys() & away.keys() & metrics.keys()) - elsewhere:
        value, nominal = metrics[key].value, run.spec.limits.get(key)
        missed_already = nominal and not nominal.admits(value)
        if value is not None and not away[key].admits(value) and not missed_already:
            found = show(value, metrics[key].unit)
            line = f"{key} is {found} at the nominal point, outside its corner limit"
            sweep |= {"status": "fail", "messages": sorted([*sweep.get("messages", ()), line])}
    return sweep


def _worst_of(checks: Mapping[str, SweepCheck]) -> SweepCheck:
    """That of the channel with the worst verdict and most bad points, with the ranges of all."""
    status = worst(Status(check["status"]) for check in checks.values())
    name = max(
        (name for name in checks if checks[name]["status"] == status),
        key=lambda name: sum(point["status"] != Status.PASS for point in checks[name]["points"]),
    )
    sweep = checks[name].copy()
    if len(checks) > 1:
        ranges = sweep["ranges"].items()
        sweep["ranges"] = {key: _over_all(key, own, checks) for key, own in ranges}
    if name and status in (Status.FAIL, Status.ERROR):
        lines = (f"{n}: {checks[n]['message']}" for n in checks if "message" in checks[n])
        sweep["message"] = "; ".join(lines)
    return sweep


def _over_all(key: str, own: Range, checks: Mapping[str, SweepCheck]) -> Range:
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
        "min_by": f"{low['min_by']}, {least}",
        "max": high["max"],
        "max_at": high["max_at"],
        "max_by": f"{high['max_by']}, {most}",
    }


SWEEP = Step(_sweep, Stage.SIMULATED, lambda run: list(run.plan.sweeps(run.spec.conditions)))
