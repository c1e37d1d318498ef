"""The work at one point, as it is done on any machine."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from numpy.linalg import LinAlgError

from pdk_cells.common.errors import ToolError
from topologies.conditions import Conditions
from verification.benches.bench import Procedure, Reading, declaration_of
from verification.common.cores import side_by_side
from verification.sim import ngspice
from verification.sim.dut import Dut
from verification.sim.library import library
from verification.sim.ngspice import SimulationError, SimulationTimeout
from verification.sim.points import NOMINAL, Point
from verification.sim.provenance import code_digest, fingerprint
from verification.sim.testbench import Testbench
from verification.sim.user_code import import_afresh

#: A bench's reading as JSON, the decks that it ran, and the seconds that it took.
Outcome = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """One bench on one netlist at one point."""

    name: str
    work: Procedure
    dut: Dut
    point: Point
    #: Jobs at one point go to one worker, unless they are of different parts.
    part: int = 0


@dataclass(frozen=True)
class Task:
    """Some jobs at one point. It names no file, so it can run on any machine."""

    jobs: Sequence[Job]
    conditions: Conditions
    tools: Mapping[str, str]
    code: Sequence[str | None]

    @classmethod
    def of(cls, jobs: Sequence[Job], conditions: Conditions) -> "Task":
        """With the tools and the code of this process, which a worker must have too."""
        return cls(jobs, conditions, tool_versions(), _code(jobs))

    def failed(self, message: str) -> list[Outcome]:
        """An error for each job."""
        return [{"reading": Reading(error=message).to_json(), "decks": {}, "seconds": 0}] * len(
            self.jobs
        )


def tool_versions() -> dict[str, str]:
    """What, beside the circuit and the benches, a result depends on."""
    return {"ngspice": ngspice.version(), "models": library().digest[:16]}


def perform(task: Task) -> list[Outcome]:
    """The outcome of each job. Those on one netlist share a test bench."""
    sent = zip(task.jobs, task.code[1:], strict=True)
    jobs = [replace(job, work=_as_sent(job.work, wanted)) for job, wanted in sent]
    _refuse_another_setup(task, jobs)
    benches: dict[int, Testbench] = {}
    first, together = [], []
    for number, job in enumerate(jobs):
        # The first on a netlist finds its operating point. A user's bench may not expect company.
        if id(job.dut) not in benches:
            benches[id(job.dut)] = Testbench(job.dut, task.conditions, job.point)
            first.append(number)
        elif declaration_of(job.work).is_built_in:
            together.append(number)

    def outcome(number: int) -> Outcome:
        return _outcome(benches[id(jobs[number].dut)], jobs[number].work)

    together.sort(key=lambda number: -declaration_of(jobs[number].work).cost)
    found = {number: outcome(number) for number in first}
    found |= zip(together, side_by_side(outcome, together), strict=True)
    return [found.get(number) or outcome(number) for number in range(len(jobs))]


def _code(jobs: Sequence[Job]) -> list[str | None]:
    """What this process knows neuroamp by, and each bench that is a user's."""
    works = (job.work for job in jobs)
    return [code_digest(), *(None if _is_ours(work) else fingerprint(work) for work in works)]


def _is_ours(work: Procedure) -> bool:
    return declaration_of(work).is_built_in


def _as_sent(work: Procedure, wanted: str | None) -> Procedure:
    """A worker that has outlasted an edit of a user's bench takes it from its file again."""
    if wanted and fingerprint(work) != wanted and work.__module__ != "__main__":
        with suppress(ImportError, AttributeError):
            return getattr(import_afresh(work.__module__), work.__name__)
    return work


def _refuse_another_setup(task: Task, jobs: Sequence[Job]) -> None:
    ours, *benches = _code(jobs)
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


def _outcome(tb: Testbench, work: Procedure) -> Outcome:
    before, start = dict(tb.decks), time.perf_counter()
    reading = _read(tb, work)
    reading = replace(reading, failures=[*reading.failures, *tb.beyond_ratings()])
    decks = {file: text for file, text in tb.decks.items() if before.get(file) != text}
    if tb.point != NOMINAL:
        decks, reading = {}, replace(reading, amperes={})
        reading = replace(reading, curves={}) if tb.point.seed is not None else reading
    return {"reading": reading.to_json(), "decks": decks, "seconds": time.perf_counter() - start}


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
