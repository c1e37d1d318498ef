"""Figures that no bench of one channel gives, added to a build and judged with the rest."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from flows import datasheet
from flows.design import Design
from flows.steps import Steps, Views, verdict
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
    built: tuple[dict[str, Any], Views],
    name: str,
    reading: Reading | None,
) -> None:
    """Make a reading the check `name`, and judge the build again. `None` is one not taken."""
    results, views = built
    check: dict[str, Any] = {"status": "skipped", "message": "not run, as an earlier step failed"}
    if reading:
        messages = [*reading.failures, *filter(None, [reading.error])]
        check = {"status": reading.status.value, "messages": messages}
        layout = views["layout"]
        views["layout"] = replace(layout, readings={**layout.readings, name: reading})
        results["metrics"]["layout"] = views["layout"].values
    results["checks"][name] = check
    partial = steps.benches is not None or reading is None
    results["datasheet"] = datasheet.rows(design, views, results["area_mm2"], partial=partial)
    results |= verdict(results["checks"], results["datasheet"])
