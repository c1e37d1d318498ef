"""An array's channels where they stand: each with its own wiring, and all of them together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import permutations
from pathlib import Path

from flows.pipeline import datasheet, physical
from flows.pipeline.judging import stop_if_failed
from flows.pipeline.run import Alike, Run, Stage, Step
from flows.pipeline.steps.channels import judge_each
from flows.pipeline.user_bench import write_user_bench
from flows.runs.checks import SweepCheck
from pdk_cells.common.errors import InputError
from pdk_cells.sky130.wiring import Wiring
from topologies.circuit import Circuit, Role
from verification.array.cells import write_channel
from verification.array.channels import (
    WiredChannel,
    alike,
    own_nodes,
    standing_for,
    wired_channels,
)
from verification.array.crosstalk import closest_pairs, crosstalk, neighbours, patch_dut
from verification.array.netlist import extracted_spice
from verification.array.supply import drops
from verification.benches.bench import Metric, Reading, metric
from verification.benches.catalogue import as_run
from verification.benches.extraction_error import scatter_of
from verification.common.status import Status
from verification.gds.reading import read_layout
from verification.pex.array import ArrayPexResult, run_array_pex
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.stock import in_place_of
from verification.sweep.characterise import characterise
from verification.sweep.results import PointResult

SPREAD_RUNS = 20
_DROP = datasheet.SUPPLY_DROP
_SPREADS = {"gain_db": "gain_spread_db", "offset_v": "offset_spread_v", "cin_f": "cin_spread_f"}
#: What a channel is taken to draw, in sorting the channels, if no bench has said, A.
_USUAL_A = 1e-5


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


def _judge_channels(run: Run) -> None:
    run.add("array", _Channels(run, run.whole, run.file(".gds")).at_nominal())


@dataclass
class _Channels:
    run: Run
    array: Circuit
    gds: Path
    _extractions: dict[str, tuple[ArrayPexResult, list[WiredChannel]]] = field(default_factory=dict)

    def at_nominal(self) -> Reading:
        """Judge each channel, and give the guards' faults and the figures of the whole."""
        run, array = self.run, self.array
        supply_a, run.channels = run.views["layout"].values.get("supply_a"), []
        try:
            found, wired = self._extracted("typical")
        except InputError as error:
            return Reading(error=str(error))
        if found.status == Status.ERROR:
            return Reading(error="; ".join(found.messages))
        if absent := sorted({*range(len(array.channels))} - {channel.number for channel in wired}):
            cause = f"is not drawn as a cell that has the pins of {run.circuit.name}"
            return Reading(failures=[f"channel {number} {cause}" for number in absent])
        faults = _faults(found, wired)
        run.checks["array"] = {"status": found.status.value, "messages": faults}
        stop_if_failed(run)
        text = extracted_spice(found, list(array.pins))
        physical.write_spice(array.name, text, self.gds.with_suffix(".pex.spice"), "extracted")
        write_user_bench(self.gds.parent, array, run.spec.conditions)

        groups = alike(found, wired, supply_a or _USUAL_A)
        judge_each(run, [self._alike(places) for places in groups])
        for places, (group, nominal) in zip(groups, run.channels, strict=True):
            self._check_currents(wired[places[0]].cell, group, nominal)
        stop_if_failed(run)

        run.checks["spread"] = spread = self._spread(run.channels[0][0].dut("typical"))
        drop = supply_a and max(drops(found, sorted(run.circuit.rails), supply_a))
        method = "extracted grid, supply and ground together"
        figures = {_DROP: metric(_DROP, drop, method, ", worst channel")}
        between = self._crosstalk(found, wired)
        figures |= between.metrics | _spread_figures(spread)
        return Reading(figures, failures=faults, error=between.error)

    def _alike(self, places: Sequence[int]) -> Alike:
        found, wired = self._extracted("typical")
        scatter = scatter_of(found.cells[wired[places[0]].cell].to_json())
        return Alike(partial(self._dut, places), [wired[place].number for place in places], scatter)

    def _extracted(self, wiring: Wiring) -> tuple[ArrayPexResult, list[WiredChannel]]:
        if wiring not in self._extractions:
            array, c = self.array, self.run.circuit
            self.run.means.progress(
                f"Extracting all {len(array.channels)} channels, with {wiring} wiring"
            )
            guards = {guard.net: guard.by for guard in c.all_guards.values() if guard.drawn}
            fine = [*c.high_impedance_nets, *c.all_guards, *self.run.field_nets]
            fed = {*c.rails, *(pin.name for pin in c.pins_of(Role.REFERENCE)), *guards.values()}
            resistance = self.run.plan.resistance or sorted(fed)
            found = run_array_pex(
                self.gds, c.name, array.name, fine, guards, resistance, wiring=wiring
            )
            self._extractions[wiring] = found, wired_channels(array, found)
        return self._extractions[wiring]

    def _dut(self, places: Sequence[int], wiring: Wiring) -> Dut:
        (found, wired), c = self._extracted(wiring), self.run.circuit
        channel = standing_for(wired, places)
        cell = in_place_of(found.cells[channel.cell].netlist, list(c.pins))
        return Dut.of(c, channel.netlist(cell))

    def _check_currents(self, cell: str, group: Alike, nominal: PointResult) -> None:
        """An edited copy of the cell has wires of its own."""
        if cell != self.run.circuit.name and nominal.amperes:
            check = physical.check_currents(self.gds, cell, nominal.amperes, self.run.means.cache)
            if check["status"] != Status.PASS:
                self.run.checks["currents"] = check
                check["messages"] = [f"{group.name}: {line}" for line in check.get("messages", ())]

    def _spread(self, dut: Dut) -> SweepCheck:
        """Channels of one chip share its process, so only mismatch varies."""
        points = [Point(seed=seed, vary="mismatch") for seed in range(SPREAD_RUNS)]
        benches = as_run(["gain", "impedance", "offset"], dut)
        found = self.run.simulate("channel spread", dut, benches, points)
        spec = self.run.spec.on(lambda key: any(key in result.values for result in found))
        return datasheet.sweep(spec, found, random=True)

    def _crosstalk(self, found: ArrayPexResult, wired: Sequence[WiredChannel]) -> Reading:
        """Among the neighbours that share most, and between any others that lie closer."""
        self.run.means.progress("Simulating: crosstalk")
        array, load_f, near = self.array, self.run.spec.conditions.load_f, neighbours(self.array)
        patches = [[driven, *(other for other in near if other != driven)] for driven in near]
        owners = own_nodes(array, found)
        patches += map(list, closest_pairs(found.wiring.elements, owners, permutations(near, 2)))
        conditions, levels = self.run.spec.conditions.replace(load_f=0), []
        for places in patches:
            driven, *victims = (str(wired[place].number) for place in places)
            decks = self.gds.parent / "benches" / f"from_channel_{driven}_to_{'_'.join(victims)}"
            dut = patch_dut(array, found, places, load_f)
            (patch,) = characterise(
                dut, conditions, benches=[crosstalk], cache=self.run.means.cache, decks=decks
            )
            if (level := patch.metrics.get("crosstalk_db")) is None:
                return Reading(error="; ".join(patch.messages))
            levels.append(replace(level, label=f"{level.label}, from channel {driven}"))
        return Reading({"crosstalk_db": max(levels, key=lambda level: level.value or 0)})


def _faults(found: ArrayPexResult, wired: Sequence[WiredChannel]) -> list[str]:
    """What extraction found amiss, led by the channel that it is in."""
    lines = []
    for channel, placed in zip(wired, found.channels, strict=True):
        cell = found.cells[channel.cell]
        audits = {audit.message for audit in cell.audits.values()}
        own = [line for line in cell.messages if line not in audits]
        own += [audit.message for audit in placed.audits.values() if audit.status != Status.PASS]
        lines += [f"channel {channel.number}: {line}" for line in own]
    return lines


def _spread_figures(sweep: SweepCheck) -> dict[str, Metric]:
    method = f"standard deviation over {SPREAD_RUNS} mismatch runs"
    return {
        _SPREADS[key]: Metric(row["sd"], row["unit"], f"{row['label']}, channel to channel", method)
        for key, row in sweep["ranges"].items()
        if key in _SPREADS
    }


CUT_CELL = Step(_cut_cell)
CHANNELS = Step(
    _judge_channels,
    Stage.SIMULATED,
    lambda run: ["array"],
    gives=("crosstalk_db", _DROP, *_SPREADS.values()),
)
