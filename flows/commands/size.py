"""`neuroamp size`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import flows
from flows.commands.options import DesignName, Jobs, Json, Scheduler, Settings, check_output
from flows.commands.progress_display import showing_progress
from flows.commands.terminal import finish


def command(
    design: DesignName,
    out: Annotated[Path, Option("-o", "--out", metavar="FILE.toml", help="Design file to write")],
    settings: Settings = None,
    minimise: Annotated[
        str | None, Option(metavar="FIGURE", help="Else the design's own, or power_w")
    ] = None,
    corners: Annotated[bool, Option("--corners", help="Meet the limits at every corner")] = False,
    budget: Annotated[int, Option(min=4, metavar="N", help="Schematics tried in a round")] = 80,
    rounds: Annotated[int, Option(min=1, metavar="N", help="Most rounds, a layout each")] = 4,
    front: Annotated[bool, Option(help="Search along the binding limit too")] = True,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Annotated[bool, Option(help="Reuse results, and so resume a search")] = True,
    as_json: Json = False,
) -> None:
    """Size a design to its limits after layout, with the least of one figure."""
    check_output(out, Path(design))
    goal = [f"minimise={minimise}"] if minimise else []
    with showing_progress() as progress:
        result = flows.size(
            flows.load_design(design, [*(settings or ()), *goal]),
            out,
            corners=corners,
            budget=budget,
            rounds=rounds,
            trace_front=front,
            jobs=jobs,
            scheduler=scheduler,
            cache=cache,
            progress=progress,
        )
    plot = [f"Trade-off: {result['front']['plot']}"] if "front" in result else []
    end = f"Design: {out}" if result["file"] else "The limits are not met, so no design is written."
    finish(result, as_json, [*result["messages"], *plot, end])
