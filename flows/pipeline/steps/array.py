"""What only an array has: a cell that is run by itself, a supply grid, and the channels' spread."""

from dataclasses import replace

from flows.pipeline import datasheet, physical
from flows.pipeline.run import Run, Stage, Step
from flows.pipeline.user_bench import write_user_bench
from flows.runs.checks import SweepCheck
from pdk_cells.common.errors import InputError
from verification.benches.bench import Metric, Reading, metric
from verification.benches.catalogue import as_run
from verification.benches.chip.crosstalk import crosstalk
from verification.chip.cells import write_channel
from verification.chip.hierarchical import HierarchicalChannels
from verification.common.status import Status
from verification.gds.reading import read_layout
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sweep.characterise import characterise

SPREAD_RUNS = 20
_DROP = datasheet.SUPPLY_DROP
_SPREADS = {"gain_db": "gain_spread_db", "offset_v": "offset_spread_v", "cin_f": "cin_spread_f"}


def _cut_cell(run: Run) -> None:
    """The cell that the array repeats is cut from its GDS, and takes the usual steps."""
    array, name = run.whole, run.circuit.name
    _layout, top = read_layout(run.file(".gds"), array.name)
    assert array.grid
    size, columns, rows = top.dbbox(), array.grid.columns, array.grid.rows(len(array.channels))
    run.array = {
        "channels": len(array.channels),
        "columns": columns,
        "rows": rows,
        "pitch_um": [round(size.width() / columns, 3), round(size.height() / rows, 3)],
        "channel": name,
    }
    run.cell_file("").parent.mkdir(exist_ok=True)
    gds = write_channel(run.file(".gds"), name, run.cell_file(".gds"))
    spice = physical.write_schematic(run.circuit, run.cell_file(".spice"))
    if run.stage is Stage.MATCHED:
        alone = physical.check_lvs(gds, spice, name, run.means.cache)
        if alone["status"] != Status.PASS:
            run.checks["lvs"], run.stage = alone, Stage.DRAWN


def _extract_whole(run: Run) -> None:
    """Its check is that of the guards, each with all that lies outside its cell."""
    try:
        extracted = run.extracted_channels()
    except InputError as error:
        run.channels = []
        return run.add("array", Reading(error=str(error)))
    run.checks["array"] = {"status": extracted.status.value, "messages": list(extracted.faults)}
    if not extracted.is_whole:
        run.channels = []
        return
    physical.write_spice(run.whole.name, extracted.spice(), run.file(".pex.spice"), "extracted")
    write_user_bench(run.folder, run.whole, run.spec.conditions)


def _simulate_together(run: Run) -> None:
    if not run.channels:
        return
    extracted, supply_a = run.extracted_channels(), run.views["layout"].values.get("supply_a")
    assert isinstance(extracted, HierarchicalChannels)
    run.checks["spread"] = spread = _spread(run, run.channels[0][0].dut("typical"))
    method = "extracted grid, supply and ground together"
    drop = supply_a and extracted.supply_drop_v(supply_a)
    between = _crosstalk(run, extracted)
    figures = {_DROP: metric(_DROP, drop, method, ", worst channel")}
    figures |= between.metrics | _spread_figures(spread)
    run.add("array", Reading(figures, failures=list(extracted.faults), error=between.error))


def _spread(run: Run, dut: Dut) -> SweepCheck:
    """Channels of one chip share its process, so only mismatch varies."""
    points = [Point(seed=seed, vary="mismatch") for seed in range(SPREAD_RUNS)]
    found = run.simulate(
        "channel spread", dut, as_run(["gain", "impedance", "offset"], dut), points
    )
    spec = run.spec.on(lambda key: any(key in result.values for result in found))
    return datasheet.sweep(spec, found, random=True)


def _crosstalk(run: Run, extracted: HierarchicalChannels) -> Reading:
    run.means.progress("Simulating: crosstalk")
    conditions, levels = run.spec.conditions, []
    for driven, *victims in extracted.neighbourhoods():
        (found,) = characterise(
            extracted.side_by_side([driven, *victims], conditions.load_f),
            conditions.replace(load_f=0),
            benches=[crosstalk],
            cache=run.means.cache,
            decks=run.folder
            / "benches"
            / f"from_channel_{driven}_to_{'_'.join(map(str, victims))}",
        )
        if (level := found.metrics.get("crosstalk_db")) is None:
            return Reading(error="; ".join(found.messages))
        levels.append(replace(level, label=f"{level.label}, from channel {driven}"))
    return Reading({"crosstalk_db": max(levels, key=lambda level: level.value or 0)})


def _spread_figures(sweep: SweepCheck) -> dict[str, Metric]:
    method = f"standard deviation over {SPREAD_RUNS} mismatch runs"
    return {
        _SPREADS[key]: Metric(row["sd"], row["unit"], f"{row['label']}, channel to channel", method)
        for key, row in sweep["ranges"].items()
        if key in _SPREADS
    }


CUT_CELL = Step(_cut_cell)
EXTRACT_WHOLE = Step(_extract_whole, Stage.SIMULATED, lambda run: ["array"])
TOGETHER = Step(
    _simulate_together, Stage.SIMULATED, gives=("crosstalk_db", _DROP, *_SPREADS.values())
)
