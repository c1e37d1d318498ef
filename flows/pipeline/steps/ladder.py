"""A preset's variants side by side, each with the lead that a real input has."""

import re
from dataclasses import replace

from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.pipeline.judging import judge
from flows.pipeline.run import Run, Step
from flows.pipeline.steps.amplifier import AMPLIFIER, take_nominal_steps
from flows.runs.checks import by_name
from flows.runs.results import Variant
from topologies.chip.leads import with_leads
from topologies.circuit import Circuit
from verification.common.status import Status, worst

BENCHES = ("power", "gain", "impedance", "stability", "pickup")


def rung_of(design: Design, name: str) -> Circuit:
    """One variant: a single amplifier, with leads in place of any pads."""
    variant = design.with_params(design.params.replace(**design.preset.ladder[name]))
    return with_leads(circuit_of(replace(variant, form=design.form.bare())))


def _climb(run: Run) -> None:
    run.ladder = rungs = [_variant(run, name) for name in run.design.preset.ladder]
    run.checks["ladder"] = {
        "status": worst(Status(rung["status"]) for rung in rungs).value,
        "messages": [f"{rung['name']}: {line}" for rung in rungs for line in rung["messages"][:2]],
    }


def _variant(run: Run, name: str) -> Variant:
    """One rung, laid out, checked and extracted in its own right. It has no limits."""
    run.means.progress(f"Variant {name}")
    design, circuit = run.design, rung_of(run.design, name)
    (folder := run.folder / "ladder" / re.sub(r"\W", "_", name)).mkdir(parents=True, exist_ok=True)
    spec = run.spec.on(lambda key: False).under(benches=BENCHES)
    plan = replace(run.plan, benches=None, gds=None)
    rung = Run(design, spec, circuit, circuit, AMPLIFIER, folder, plan, run.means.indented())
    take_nominal_steps(rung)
    results = judge(rung)
    return {
        "name": name,
        "parameters": dict(design.preset.ladder[name]),
        "paper_zin_ohm": design.preset.paper_ladder.get(name),
        "checks": {key: {"status": check["status"]} for key, check in by_name(rung.checks).items()},
        "status": results["status"],
        "messages": results["messages"],
        "area_mm2": results["area_mm2"],
        "metrics": results["metrics"],
    }


CLIMB_LADDER = Step(_climb)
