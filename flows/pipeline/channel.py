"""A standalone channel through the flow, with its core's figures beside its own."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.design import Design, circuit_of, describe
from flows.design.standalone import CORE, CORE_FIGURES, core_of
from flows.pipeline import added_figures
from flows.pipeline.datasheet import AREA
from flows.pipeline.steps import Steps, Sweeps, Views
from flows.runs.results import Built
from verification.benches.bench import Metric, Reading
from verification.benches.catalogue import name_of, selected

_RISE, _NOISE = "noise_rise_pct", "noise_band_vrms"
_BENCHES = ("power", "noise", "steady_state")
_SHOWN = ("power_w", "supply_a", "area_mm2", "noise_v_rthz", _NOISE, "noise_total_vrms")


def build(
    steps: Steps, design: Design, folder: Path, sweeps: Sweeps, given: Path | None = None
) -> tuple[Built, Views]:
    """What `Steps.build` does, and then the core's power, area and noise on a layout of its own."""
    added = [
        key
        for key in {**design.limits, **design.limits_away, **design.paper}
        if key.startswith(CORE)
    ]
    results, views = built = steps.build(
        added_figures.without_limits(design, [*added, _RISE]), folder, sweeps, given
    )
    results["design"] |= describe(design)
    reading = _core(steps, design, views, added, sweeps) if "layout" in views else None
    added_figures.add(steps, design, built, "core", reading)
    return results, views


def _core(steps: Steps, design: Design, views: Views, wanted: list[str], sweeps: Sweeps) -> Reading:
    """It is swept too, if one of its figures has a limit there."""
    steps.progress("Building the core alone")
    core = core_of(design)
    benches = (it for it in selected(core.conditions, circuit_of(core)) if name_of(it) in _BENCHES)
    conditions = core.conditions.replace(benches=tuple(benches) or _BENCHES[:2], sweep_benches=None)
    away = {
        key.removeprefix(CORE): limit
        for key, limit in design.limits_away.items()
        if key.startswith(CORE) and key != CORE + AREA
    }
    core = replace(
        core, conditions=conditions, limits={}, corner_limits=away, usual_noise_limits={}
    )
    quiet = replace(
        steps, benches=None, thorough=False, progress=lambda line: steps.progress(f"  {line}")
    )
    with TemporaryDirectory() as scratch:
        results, found = quiet.build(core, Path(scratch), sweeps if away else {})
    reasons = f"the core alone: {'; '.join(results['messages'])}"
    if results["status"] not in ("pass", "fail") or "layout" not in found:
        return Reading(error=reasons)
    figures = found["layout"].metrics | {
        "area_mm2": Metric(results["area_mm2"], "mm²", "Area", "GDS")
    }
    method = "the core in a layout of its own, with ideal bias"
    metrics = {
        CORE + key: replace(metric, label=f"Core alone: {metric.label}", method=method)
        for key, metric in figures.items()
        if key.startswith(CORE_FIGURES) and (key in _SHOWN or CORE + key in wanted)
    }
    if (whole := views["layout"].values.get(_NOISE)) and (
        own := found["layout"].values.get(_NOISE)
    ):
        label = "Noise in the band over the core's"
        metrics[_RISE] = Metric(100 * (whole / own - 1), "%", label, "post-layout, both")
    return Reading(metrics, failures=[reasons] if results["status"] == "fail" else [])
