"""`neuroamp tapeout`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import flows
from flows.commands.options import DesignName, Jobs, Json, Scheduler, Settings
from flows.commands.progress_display import showing_progress
from flows.commands.terminal import finish
from flows.common.check_messages import TITLES

Tiles = Annotated[
    str | None, Option(metavar="1x2..6x2", help="Tiny Tapeout slot; the smallest that fits if none")
]
Waivers = Annotated[
    list[str] | None,
    Option(
        metavar="NAME", help="Go without corners, monte_carlo, a tool such as magic, or a bench"
    ),
]


def command(
    design: DesignName,
    target: Annotated[
        str, Option(metavar="macro|tinytapeout|caravan", help="Kind of package")
    ] = "macro",
    out: Annotated[
        Path | None, Option("-o", "--out", metavar="DIR", help="tapeout/DESIGN if not given")
    ] = None,
    settings: Settings = None,
    tiles: Tiles = None,
    author: Annotated[str | None, Option(metavar="NAME", help="For info.yaml")] = None,
    waive: Waivers = None,
    corners: Annotated[bool, Option("--corners", help="Run them although they are waived")] = False,
    mc: Annotated[
        int | None, Option(min=0, metavar="N", help="Monte Carlo runs, if not 100")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="S", help="Seed of the Monte Carlo runs")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    cache: Annotated[bool, Option(help="Reuse results whose inputs have not changed")] = True,
    as_json: Json = False,
) -> None:
    """Run every check and sign-off and, if all pass, write a package for a shuttle."""
    from flows.packaging.checked import extent

    out = out or Path("tapeout", Path(design).stem)
    with showing_progress() as progress:
        result = flows.tapeout(
            flows.load_design(design, settings or ()),
            out,
            target,
            tiles=tiles,
            author=author,
            waive=waive or (),
            corners=corners,
            mc=mc,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            cache=cache,
            progress=progress,
        )
    checks = result["checks"]
    lines = [f"{TITLES.get(key, key)}: {check['status']}" for key, check in checks.items()]
    if density := checks.get("fill", {}).get("density"):
        shares = ", ".join(f"{metal} {found['whole']:.0%}" for metal, found in density.items())
        lines.append(f"Density before fill: {shares}")
    lines += [f"  {line}" for line in (*result["messages"], *result["notes"])]
    ending = f"Package: {out}" if result["files"] else f"No package was written to {out}"
    verdict = f"{result['top']}: {result['status'].upper()} ({extent(result)})"
    finish(result, as_json, [*lines, verdict, ending])
