"""Run benches on one view of a circuit at many points: in parallel, cached, and none dropped."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path

from pdk_cells.common.errors import InputError
from topologies.conditions import Conditions
from topologies.figures import Limit
from verification.benches.bench import Procedure, Reading
from verification.benches.catalogue import resolve, selected
from verification.sim.cache import write_atomically
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point
from verification.sweep.proof import on_proved_decks
from verification.sweep.results import PointResult
from verification.sweep.simulator import Simulator
from verification.sweep.tasks import Job, Outcome


def characterise(
    dut: Dut,
    conditions: Conditions | None = None,
    points: Sequence[Point] = (NOMINAL,),
    *,
    benches: Sequence[str | Procedure] | None = None,
    executor: Executor | None = None,
    cache: Path | None = None,
    decks: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
    wirings: Mapping[str, Dut] | None = None,
    limits: Mapping[str, Limit] | None = None,
    say: Callable[[str], None] = lambda message: None,
) -> list[PointResult]:
    """Run benches on a netlist, and give one result for each point, in their order.

    Args:
        dut: The netlist and its pins' roles.
        conditions: How it is tested.
        points: The corners or random chips.
        benches: Names or functions, in place of the choice in `conditions`: its `benches` at the
            nominal point and its `sweep_benches` elsewhere.
        executor: Where the points run; in this process if not given.
        cache: A folder of earlier results.
        decks: A folder to write the nominal point's decks to.
        progress: Called with how many points are done, and how many there are.
        wirings: The circuit as extracted with `low` and with `high` wiring, for points that ask.
        limits: Those that will be judged. A figure near one is never left to a reduced deck.
        say: Called with a line on how long a long sweep will take, or on why a channel's reduced
            deck is not used.
    """
    duts = {**(wirings or {}), "typical": dut}
    if lacking := {point.wiring for point in points} - duts.keys():
        raise InputError(f"a point has {min(lacking)} wiring, and no netlist is given for that")
    conditions = conditions or Conditions()
    simulate = Simulator(conditions, executor, cache)
    plans: dict[bool, dict[str, Procedure]] = {}
    for nominal in {point == NOMINAL for point in points}:
        listed = selected(conditions, dut, nominal) if benches is None else benches
        plans[nominal] = {bench.name: bench.procedure for bench in resolve(listed, dut)}
    found: dict[Point, dict[str, Outcome]] = {point: {} for point in points}
    jobs = [
        Job(name, work, duts[point.wiring], point)
        for point in found
        for name, work in plans[point == NOMINAL].items()
    ]
    outcomes = on_proved_decks(simulate, dut, jobs, limits or {}, progress, say)
    for job, outcome in zip(jobs, outcomes, strict=True):
        found[job.point][job.name] = outcome
    _write_decks(found.get(NOMINAL, {}), decks)
    return [_result(point, found[point], (point, 0) not in simulate.simulated) for point in points]


@dataclass(frozen=True)
class Part:
    """A part of a chip, with its benches and a folder for their decks."""

    dut: Dut
    benches: Sequence[Procedure]
    decks: Path | None = None


def characterise_parts(
    parts: Sequence[Part], conditions: Conditions, executor: Executor | None, cache: Path | None
) -> list[PointResult]:
    """Each part at the nominal point, on a worker of its own. They start in their order."""
    simulate = Simulator(conditions, executor, cache)
    jobs = [
        Job(bench.name, bench.procedure, part.dut, NOMINAL, number)
        for number, part in enumerate(parts)
        for bench in resolve(part.benches, part.dut)
    ]
    found: list[dict[str, Outcome]] = [{} for _ in parts]
    for job, outcome in zip(jobs, simulate(jobs), strict=True):
        found[job.part][job.name] = outcome
    for part, outcomes in zip(parts, found, strict=True):
        _write_decks(outcomes, part.decks)
    return [
        _result(NOMINAL, outcomes, (NOMINAL, number) not in simulate.simulated)
        for number, outcomes in enumerate(found)
    ]


def _write_decks(outcomes: Mapping[str, Outcome], folder: Path | None) -> None:
    for outcome in outcomes.values() if folder else ():
        for name, text in outcome["decks"].items():
            write_atomically(Path(folder or "", Path(name).name), text)


def _result(point: Point, outcomes: Mapping[str, Outcome], cached: bool) -> PointResult:
    readings = {name: _reading(outcome) for name, outcome in outcomes.items()}
    reduced = tuple(name for name, outcome in outcomes.items() if "deck" in outcome)
    return PointResult(point, readings, reduced, cached)


def _reading(outcome: Outcome) -> Reading:
    """The method of each figure names any deck that stood in for the whole one."""
    reading = Reading.from_json(outcome["reading"])
    for key, metric in reading.metrics.items() if "deck" in outcome else ():
        reading.metrics[key] = replace(metric, method=f"{metric.method}; {outcome['deck']}")
    return reading
