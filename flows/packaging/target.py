"""What a target is, and the steps that several take."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, cast

from flows.common.check_messages import complaints
from flows.design import Design, circuit_of
from flows.packaging.scope import Scope
from flows.pipeline import physical
from flows.pipeline.coverage import SWEEPS
from flows.pipeline.flow import Plan, carry_out
from flows.pipeline.steps import Progress, Stopped
from flows.runs.results import Check
from pdk_cells.drawing.cell_layout import write_layout
from verification.benches.catalogue import name_of, selected
from verification.common.status import Status, worst
from verification.drc.density import metal_density
from verification.drc.fill import fill_faults, footprint
from verification.gds.reading import read_layout
from verification.signoff import run_signoff
from verification.signoff.result import ToolCheck
from verification.sweep.results import Values

Checks = Iterator[tuple[str, Check]]


@dataclass(frozen=True)
class Job:
    """One tapeout: where its package grows, a folder for all else, and the options of its run."""

    folder: Path
    scratch: Path
    cache: Path | None
    #: `seed`, `jobs` and `scheduler`.
    options: Mapping[str, Any]
    progress: Progress
    scope: Scope = field(default_factory=Scope)
    #: What the user should know, although it fails nothing.
    notes: list[str] = field(default_factory=list)

    @property
    def sweeps(self) -> bool:
        """Whether anything is simulated away from the nominal point."""
        return bool(self.scope.corners or self.scope.mc)


class Target(Protocol):
    """A kind of package. Making one refuses a design that it can't take."""

    def draw(self, job: Job) -> Path:
        """The final GDS, named after its top cell."""

    def settings(self) -> dict[str, Any]:
        """What it takes, beside the design, to draw the same again."""

    def checks(self, job: Job, gds: Path) -> Checks:
        """Write the package and check it, a step at a time. The first failure ends it.

        So the layout's checks come first, then the nominal point's, and the sweeps last.
        """


def of_faults(faults: Sequence[str], **more: Any) -> Check:
    """A check that passes if it found nothing."""
    return cast(Check, {"status": "fail" if faults else "pass", "messages": list(faults), **more})


def finish_layout(gds: Path, top: str, cell: str, guarded: Collection[str]) -> Path:
    """Move a layout onto the origin, and keep fill from the guarded nets of one of its cells."""
    from layouts.finish.outline import move_to_origin

    layout, found = read_layout(keep_fill_off(gds, top, cell, guarded), top)
    move_to_origin(found)
    return write_layout(layout, gds)


def keep_fill_off(gds: Path, top: str, cell: str, guarded: Collection[str]) -> Path:
    """Keep fill from the guarded nets of one of a layout's cells."""
    from layouts.finish.outline import keep_fill_from

    layout, _ = read_layout(gds, top)
    keep_fill_from(layout.cell(cell), footprint(gds, cell, guarded))
    return write_layout(layout, gds)


def drc_and_lvs(job: Job, gds: Path, spice: Path) -> Checks:
    """The flow's own checks of a layout."""
    job.progress(f"Checking DRC and LVS of {gds.stem}")
    yield from physical.check(gds, spice, gds.stem, job.cache).items()


def nominal_run(job: Job, design: Design, folder: Path, gds: Path | None) -> tuple[Check, Values]:
    """A run with no sweep, and its figures after layout."""
    return _run(job, design, folder, Plan(gds=gds, report=not job.sweeps))


def swept_run(job: Job, design: Design, folder: Path, gds: Path | None) -> Check:
    """The same run with its sweeps, once all else has passed. It finds the rest in the cache."""
    return _run(job, design, folder, Plan(job.scope.corners, job.scope.mc, gds=gds))[0]


def _run(job: Job, design: Design, folder: Path, plan: Plan) -> tuple[Check, Values]:
    plan = replace(plan, cache=job.cache, thorough=True, waived=job.scope.waived, **job.options)
    try:
        results = carry_out(design, folder, plan, job.progress)
    except Stopped as stop:
        return cast(Check, {**stop.verdict, "checks": in_brief(job, stop.checks)}), {}
    checks, benches = in_brief(job, results["checks"]), results["views"]["layout"]["benches"]
    checks["benches"]["message"] = ", ".join(n for n, status in benches.items() if status == "pass")
    verdict: Check = {
        "status": results["status"],
        "messages": results["messages"],
        "checks": checks,
    }
    wanted = selected(design.conditions, circuit_of(design))
    if lost := [b for b in wanted if name_of(b) not in benches]:
        verdict["status"] = worst((Status(results["status"]), Status.ERROR)).value
        verdict["messages"].append(f"these benches were not run: {', '.join(lost)}")
    return verdict, results["metrics"]["layout"]


def in_brief(job: Job, checks: Mapping[str, Check]) -> dict[str, Check]:
    """Each check's status, and a sweep's counts. What a sweep did not judge goes in the notes."""
    brief: dict[str, Check] = {}
    for name, check in checks.items():
        brief[name] = {"status": check["status"]}
        if points := check.get("points"):
            passed = sum(point["status"] == Status.PASS for point in points)
            brief[name] |= {"count": len(points), "message": f"{passed} of {len(points)} pass"}
        if name in SWEEPS and (keys := check.get("not_judged")):
            note = f"Judged at the nominal point only: {', '.join(keys)}"
            if note not in job.notes:
                job.notes.append(note)
    return brief


def fill(gds: Path, top: str, cell: str, guarded: Collection[str]) -> Check:
    """Whether fill stays off the guarded nets, with the density of each metal before fill."""
    density = {metal: asdict(found) for metal, found in metal_density(gds, top).items()}
    return of_faults(fill_faults(gds, cell, guarded), density=density)


def signoff(job: Job, gds: Path, spice: Path) -> Check:
    """The outside tools, each of which must run and pass unless it is waived."""
    job.progress("Signing off")
    found = run_signoff(gds, spice, gds.stem, without=job.scope.waived).checks
    excuses = [ToolCheck(Status.SKIPPED, f"{name} is waived") for name in job.scope.waived]
    return of_tools(found, [name for name, check in found.items() if check in excuses])


def of_tools(found: Mapping[str, ToolCheck], waived: Collection[str]) -> Check:
    """The verdict on outside tools' checks, of which only the `waived` ones need not pass."""
    checks: dict[str, Any] = {name: check.to_json() for name, check in found.items()}
    needed = {name: check for name, check in checks.items() if name not in waived}
    status = worst(Status(check["status"]) for check in needed.values())
    return {"status": status.value, "messages": complaints(needed), "checks": checks}
