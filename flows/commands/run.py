"""`neuroamp run`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import flows
from flows.commands.options import DesignName, Folder, Jobs, Json, Scheduler, Settings, folder_for
from flows.commands.progress_display import showing_progress
from flows.commands.terminal import finish, run_lines

Benches = Annotated[
    list[str] | None,
    Option("--bench", metavar="NAME", help="Run only these benches; the verdict is then no pass"),
]
Resistance = Annotated[
    bool | None,
    Option(help="Wire resistance of all nets, or of none; else of supplies and guards"),
]
Given = Annotated[
    Path | None, Option("--gds", metavar="FILE", help="Check this layout instead of drawing one")
]


def command(
    design: DesignName,
    out: Folder = None,
    settings: Settings = None,
    corners: Annotated[bool, Option("--corners", help="Process, supply and temperature")] = False,
    mc: Annotated[int, Option(min=0, metavar="N", help="Monte Carlo runs")] = 0,
    seed: Annotated[int, Option(min=0, metavar="S", help="Seed of the Monte Carlo runs")] = 0,
    ladder: Annotated[bool, Option("--ladder", help="Compare the preset's variants")] = False,
    benches: Benches = None,
    resistance: Resistance = None,
    gds: Given = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Annotated[bool, Option(help="Reuse results whose inputs have not changed")] = True,
    report: Annotated[bool, Option(help="Write report.html and layout.png")] = True,
    as_json: Json = False,
) -> None:
    """Lay out, check, extract and simulate a design, and write its report."""
    out = folder_for(design, out)
    with showing_progress() as progress:
        results = flows.run(
            flows.load_design(design, settings or ()),
            out,
            corners=corners,
            mc=mc,
            seed=seed,
            ladder=ladder,
            benches=benches and [name.strip() for names in benches for name in names.split(",")],
            resistance=resistance,
            gds=gds,
            jobs=jobs,
            scheduler=scheduler,
            cache=cache,
            report=report,
            progress=progress,
        )
    where = f"Report: {out / 'report.html'}" if report else f"Results: {out / 'results.json'}"
    finish(results, as_json, [*run_lines(results, every=bool(benches)), where], skipped=1)
