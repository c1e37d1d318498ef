"""Jobs done in parallel, each only once, and with none dropped."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from pathlib import Path

from pdk_cells.common.errors import InputError, ToolError
from topologies.conditions import Conditions
from verification.common.disk import FULL
from verification.sim.cache import Cache, digest
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.provenance import fingerprint, library_versions
from verification.sim.sources import source_digest
from verification.sweep.tasks import Job, Outcome, Task, perform, tool_versions

#: Called with how many points are done, and how many there are.
Counter = Callable[[int, int], None]
#: Which benches, corners and decks are asked for changes no reading on a given netlist.
_CHOICES = {"benches", "sweep_benches", "corners", "wirings", "supplies", "timeout_s", "reduce"}


class Simulator:
    """Does jobs under one set of conditions, on an executor or in this process."""

    def __init__(
        self, conditions: Conditions, executor: Executor | None, cache: Path | None
    ) -> None:
        self.conditions, self._executor = conditions, executor
        self._store = Cache(cache) if cache else None
        settings = conditions.model_dump(exclude=_CHOICES)
        runner = source_digest(__name__)
        self._setting = digest(runner, tool_versions(), library_versions(), settings)
        #: By its `id`, each netlist with its key. Keeping it keeps that `id` its own.
        self._subjects: dict[int, tuple[Dut, str]] = {}
        self._done: dict[str, Outcome] = {}
        #: The points, with their parts, at which something was not in the cache.
        self.simulated: set[tuple[Point, int]] = set()

    def __call__(self, jobs: Sequence[Job], count: Counter | None = None) -> list[Outcome]:
        """The outcome of each job."""
        keys = self._keys(jobs)
        found = {number: kept for number, key in enumerate(keys) if (kept := self._kept(key))}
        waiting: dict[tuple[Point, int], list[int]] = defaultdict(list)
        for number in (number for number in range(len(jobs)) if number not in found):
            waiting[_place(jobs[number])].append(number)
        self.simulated |= waiting.keys()
        tasks = [Task.of([jobs[n] for n in own], self.conditions) for own in waiting.values()]
        total, tell = len({*map(_place, jobs)}), count or (lambda done, total: None)
        tell(total - len(tasks), total)
        for done, (task, outcomes) in enumerate(_completed(tasks, self._executor), 1):
            for number, outcome in zip(waiting[_place(task.jobs[0])], outcomes, strict=True):
                found[number] = outcome
                self._keep(keys[number], outcome)
            tell(total - len(tasks) + done, total)
        return [found[number] for number in range(len(jobs))]

    def undone(self, jobs: Sequence[Job]) -> list[Job]:
        """Those whose outcome is not at hand, and would be once they were done."""
        return [
            j for j, key in zip(jobs, self._keys(jobs), strict=True) if key and not self._kept(key)
        ]

    def _keys(self, jobs: Sequence[Job]) -> list[str | None]:
        sources = {work: fingerprint(work) for work in {job.work for job in jobs}}
        return [sources[job.work] and self._key(job, sources[job.work]) for job in jobs]

    def _key(self, job: Job, source: str | None) -> str:
        if id(job.dut) not in self._subjects:
            self._subjects[id(job.dut)] = job.dut, digest(self._setting, repr(job.dut))
        return digest(self._subjects[id(job.dut)][1], job.point.model_dump(), source)

    def _kept(self, key: str | None) -> Outcome | None:
        if not key:
            return None
        if key not in self._done and self._store and (outcome := self._store.get(key)):
            self._done[key] = outcome
        return self._done.get(key)

    def _keep(self, key: str | None, outcome: Outcome) -> None:
        """An error may be the machine's, so it does not outlast this simulator."""
        if key:
            self._done[key] = outcome
        if key and self._store and outcome["reading"]["error"] is None:
            self._store.put(key, outcome)


def _place(job: Job) -> tuple[Point, int]:
    return job.point, job.part


def _completed(
    tasks: Sequence[Task], executor: Executor | None
) -> Iterator[tuple[Task, list[Outcome]]]:
    if executor is None or len(tasks) == 1:
        yield from ((task, perform(task)) for task in tasks)
        return
    for last_try in (False, True):
        futures, lost = {}, []
        try:
            for task in tasks:
                try:
                    futures[executor.submit(perform, task)] = task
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
