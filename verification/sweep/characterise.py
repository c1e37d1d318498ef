"""Run benches on one view of a circuit at many points: in parallel, cached, and none dropped."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.linalg import LinAlgError

from pdk_cells.common.errors import InputError, ToolError
from topologies.conditions import Conditions
from verification.benches.bench import Procedure, Reading, declaration_of
from verification.benches.catalogue import resolve, selected
from verification.common.cores import side_by_side
from verification.common.disk import FULL
from verification.sim import ngspice
from verification.sim.cache import Cache, digest, write_atomically
from verification.sim.dut import Dut
from verification.sim.library import library
from verification.sim.ngspice import SimulationError, SimulationTimeout
from verification.sim.points import NOMINAL, Point
from verification.sim.provenance import code_digest, fingerprint, library_versions
from verification.sim.testbench import Testbench
from verification.sim.user_code import import_afresh
from verification.sweep.results import PointResult

#: A bench's reading as JSON, and the decks that it ran.
Outcome = dict[str, Any]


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
    """
    duts = {**(wirings or {}), "typical": dut}
    if lacking := {point.wiring for point in points} - duts.keys():
        raise InputError(f"a point has {min(lacking)} wiring, and no netlist is given for that")
    conditions = conditions or Conditions()
    tools = tool_versions()
    store = Cache(cache) if cache else None
    # Which benches and corners are asked for changes no bench's reading.
    choices = {"benches", "sweep_benches", "corners", "wirings", "supplies", "timeout_s"}
    setting = digest(tools, library_versions(), conditions.model_dump(exclude=choices))
    subjects = {wiring: digest(setting, repr(view)) for wiring, view in duts.items()}
    plans: dict[bool, dict[str, Procedure]] = {}
    for nominal in {point == NOMINAL for point in points}:
        listed = selected(conditions, dut, nominal) if benches is None else benches
        plans[nominal] = {bench.name: bench.procedure for bench in resolve(listed, dut)}
    sources = {work: fingerprint(work) for plan in plans.values() for work in plan.values()}

    def key(point: Point, work: Procedure) -> str | None:
        return sources[work] and digest(subjects[point.wiring], point.model_dump(), sources[work])

    found: dict[Point, dict[str, Outcome]] = {point: {} for point in points}
    tasks = {}
    for point, outcomes in found.items():
        plan = plans[point == NOMINAL]
        for name, work in plan.items():
            if store and (entry := key(point, work)) and (outcome := store.get(entry)):
                outcomes[name] = outcome
        if missing := {name: work for name, work in plan.items() if name not in outcomes}:
            tasks[point] = _Task(
                duts[point.wiring], conditions, point, missing, tools, _code(missing)
            )
    report = progress or (lambda done, total: None)
    report(len(found) - len(tasks), len(found))
    for count, (task, outcomes) in enumerate(_completed(list(tasks.values()), executor), 1):
        found[task.point] |= outcomes
        for name, outcome in outcomes.items():
            entry = key(task.point, task.benches[name])
            if store and entry and outcome["reading"]["error"] is None:
                store.put(entry, outcome)
        report(len(found) - len(tasks) + count, len(found))
    for outcome in found.get(NOMINAL, {}).values() if decks else ():
        for name, text in outcome["decks"].items():
            write_atomically(Path(decks or "", Path(name).name), text)
    return [
        PointResult(
            point,
            {n: Reading.from_json(found[point][n]["reading"]) for n in plans[point == NOMINAL]},
            cached=point not in tasks,
        )
        for point in points
    ]


def tool_versions() -> dict[str, str]:
    """What, beside the circuit and the benches, a result depends on."""
    return {"ngspice": ngspice.version(), "models": library().digest[:16]}


@dataclass(frozen=True)
class _Task:
    """The work at one point. It names no file, so it can run on any machine."""

    dut: Dut
    conditions: Conditions
    point: Point
    benches: Mapping[str, Procedure]
    tools: Mapping[str, str]
    code: Sequence[str | None]

    def failed(self, message: str) -> dict[str, Outcome]:
        outcome = {"reading": Reading(error=message).to_json(), "decks": {}}
        return dict.fromkeys(self.benches, outcome)


def _code(benches: Mapping[str, Procedure]) -> list[str | None]:
    """What this process knows neuroamp by, and each of some benches."""
    return [code_digest(), *map(fingerprint, benches.values())]


def _as_sent(work: Procedure, wanted: str | None) -> Procedure:
    """A worker that has outlasted an edit of a user's bench takes it from its file again."""
    if wanted and fingerprint(work) != wanted and work.__module__ != "__main__":
        with suppress(ImportError, AttributeError):
            return getattr(import_afresh(work.__module__), work.__name__)
    return work


def _simulate(task: _Task) -> dict[str, Outcome]:
    sent = zip(task.benches.items(), task.code[1:], strict=True)
    task = replace(task, benches={name: _as_sent(work, wanted) for (name, work), wanted in sent})
    ours, *benches = _code(task.benches)
    # A bench that was sent as a value has no file on the worker, and is the sender's own code.
    if ours != task.code[0] or any(
        a and b and a != b for a, b in zip(benches, task.code[1:], strict=True)
    ):
        raise ToolError(
            "a worker has other neuroamp code, or another version of a bench, than this machine; "
            "install the same on it, and start it again"
        )
    here = tool_versions()
    if here["models"] != task.tools["models"] or (
        here["ngspice"].split()[0] != task.tools["ngspice"].split()[0]
    ):
        raise ToolError(f"a worker has other tools than this machine: {here}, not {task.tools}")
    tb = Testbench(task.dut, task.conditions, task.point)

    def outcome(name: str) -> Outcome:
        before = dict(tb.decks)
        reading = _read(tb, task.benches[name])
        reading = replace(reading, failures=[*reading.failures, *tb.beyond_ratings()])
        decks = {file: text for file, text in tb.decks.items() if before.get(file) != text}
        if task.point != NOMINAL:
            decks, reading = {}, replace(reading, amperes={})
            reading = replace(reading, curves={}) if task.point.seed is not None else reading
        return {"reading": reading.to_json(), "decks": decks}

    # The first finds the operating point. A user's own bench may not expect company.
    first, *rest = task.benches
    declared = {name: declaration_of(task.benches[name]) for name in rest}
    together = [name for name in rest if declared[name].is_built_in]
    together.sort(key=lambda name: -declared[name].cost)
    outcomes = {first: outcome(first)}
    outcomes |= zip(together, side_by_side(outcome, together), strict=True)
    return outcomes | {name: outcome(name) for name in rest if name not in together}


def _read(tb: Testbench, work: Procedure) -> Reading:
    """A bench's reading, tried again in easier ways if ngspice gives no answer."""
    try:
        return work(tb)
    except SimulationTimeout as error:
        return Reading(error=str(error))
    except (SimulationError, LinAlgError) as error:
        for way, words in _RETRIES:
            tb.overstress.clear()
            with suppress(SimulationError, LinAlgError):
                if again := tb.shared(way):
                    again.decks, again.overstress = tb.decks, tb.overstress
                    found = work(again)
                    marked = {
                        k: replace(m, method=m.method + words) for k, m in found.metrics.items()
                    }
                    failures = [*found.failures, *again.beyond_ratings()]
                    return replace(found, metrics=marked, failures=failures)
        return Reading(error=str(error))


def _without_inner_wires(tb: Testbench) -> Testbench | None:
    """Beside a wire's conductance, that of a net which all but floats can be lost to rounding."""
    return tb.lumped


def _restarted(tb: Testbench) -> Testbench | None:
    """From the typical chip's operating point, and with the most damped method."""
    again = Testbench(tb.dut, tb.conditions, tb.point)
    typical = Testbench(tb.dut, tb.conditions)
    again.guess, again.cautious = again.free(typical.op.nodes), True
    return again


#: Each further try, and what it adds to the methods of its figures.
_RETRIES = ((_restarted, ""), (_without_inner_wires, "; the inner nets' wires shorted"))


def _completed(
    tasks: Sequence[_Task], executor: Executor | None
) -> Iterator[tuple[_Task, dict[str, Outcome]]]:
    if executor is None or len(tasks) == 1:
        yield from ((task, _simulate(task)) for task in tasks)
        return
    for last_try in (False, True):
        futures, lost = {}, []
        try:
            for task in tasks:
                try:
                    futures[executor.submit(_simulate, task)] = task
                except Exception as error:
                    yield task, task.failed(f"the workers are gone: {error}")
            for future in as_completed(futures):
                task = futures[future]
                try:
                    outcomes = future.result()
                except (InputError, ToolError):
                    raise
                except Exception as error:  # a worker died, or a bench broke on it
                    if isinstance(error, OSError) and error.errno in FULL:
                        raise
                    if not last_try:
                        lost.append(task)
                        continue
                    outcomes = task.failed(f"lost on a worker: {type(error).__name__}: {error}")
                yield task, outcomes
        finally:
            for future in futures:
                future.cancel()
        tasks = lost
