"""The benches at the nominal point, on the schematic and on the extracted layout."""

from collections.abc import Sequence
from dataclasses import replace

from flows.pipeline import datasheet, physical
from flows.pipeline.run import Alike, Run, Stage, Step
from topologies.chip.recording import is_recording_chip
from topologies.circuit import Role
from verification.benches.bench import metric
from verification.benches.catalogue import quick, selected
from verification.benches.extraction_error import scatter_of
from verification.chip.duts import under_test
from verification.common.status import Status, worst
from verification.sim.dut import Dut
from verification.sweep.results import PointResult


def simulate_schematic(run: Run) -> None:
    """A channel's slow benches take many minutes, and are run on its layout alone."""
    benches = quick(run.benches, run.circuit) if run.circuit.register else run.benches
    if benches:
        run.views["schematic"] = _simulate(run, "schematic", under_test(run.circuit), benches)
    if not run.partial and len(benches) == len(run.benches):
        of_steps = [key for step in run.steps for key in step.gives]
        datasheet.check_names(run.spec, run.views.get("schematic"), of_steps)


def _simulate_layout(run: Run) -> None:
    """With some of the design's benches left out, their verdict is never a pass."""
    if not run.benches:
        return
    amplifier = Alike(
        lambda wiring: under_test(run.circuit, run.with_wiring(wiring)),
        scatter=scatter_of(run.checks["pex"]),
    )
    dut = replace(amplifier.dut("typical"), scatter=amplifier.scatter)
    run.views["layout"] = layout = _simulate(run, "layout", dut, run.benches)
    run.channels, run.stage = [(amplifier, layout)], Stage.SIMULATED
    status, messages = layout.status, layout.messages
    wanted = selected(run.spec.conditions, run.circuit)
    if left := [bench for bench in wanted if bench not in run.benches]:
        status = worst((status, Status.SKIPPED))
        messages.append(f"not run: {', '.join(left)}")
    elif status == Status.SKIPPED:
        messages.append("no bench found anything to measure")
    run.checks["benches"] = {"status": status.value, "messages": messages}


def _simulate(run: Run, view: str, dut: Dut, benches: Sequence[str]) -> PointResult:
    decks = run.cell_file("").parent / "benches" / view
    (found,) = run.simulate(view, dut, benches, decks=decks)
    for deck in decks.glob("*.cir"):
        deck.replace(decks.with_name(f"{view}_{deck.name}"))
    return found


def _check_currents(run: Run) -> None:
    """From the currents at rest: the drop in the supplies, and any wire or via that is too thin."""
    from verification.pex.currents import supply_drop

    c, amperes = run.circuit, run.views["layout"].amperes
    if not (amperes and run.extracted):
        return
    gds = run.cell_file(".gds")
    run.checks["currents"] = physical.check_currents(gds, c.name, amperes, run.means.cache)
    if not is_recording_chip(c):
        rails = ([pin.name for pin in c.pins_of(role)] for role in (Role.SUPPLY, Role.GROUND))
        method = "currents at rest in the extracted wires, supply and ground together"
        drop = supply_drop(run.extracted, amperes, *rails)
        run.figures[datasheet.SUPPLY_DROP] = metric(datasheet.SUPPLY_DROP, drop, method)


SIMULATE_LAYOUT = Step(
    _simulate_layout, Stage.EXTRACTED, lambda run: ["benches"] if run.benches else []
)
CHECK_CURRENTS = Step(_check_currents, Stage.SIMULATED, gives=(datasheet.SUPPLY_DROP,))
