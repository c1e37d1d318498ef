"""The steps from a circuit to its checked and extracted GDS."""

import shutil

from flows.pipeline import physical
from flows.pipeline.datasheet import AREA
from flows.pipeline.run import Run, Stage, Step
from flows.pipeline.user_bench import write_user_bench
from topologies.chip.recording import is_recording_chip
from verification.benches.bench import metric, metrics
from verification.common.status import Status
from verification.sim.stock import in_place_of


def _lay_out(run: Run) -> None:
    physical.write_schematic(run.whole, run.file(".spice"))
    if run.plan.gds:
        shutil.copyfile(run.plan.gds, run.file(".gds"))
    else:
        run.means.progress(f"Laying out {run.whole.name}")
        physical.draw(run.whole, run.file(".gds"), run.means.cache)


def _take_area(run: Run) -> None:
    area = physical.area_mm2(run.cell_file(".gds"), run.circuit.name)
    qualifier = "" if run.circuit is run.whole else " of a channel"
    run.figures[AREA] = metric(AREA, area, "GDS", qualifier)


def _check_drc_and_lvs(run: Run) -> None:
    run.means.progress("Checking DRC and LVS")
    gds, name, cache = run.file(".gds"), run.whole.name, run.means.cache
    run.checks |= physical.check(gds, run.file(".spice"), name, cache)
    if run.checks["lvs"]["status"] == Status.PASS:
        run.stage = Stage.MATCHED


def _has_matching(run: Run) -> list[str]:
    flat = run.circuit.flattened()
    return ["matching"] if flat.true_matches or flat.adjacent_pairs else []


def _check_matching(run: Run) -> None:
    if _has_matching(run):
        gds = run.cell_file(".gds")
        run.checks["matching"] = physical.check_matching(gds, run.circuit, run.means.cache)


def _take_linearity(run: Run) -> None:
    """Of several capacitor arrays, the worst."""
    from verification.pex.linearity import linearity

    arrays, netlist = run.circuit.dac_arrays.items(), run.extracted
    found = [own for net, units in arrays if netlist and (own := linearity(netlist, net, units))]
    if found:
        dnl, inl = max(own.dnl_lsb for own in found), max(own.inl_lsb for own in found)
        method = "the extracted plates and wires, at every code"
        run.figures |= metrics(method, array_dnl_lsb=dnl, array_inl_lsb=inl)


def _has_esd(run: Run) -> list[str]:
    return ["esd"] if run.circuit.protection else []


def _check_esd(run: Run) -> None:
    if _has_esd(run):
        run.means.progress("Simulating: discharges")
        run.checks["esd"] = physical.check_esd(run.file(".gds"), run.circuit, run.means.cache)


def _extract(run: Run) -> None:
    run.means.progress("Extracting")
    run.checks["pex"], netlist = physical.extract(
        run.cell_file(".gds"), run.circuit, run.field_nets, run.plan.resistance, run.means.cache
    )
    if netlist:
        run.extracted, run.stage = in_place_of(netlist, list(run.circuit.pins)), Stage.EXTRACTED
        physical.write_netlist(run.extracted, run.cell_file(".pex.spice"), "extracted")


def _write_user_bench(run: Run) -> None:
    # The operating point of a whole row of channels would take longer than it saves.
    rested = None if is_recording_chip(run.circuit) else run.extracted
    write_user_bench(run.cell_file("").parent, run.circuit, run.spec.conditions, rested)


LAY_OUT = Step(_lay_out)
TAKE_AREA = Step(_take_area, gives=(AREA,))
CHECK_DRC_AND_LVS = Step(_check_drc_and_lvs)
CHECK_MATCHING = Step(_check_matching, Stage.MATCHED, _has_matching)
CHECK_ESD = Step(_check_esd, Stage.MATCHED, _has_esd)
EXTRACT = Step(_extract, Stage.MATCHED, lambda run: ["pex"])
TAKE_LINEARITY = Step(_take_linearity, Stage.EXTRACTED, gives=("array_dnl_lsb", "array_inl_lsb"))
WRITE_USER_BENCH = Step(_write_user_bench, Stage.EXTRACTED)
