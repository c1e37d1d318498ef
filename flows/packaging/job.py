"""One tapeout on its way: its checks so far, and the runs that it is made of."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from flows.design.design import Design
from flows.design.spec import Spec
from flows.packaging.scope import Scope
from flows.pipeline.flow import finish, started
from flows.pipeline.judging import Stopped
from flows.pipeline.plan import SWEEPS, Means, Plan
from flows.pipeline.run import Run
from flows.runs.checks import Check, Group, SweepCount, by_name, sweeps_in
from flows.runs.results import Verdict
from verification.benches.catalogue import name_of
from verification.common.status import Status, worst


class Refused(Exception):
    """A check of a tapeout has not passed, so there is no package."""


@dataclass(frozen=True)
class Job:
    """Where a package grows, a folder for all else, and what has been found."""

    folder: Path
    scratch: Path
    means: Means = field(default_factory=Means)
    scope: Scope = field(default_factory=Scope)
    seed: int = 0
    checks: dict[str, Check] = field(default_factory=dict)
    #: What the user should know, although it fails nothing.
    notes: list[str] = field(default_factory=list)

    def plan(self, gds: Path | None = None, *, report: bool = True) -> Plan:
        """That of each of its runs."""
        scope = self.scope
        return Plan(
            corners=scope.corners,
            mc=scope.mc,
            seed=self.seed,
            gds=gds,
            report=report,
            stops_early=True,
            waived=scope.waived,
        )

    def record(self, name: str, check: Check) -> None:
        """Keep a check, and end the tapeout unless it has passed."""
        self.checks[name] = check
        if check["status"] != Status.PASS:
            raise Refused

    def record_run(self, name: str, verdict: Verdict, checks: Mapping[str, Check]) -> None:
        """Keep a run's verdict with each check's status, and a sweep's count."""
        brief: dict[str, Check] = {key: {"status": checks[key]["status"]} for key in checks}
        for key, sweep in sweeps_in(checks).items():
            count = len(sweep["points"])
            passed = sum(point["status"] == Status.PASS for point in sweep["points"])
            message = f"{passed} of {count} pass"
            brief[key] = SweepCount(status=sweep["status"], count=count, message=message)
            note = f"Judged at the nominal point only: {', '.join(sweep.get('not_judged', ()))}"
            if key in SWEEPS and sweep.get("not_judged") and note not in self.notes:
                self.notes.append(note)
        if "message" in checks.get("benches", ()):
            brief["benches"] = checks["benches"]
        self.record(
            name, Group(status=verdict["status"], messages=verdict["messages"], checks=brief)
        )

    @contextmanager
    def run(self, name: str, design: Design, spec: Spec, folder: Path, plan: Plan) -> Iterator[Run]:
        """A run as the check `name`. The block comes between its nominal steps and its sweeps."""
        try:
            with started(design, spec, folder, plan, self.means) as run:
                yield run
                results = finish(run, folder)
        except Stopped as stop:
            self.record_run(name, stop.verdict, stop.checks)
            raise Refused from None
        checks, benches = by_name(results["checks"]), results["views"]["layout"]["benches"]
        checks["benches"]["message"] = ", ".join(n for n in benches if benches[n] == Status.PASS)
        verdict = Verdict(status=results["status"], messages=results["messages"])
        if lost := [bench for bench in run.benches if name_of(bench) not in benches]:
            verdict["status"] = worst((Status(results["status"]), Status.ERROR)).value
            verdict["messages"].append(f"these benches were not run: {', '.join(lost)}")
        self.record_run(name, verdict, checks)
