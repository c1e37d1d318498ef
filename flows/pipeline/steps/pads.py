"""What bond pads and their diodes cost an input."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.design.circuits import circuit_of
from flows.pipeline import physical
from flows.pipeline.run import Run, Stage, Step
from verification.benches.amplifier.at_rest import input_at_rest
from verification.benches.bench import Reading, metric
from verification.sim.dut import Dut
from verification.sweep.characterise import characterise

#: Each figure, and the one whose rise it is.
_COSTS = {"pad_capacitance_f": "input_f", "pad_leakage_a": "input_a"}


def _cost_pads(run: Run) -> None:
    run.means.progress("Extracting the same without pads")
    bare, cache = circuit_of(replace(run.design, form=run.design.form.bare())), run.means.cache
    with TemporaryDirectory() as scratch:
        gds, nets = (
            physical.draw(bare, Path(scratch, "bare.gds"), cache),
            run.design.preset.field_nets,
        )
        _, netlist = physical.extract(gds, bare, nets, run.plan.resistance, cache)
    if netlist is None:
        return run.add("pads", Reading(error="the layout without pads could not be extracted"))
    after, before = (
        characterise(dut, run.spec.conditions, benches=[input_at_rest], cache=cache)[0]
        for dut in (Dut.of(run.circuit, run.extracted), Dut.of(bare, netlist))
    )
    if messages := after.messages + before.messages:
        return run.add("pads", Reading(error="; ".join(messages)))
    method = "post-layout, with pads and ESD diodes less without"
    metrics = {
        key: metric(key, (after.values[source] or 0) - (before.values[source] or 0), method)
        for key, source in _COSTS.items()
    }
    run.add("pads", Reading(metrics))


COST_PADS = Step(_cost_pads, Stage.SIMULATED, lambda run: ["pads"], gives=tuple(_COSTS))
