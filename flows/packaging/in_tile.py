"""The simulations of an extracted tile: the amplifier where it lies, and the lab's measurement."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from flows.common.check_messages import TITLES, findings
from flows.common.quantities import show
from flows.design import Design, circuit_of
from flows.packaging.target import Checks, Job, in_brief
from flows.pipeline import datasheet
from flows.pipeline.coverage import swept_benches
from flows.pipeline.flow import sweeps_of
from flows.runs.results import Check
from pdk_cells.common.progress import tell
from pdk_cells.parts.netlist import Netlist
from pdk_cells.sky130.wiring import Wiring
from topologies.circuit import Circuit
from topologies.figures import figure
from topologies.preset import Limit
from topologies.shuttles.measurement import DRIVE
from topologies.shuttles.tinytapeout import Tile
from verification.benches.catalogue import name_of, quick, selected
from verification.chip import lab
from verification.common.status import Status, worst
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sweep.characterise import characterise
from verification.sweep.executors import open_executor

#: The impedance from the test bench must lie within this share of the direct figure.
AGREEMENT = 0.2
#: That of a standalone channel must lie within this, through drift and the pins' leakage.
CHANNEL_AGREEMENT = 0.1
#: The last two give the stability and the gain of a clocked amplifier.
_THROUGH_PINS = ("gain", "noise", "stability", "steady_state", "response")


def channel_alone(design: Design) -> Design | None:
    """A standalone channel with just the limits that its tile can't judge, if it has any."""

    def beyond(limits: Mapping[str, Limit]) -> dict[str, Limit]:
        return {key: limit for key, limit in limits.items() if figure(key).of_the_whole}

    limits, away = beyond(design.limits), beyond(design.limits_away)
    if not design.standalone or not (limits or away):
        return None
    circuit = circuit_of(design)
    benches = quick(selected(design.conditions, circuit), circuit)
    conditions = design.conditions.replace(benches=benches, sweep_benches=())
    return replace(
        design, conditions=conditions, limits=limits, corner_limits=away, usual_noise_limits={}
    )


def amplifier(job: Job, design: Design, tile: Tile, circuit: Circuit, extracted: Netlist) -> Check:
    """The design's benches and limits again, since the tile is another layout."""
    dut = lab.amplifier_in(tile, circuit, extracted)
    (found,) = characterise(dut, design.conditions, cache=job.cache)
    sheet = datasheet.rows(_as_in_a_tile(design), {"schematic": found, "layout": found}, 0)
    statuses = [found.status, *(Status(row["status"]) for row in sheet if row["status"])]
    messages = [*found.messages, *datasheet.misses(sheet)]
    metrics = {key: value for key, value in found.values.items() if not figure(key).of_the_whole}
    return {"status": worst(statuses).value, "messages": messages, "metrics": metrics}


def sweeps(
    job: Job, design: Design, tile: Tile, circuit: Circuit, extract: Callable[[Wiring], Netlist]
) -> Checks:
    """The same at the points of a run's sweeps. `extract` gives the tile with some wiring."""
    judged, conditions, scope = _as_in_a_tile(design), design.conditions, job.scope
    dut = lab.amplifier_in(tile, circuit, extract("typical"))
    (nominal,) = characterise(dut, conditions, cache=job.cache)
    benches = swept_benches(judged, circuit, nominal, scope.waived)
    for name, points in sweeps_of(conditions, scope.corners, scope.mc, job.options["seed"]).items():
        job.progress(f"Simulating the amplifier in the tile: {TITLES[name]}")
        others = sorted({point.wiring for point in points} - {"typical"})
        wirings: dict[str, Dut] = {w: lab.amplifier_in(tile, circuit, extract(w)) for w in others}
        with open_executor(job.options["jobs"], job.options["scheduler"]) as executor:
            runs = characterise(
                dut,
                conditions,
                points,
                benches=benches,
                executor=executor,
                cache=job.cache,
                progress=partial(tell, "points"),
                wirings=wirings,
            )
        sweep = datasheet.sweep(judged, runs, random=name == "monte_carlo")
        brief = in_brief(job, {name: sweep})
        yield (
            f"tile_{name}",
            {"status": sweep["status"], "messages": findings(sweep), "checks": brief},
        )


def _as_in_a_tile(design: Design) -> Design:
    def own(limits: Mapping[str, Limit]) -> dict[str, Limit]:
        return {
            k: limit
            for k, limit in limits.items()
            if not (figure(k).of_the_whole or figure(k).base)
        }

    away = design.corner_limits and own(design.corner_limits)
    return replace(design, limits=own(design.limits), corner_limits=away)


def measurement(
    job: Job, design: Design, tile: Tile, extracted: Netlist, direct: Mapping[str, Any]
) -> Check:
    """What a lab reads at the package's pins, and whether its impedance is the true one."""
    dut = lab.behind_pins(tile, extracted, lab.LEAK_A * design.standalone)
    # The bench's own resistor is the source, and a generator drives it.
    conditions = design.conditions.replace(load_f=0, electrodes=(), source_ohms=(50,))
    named = [name for name in selected(conditions, dut) if name_of(name) in _THROUGH_PINS]
    benches: list[Any] = [lab.resting_levels, *named]
    if DRIVE in tile.circuit.pins and "zin_ohm" in direct:  # it is not there if its bench is waived
        benches.append(lab.impedance_from_pins)
    decks = job.folder / "spice" / "benches"
    (found,) = characterise(dut, conditions, benches=benches, decks=decks)
    status, messages = found.status, found.messages
    check: Check = {
        "status": status.value,
        "messages": messages,
        "metrics": {key: asdict(metric) for key, metric in found.metrics.items()},
        "tables": {k: found.tables[k].rows for k in ("levels", "readings") if k in found.tables},
    }
    if DRIVE in tile.circuit.pins and (ohms := found.values.get("zin_ohm")):
        true = direct.get("zin_ohm")
        drifted, most = found.values.get("zin_drifted_ohm") or 0, AGREEMENT
        if design.standalone:
            ohms, most = max(ohms, drifted, key=lambda it: abs(it - (true or 0))), CHANNEL_AGREEMENT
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
