"""Figures that no bench of one channel gives, added to a build and judged with the rest."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from flows.design import Design
from flows.pipeline import datasheet
from flows.pipeline.steps import Steps, Views
from flows.runs.results import Built, Check
from topologies.preset import Limit
from verification.benches.bench import Reading


def without_limits(design: Design, figures: Collection[str]) -> Design:
    """The design with no limits on some figures."""

    def rest(limits: Mapping[str, Limit]) -> dict[str, Limit]:
        return {key: limit for key, limit in limits.items() if key not in figures}

    away = design.corner_limits and rest(design.corner_limits)
    return replace(design, limits=rest(design.limits), corner_limits=away)


def add(
    steps: Steps,
    design: Design,
    built: tuple[Built, Views],
    name: str,
    reading: Reading | None,
) -> None:
    """Make a reading the check `name`, and judge the build again. `None` is one not taken."""
    results, views = built
    check: Check = {"status": "skipped", "message": "not run, as an earlier step failed"}
    if reading:
        messages = [*reading.failures, *filter(None, [reading.error])]
        check = {"status": reading.status.value, "messages": messages}
        layout = views["layout"]
        views["layout"] = replace(layout, readings={**layout.readings, name: reading})
        results["metrics"]["layout"] = views["layout"].values
    results["checks"][name] = check
    judge_figures(design, built, partial=steps.benches is not None or reading is None)


def judge_figures(design: Design, built: tuple[Built, Views], *, partial: bool) -> None:
    """Bring the datasheet and the verdict up to date with the readings."""
    results, views = built
    results["datasheet"] = datasheet.rows(design, views, results["area_mm2"], partial=partial)
    judge_again(results)


def judge_again(results: Built) -> None:
    """Bring the verdict up to date with the checks and the datasheet."""
    verdict = datasheet.verdict(results["checks"], results["datasheet"])
    results["status"], results["messages"] = verdict["status"], verdict["messages"]
