"""What a target is, and the steps that several take."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

from flows.common.check_messages import complaints
from flows.design.design import Design
from flows.packaging.job import Job
from flows.pipeline import physical
from flows.runs.checks import FillCheck, Group, by_name, of_faults
from pdk_cells.drawing.cell_layout import write_layout
from verification.common.status import Status, worst
from verification.drc.density import metal_density
from verification.drc.fill import fill_faults, footprint
from verification.gds.reading import read_layout
from verification.signoff import run_signoff
from verification.signoff.result import ToolCheck


class Target(Protocol):
    """A kind of package. Making one refuses a design that it can't take."""

    #: As it is built for this package.
    design: Design

    def draw(self, job: Job) -> Path:
        """The final GDS, named after its top cell."""

    def settings(self) -> dict[str, Any]:
        """What it takes, beside the design, to draw the same again."""

    def check(self, job: Job, gds: Path) -> None:
        """Write the package and record its checks. The first that fails ends it.

        So the layout's checks come first, then the nominal point's, and the sweeps last.
        """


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


def check_drc_and_lvs(job: Job, gds: Path, spice: Path) -> None:
    """The flow's own checks of a layout."""
    job.means.progress(f"Checking DRC and LVS of {gds.stem}")
    for name, check in by_name(physical.check(gds, spice, gds.stem, job.means.cache)).items():
        job.record(name, check)


def fill(gds: Path, top: str, cell: str, guarded: Collection[str]) -> FillCheck:
    """Whether fill stays off the guarded nets, with the density of each metal before fill."""
    density = {metal: asdict(found) for metal, found in metal_density(gds, top).items()}
    return {**of_faults(fill_faults(gds, cell, guarded)), "density": density}


def signoff(job: Job, gds: Path, spice: Path) -> Group:
    """The outside tools, each of which must run and pass unless it is waived."""
    job.means.progress("Signing off")
    found = run_signoff(gds, spice, gds.stem, without=job.scope.waived).checks
    excuses = [ToolCheck(Status.SKIPPED, f"{name} is waived") for name in job.scope.waived]
    return of_tools(found, [name for name, check in found.items() if check in excuses])


def of_tools(found: Mapping[str, ToolCheck], waived: Collection[str]) -> Group:
    """The verdict on outside tools' checks, of which only the `waived` ones need not pass."""
    checks: dict[str, Any] = {name: check.to_json() for name, check in found.items()}
    needed = {name: check for name, check in checks.items() if name not in waived}
    status = worst(Status(check["status"]) for check in needed.values())
    return {"status": status.value, "messages": complaints(needed), "checks": checks}
