"""A channel's core in a layout of its own, whose power, area and noise stand beside the whole's."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.design.circuits import circuit_of
from flows.design.spec import Spec
from flows.pipeline.judging import judge, take
from flows.pipeline.run import Run, Stage, Step
from flows.pipeline.steps.amplifier import AMPLIFIER, take_nominal_steps
from flows.pipeline.steps.sweeps import SWEEP
from topologies.circuit import Circuit
from topologies.figures import figure
from verification.benches.bench import Reading, metric
from verification.benches.catalogue import as_run
from verification.common.status import Status

RISE, _NOISE = "noise_rise_pct", "noise_band_vrms"
#: The core's figures that are given without a limit, too.
_SHOWN = ("power_w", "supply_a", "area_mm2", "noise_v_rthz", _NOISE, "noise_total_vrms")


def _build_core(run: Run) -> None:
    """It is swept too, if one of its figures has a limit there."""
    run.means.progress("Building the core alone")
    design = run.design.core()
    circuit = circuit_of(design)
    spec = _spec_of_the_core(run.spec, design.spec, circuit)
    plan = replace(run.plan, benches=None, gds=None, stops_early=False)
    with TemporaryDirectory() as scratch:
        means = run.means.indented()
        core = Run(design, spec, circuit, circuit, AMPLIFIER, Path(scratch), plan, means)
        take_nominal_steps(core)
        take(core, [SWEEP] if spec.limits_away else [])
        verdict = judge(core)
    reasons = f"the core alone: {'; '.join(verdict['messages'])}"
    if verdict["status"] not in (Status.PASS, Status.FAIL) or core.stage is not Stage.SIMULATED:
        return run.add("core", Reading(error=reasons))
    reading = Reading(failures=[reasons] if verdict["status"] == Status.FAIL else [])
    wanted = {*run.spec.limits, *run.spec.limits_away, *run.spec.paper}
    method = "the core in a layout of its own, with ideal bias"
    for key, found in core.metrics.items():
        if (twin := figure(key).of_core) and (key in _SHOWN or twin.name in wanted):
            label = f"Core alone: {found.label}"
            reading.metrics[twin.name] = replace(found, label=label, method=method)
    noisiest = max(found.values.get(_NOISE) or 0 for _, found in run.channels)
    if noisiest and (own := core.views["layout"].values.get(_NOISE)):
        reading.metrics[RISE] = metric(RISE, 100 * (noisiest / own - 1), "post-layout, both")
    run.add("core", reading)


def _spec_of_the_core(channel: Spec, own: Spec, circuit: Circuit) -> Spec:
    """Its nominal figures are judged with the channel's, so it has only the limits on sweeps."""
    away = {
        base.name: limit
        for key, limit in channel.limits_away.items()
        if (base := figure(key).base) and not base.of_the_layout
    }
    tested = own.under(benches=as_run(["power", "noise"], circuit), sweep_benches=None)
    return replace(tested, limits={}, limits_away=away, incidental=frozenset())


BUILD_CORE = Step(_build_core, Stage.SIMULATED, lambda run: ["core"], gives=(RISE,))
