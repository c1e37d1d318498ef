"""The simulations of an extracted tile: the amplifier where it lies, and the lab's measurement."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from flows.common.check_messages import findings
from flows.common.quantities import show
from flows.design.circuits import circuit_of
from flows.design.design import Design
from flows.design.spec import Spec
from flows.packaging.job import Job
from flows.pipeline.judging import Stopped, take
from flows.pipeline.run import Alike, Run, Stage
from flows.pipeline.steps.channels import channel_check
from flows.pipeline.steps.sweeps import SWEEP
from flows.runs.checks import ChannelCheck, PinsCheck, by_name
from flows.runs.results import Verdict
from pdk_cells.parts.netlist import Netlist
from pdk_cells.sky130.wiring import Wiring
from topologies.circuit import Circuit
from topologies.conditions import Conditions
from topologies.figures import figure
from topologies.shuttles.measurement import DRIVE
from topologies.shuttles.tinytapeout import Tile
from verification.benches.catalogue import name_of, quick, selected
from verification.benches.chip import lab
from verification.common.status import Status, worst
from verification.sim.points import Point
from verification.sweep.characterise import characterise

#: The impedance from the test bench must lie within this share of the direct figure.
AGREEMENT = 0.2
#: That of a standalone channel must lie within this, through drift and the pins' leakage.
CHANNEL_AGREEMENT = 0.1
#: The last two give the stability and the gain of a clocked amplifier.
_THROUGH_PINS = ("gain", "noise", "stability", "steady_state", "response")


def channel_alone(spec: Spec, channel: Circuit) -> Spec:
    """Just those limits on a standalone channel that its tile can't judge."""
    benches = quick(selected(spec.conditions, channel), channel)
    return spec.under(benches=benches, sweep_benches=()).on(lambda key: figure(key).of_the_whole)


class InTile:
    """The amplifier where it lies in its tile, as a run that begins at the extracted netlist."""

    def __init__(
        self, job: Job, design: Design, spec: Spec, tile: Tile, extract: Callable[[Wiring], Netlist]
    ) -> None:
        circuit = circuit_of(design)
        own = spec.on(lambda key: not (figure(key).of_the_whole or figure(key).base))
        self._job = job
        self._amplifier = Alike(lambda wiring: lab.amplifier_in(tile, circuit, extract(wiring)))
        self._run = Run(design, own, circuit, circuit, (), job.scratch, job.plan(), job.means)

    def at_nominal(self) -> ChannelCheck:
        """The design's benches and limits again, since the tile is another layout."""
        run, dut = self._run, self._amplifier.dut("typical")
        (found,) = run.simulate("the amplifier in the tile", dut, run.benches)
        run.views["layout"], run.channels = found, [(self._amplifier, found)]
        run.stage = Stage.SIMULATED
        values = {key: found.values[key] for key in found.values if not figure(key).of_the_whole}
        return channel_check(run, found) | {"metrics": values}

    def sweep(self) -> None:
        """Record the same at the points of the sweeps."""
        with suppress(Stopped):
            take(self._run, [SWEEP])
        for name, check in by_name(self._run.checks).items():
            verdict = Verdict(status=check["status"], messages=findings(check))
            self._job.record_run(f"tile_{name}", verdict, {name: check})


def measurement(
    job: Job, conditions: Conditions, tile: Tile, extracted: Netlist, direct: Mapping[str, Any]
) -> PinsCheck:
    """What a lab reads at the package's pins, and whether its impedance is the true one."""
    is_channel = tile.circuit.register is not None
    dut = lab.behind_pins(tile, extracted, lab.LEAK_A if is_channel else 0)
    # The bench's own resistor is the source, and a generator drives it.
    conditions = conditions.replace(load_f=0, electrodes=(), source_ohms=(50,))
    named = [name for name in selected(conditions, dut) if name_of(name) in _THROUGH_PINS]
    benches: list[Any] = [lab.resting_levels, *named]
    if DRIVE in tile.circuit.pins and "zin_ohm" in direct:  # it is not there if its bench is waived
        benches.append(lab.impedance_from_pins)
    decks = job.folder / "spice" / "benches"
    (found,) = characterise(dut, conditions, benches=benches, decks=decks)
    status, messages = found.status, found.messages
    check: PinsCheck = {
        "status": status.value,
        "messages": messages,
        "metrics": {key: asdict(metric) for key, metric in found.metrics.items()},
        "tables": {k: found.tables[k].rows for k in ("levels", "readings") if k in found.tables},
    }
    if DRIVE in tile.circuit.pins and (ohms := found.values.get("zin_ohm")):
        true = direct.get("zin_ohm")
        drifted, most = found.values.get("zin_drifted_ohm") or 0, AGREEMENT
        if is_channel:
            ohms, most = max(ohms, drifted, key=lambda z: abs(z - (true or 0))), CHANNEL_AGREEMENT
        elif abs(drifted / ohms - 1) > CHANNEL_AGREEMENT:
            job.notes.append(
                f"{lab.DRIFT_K:g} K of drift moves the impedance from the test bench by "
                f"{abs(drifted / ohms - 1):.0%}; a tile with standalone = true bears it"
            )
        error = ohms / true - 1 if true else None
        if error is None or abs(error) > most:
            status = worst((status, Status.FAIL))
            messages.append(
                f"the test bench gives {show(ohms, 'Ω')}, which is not within {most:.0%} of "
                f"the direct {show(true, 'Ω')}"
            )
        points = [Point(corner="ll"), Point(corner="hh")]
        ends = characterise(dut, conditions, points, benches=[lab.impedance_from_pins])
        check |= {
            "zin_error": error,
            "zin_at_resistor_corners_ohm": [r.values.get("zin_ohm") for r in ends],
        }
    return check | {"status": status.value}
