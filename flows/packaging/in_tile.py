"""The simulations of an extracted tile: the amplifier where it lies, and the lab's measurement."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from flows.check_messages import findings
from flows.design import Design
from flows.design.standalone import CORE, channel_base
from flows.packaging.target import Job
from flows.pipeline import datasheet
from flows.pipeline.chip import slow_benches
from flows.pipeline.results import Check
from flows.quantities import show
from pdk_cells.netlist import Netlist
from topologies.blocks.measurement import DRIVE
from topologies.circuit import Circuit
from topologies.preset import Limit
from topologies.tinytapeout import Tile
from verification.benches.catalogue import resolve, selected, without
from verification.sim.characterise import characterise
from verification.sim.executors import open_executor
from verification.sim.points import Point, corner_points, monte_carlo_points
from verification.status import Status, worst
from verification.tinytapeout import lab

#: The impedance from the test bench must lie within this share of the direct figure.
AGREEMENT = 0.2
#: That of a standalone channel must lie within this, through drift and the pins' leakage.
CHANNEL_AGREEMENT = 0.1
#: These count the buffers' current too, so they are judged on the amplifier by itself.
_OF_THE_WHOLE = ("power_w", "supply_a", "nef", "pef", datasheet.AREA)
#: Of a channel's slowest benches, the two that show it coming up and taking its trim.
_SLOW_BUT_KEPT = {"power_up", "register"}
#: The last two give the stability and the gain of a clocked amplifier.
_THROUGH_PINS = ("gain", "noise", "stability", "steady_state", "response")


def amplifier(job: Job, design: Design, tile: Tile, circuit: Circuit, extracted: Netlist) -> Check:
    """The design's limits again, since the tile is another layout.

    A core has its quick benches here, and a standalone channel most of its own.
    """
    dut, conditions = lab.amplifier_in(tile, circuit, extracted), design.conditions
    too_slow = {*slow_benches(design)} - _SLOW_BUT_KEPT if design.standalone else ()
    benches = without(selected(conditions, design.standalone), too_slow)
    (found,) = characterise(dut, conditions, benches=benches, cache=job.cache)

    # The user's own limit on a figure that nothing here gives stays in, and is an error.
    usual = channel_base(design).limits if design.standalone else design.limits

    def own(limits: Mapping[str, Limit]) -> dict[str, Limit]:
        here = (k for k in limits if k in found.values or (k in design.limits and k not in usual))
        return {k: limits[k] for k in here if not k.startswith((*_OF_THE_WHOLE, CORE))}

    judged = replace(design, limits=own(design.limits), corner_limits=own(design.limits_away))
    rest = [k for k in design.limits if k not in judged.limits and not k.startswith(CORE)]
    if design.standalone and rest:
        job.notes.append(
            f"the limits on {', '.join(rest)} are not judged in a tile; `neuroamp run` judges them"
        )
    sheet = datasheet.rows(judged, {"schematic": found, "layout": found}, 0)
    statuses = [found.status, *(Status(row["status"]) for row in sheet if row["status"])]
    messages = [*found.messages, *datasheet.misses(sheet)]
    sweeps = {False: corner_points(conditions)} if job.options["corners"] else {}
    if job.options["mc"]:
        sweeps[True] = monte_carlo_points(job.options["mc"], job.options["seed"])
    for random, points in sweeps.items():
        with open_executor(job.options["jobs"], job.options["scheduler"]) as executor:
            runs = characterise(dut, conditions, points, executor=executor, cache=job.cache)
        sweep = datasheet.sweep(judged, runs, random=random)
        statuses.append(Status(sweep["status"]))
        messages += findings(sweep)
    metrics = {
        key: value for key, value in found.values.items() if not key.startswith(_OF_THE_WHOLE)
    }
    return {"status": worst(statuses).value, "messages": messages, "metrics": metrics}


def measurement(
    job: Job, design: Design, tile: Tile, extracted: Netlist, direct: Mapping[str, Any]
) -> Check:
    """What a lab reads at the package's pins, and whether its impedance is the true one."""
    dut = lab.behind_pins(tile, extracted, lab.LEAK_A * design.standalone)
    # The bench's own resistor is the source, and a generator drives it.
    conditions = design.conditions.replace(load_f=0, electrodes=(), source_ohms=(50,))
    named = [name for name in selected(conditions, True) if resolve(name)[0] in _THROUGH_PINS]
    benches: list[Any] = [lab.resting_levels, *named]
    benches += [lab.impedance_from_pins] if DRIVE in tile.circuit.pins else []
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
