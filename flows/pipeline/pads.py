"""A design with bond pads through the flow, and what the pads cost its input."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.design import Design, circuit_of, describe
from flows.pipeline import added_figures, physical
from flows.pipeline.steps import Steps, Sweeps, Views
from flows.runs.results import Built
from verification.benches.amplifier.at_rest import input_at_rest
from verification.benches.bench import Metric, Reading
from verification.sim.dut import Dut
from verification.spice import read_spice
from verification.sweep.characterise import characterise

#: Each figure, the one whose rise it is, and its label.
_COSTS = {
    "pad_capacitance_f": ("input_f", "Input capacitance added by the pads"),
    "pad_leakage_a": ("input_a", "Input current added by the pads"),
}


def build(
    steps: Steps,
    design: Design,
    folder: Path,
    sweeps: Sweeps,
    given: Path | None = None,
) -> tuple[Built, Views]:
    """What `Steps.build` does, and then the input again on a layout with no pads."""
    results, views = built = steps.build(
        added_figures.without_limits(design, _COSTS), folder, sweeps, given
    )
    results["design"] |= describe(design)
    reading = _costs(steps, design, folder) if "layout" in views else None
    added_figures.add(steps, design, built, "pads", reading)
    return results, views


def _costs(steps: Steps, design: Design, folder: Path) -> Reading:
    steps.progress("Extracting the same without pads")
    circuit, bare = circuit_of(design), circuit_of(replace(design, pads=False, esd=False))
    with TemporaryDirectory() as scratch:
        gds = physical.draw(bare, Path(scratch, "bare.gds"), steps.cache)
        _, netlist = physical.extract(gds, bare, design.field_nets, steps.resistance, steps.cache)
    if netlist is None:
        return Reading(error="the layout without pads could not be extracted")
    padded = read_spice(folder / f"{circuit.name}.pex.spice", circuit.name)
    after, before = (
        characterise(dut, design.conditions, benches=[input_at_rest], cache=steps.cache)[0]
        for dut in (Dut.of(circuit, padded), Dut.of(bare, netlist))
    )
    if messages := after.messages + before.messages:
        return Reading(error="; ".join(messages))
    metrics, method = {}, "post-layout, with pads and ESD diodes less without"
    for key, (source, label) in _COSTS.items():
        rise = (after.values[source] or 0) - (before.values[source] or 0)
        metrics[key] = Metric(rise, after.metrics[source].unit, label, method)
    return Reading(metrics)
