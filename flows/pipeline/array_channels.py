"""An array's channels where they stand: each with its own wiring, and all of them together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import permutations
from pathlib import Path

from flows.design import Design
from flows.pipeline import datasheet, physical
from flows.pipeline.each_channel import Alike, EachChannel
from flows.pipeline.steps import Steps, Sweeps, Views
from flows.pipeline.user_bench import write_user_bench
from flows.runs.results import Built, Check
from pdk_cells.common.errors import InputError
from pdk_cells.sky130.wiring import Wiring
from topologies.chip.array import Array
from topologies.circuit import Role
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
from verification.benches.bench import Metric, Reading
from verification.benches.extraction_error import scatter_of
from verification.common.status import Status
from verification.pex.array import ArrayPexResult, run_array_pex
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.stock import in_place_of
from verification.sweep.characterise import characterise
from verification.sweep.results import PointResult

SPREAD_RUNS = 20
_SPREADS = {"gain_db": "gain_spread_db", "offset_v": "offset_spread_v", "cin_f": "cin_spread_f"}
#: What only the channels together give.
FIGURES = ("crosstalk_db", datasheet.SUPPLY_DROP, *_SPREADS.values())
#: What a channel is taken to draw, in sorting the channels, if no bench has said, A.
_USUAL_A = 1e-5


@dataclass
class ArrayChannels:
    """Adds the checks on an array's channels to the build of their cell."""

    steps: Steps
    design: Design
    array: Array
    gds: Path
    built: tuple[Built, Views]
    _extractions: dict[str, tuple[ArrayPexResult, list[WiredChannel]]] = field(default_factory=dict)
    _groups: list[Alike] = field(default_factory=list)

    def at_nominal(self) -> Reading:
        """Judge each channel, and give the guards' faults and the figures of the whole."""
        (results, views), array = self.built, self.array
        try:
            found, wired = self._extracted("typical")
        except InputError as error:
            return Reading(error=str(error))
        if found.status == Status.ERROR:
            return Reading(error="; ".join(found.messages))
        if absent := sorted({*range(array.channels)} - {channel.number for channel in wired}):
            cause = f"is not drawn as a cell that has the pins of {array.circuit.name}"
            return Reading(failures=[f"channel {number} {cause}" for number in absent])
        faults = _faults(found, wired)
        self.steps.stop_if_failed({"array": {"status": found.status.value, "messages": faults}})
        text = extracted_spice(found, array.pins)
        physical.write_spice(array.name, text, self.gds.with_suffix(".pex.spice"), "extracted")
        write_user_bench(self.gds.parent, array, self.design.conditions)

        supply_a = views["layout"].values.get("supply_a")
        groups = alike(found, wired, supply_a or _USUAL_A)
        for places in groups:
            scatter = scatter_of(found.cells[wired[places[0]].cell].to_json())
            numbers = [wired[place].number for place in places]
            self._groups.append(Alike(numbers, partial(self._dut, places), scatter))
        runs = self._each.at_nominal(self._groups)
        for places, group, run in zip(groups, self._groups, runs, strict=True):
            self._check_currents(wired[places[0]].cell, group, run)
        self.steps.stop_if_failed(results["checks"])

        results["checks"]["spread"] = spread = self._spread(self._groups[0].dut("typical"))
        rails = [pin.name for pin in array.circuit.pins_of(Role.SUPPLY, Role.GROUND)]
        drop = supply_a and max(drops(found, rails, supply_a))
        method = "extracted grid, supply and ground together"
        figures = {datasheet.SUPPLY_DROP: Metric(drop, "V", "Supply drop, worst channel", method)}
        between = self._crosstalk(found, wired)
        figures |= between.metrics | _spread_figures(spread)
        return Reading(figures, failures=faults, error=between.error)

    def sweep(self, sweeps: Sweeps) -> None:
        """Add the sweeps, or say why they were not run."""
        if self._groups:
            return self._each.sweep(self._groups, sweeps)
        skipped: Check = {"status": "skipped", "message": "not run, as an earlier step failed"}
        self.built[0]["checks"] |= {what: skipped.copy() for what in sweeps}

    @property
    def _each(self) -> EachChannel:
        return EachChannel(self.steps, self.design, self.array.circuit, self.built, self.gds.parent)

    def _extracted(self, wiring: Wiring) -> tuple[ArrayPexResult, list[WiredChannel]]:
        if wiring not in self._extractions:
            array, c = self.array, self.array.circuit
            self.steps.progress(f"Extracting all {array.channels} channels, with {wiring} wiring")
            guards = {guard.net: guard.by for guard in c.guards.values() if guard.drawn}
            fine = [*c.high_impedance_nets, *c.guards, *self.design.field_nets]
            fed = {*c.rails, *(pin.name for pin in c.pins_of(Role.REFERENCE)), *guards.values()}
            resistance = self.steps.resistance or sorted(fed)
            found = run_array_pex(
                self.gds, c.name, array.name, fine, guards, resistance, wiring=wiring
            )
            self._extractions[wiring] = found, wired_channels(array, found)
        return self._extractions[wiring]

    def _dut(self, places: Sequence[int], wiring: Wiring) -> Dut:
        (found, wired), c = self._extracted(wiring), self.array.circuit
        channel = standing_for(wired, places)
        cell = in_place_of(found.cells[channel.cell].netlist, list(c.pins))
        return Dut.of(c, channel.netlist(cell))

    def _check_currents(self, cell: str, group: Alike, run: PointResult) -> None:
        """An edited copy of the cell has wires of its own."""
        if cell != self.array.circuit.name and run.amperes:
            check = physical.check_currents(self.gds, cell, run.amperes, self.steps.cache)
            if check["status"] != Status.PASS:
                self.built[0]["checks"]["currents"] = check
                check["messages"] = [f"{group.name}: {line}" for line in check.get("messages", ())]

    def _spread(self, dut: Dut) -> Check:
        """Channels of one chip share its process, so only mismatch varies."""
        steps, design = self.steps, self.design
        steps.progress("Simulating: channel spread")
        points = [Point(seed=seed, vary="mismatch") for seed in range(SPREAD_RUNS)]
        benches = None if dut.named(Role.CLOCK) else ("gain", "impedance", "offset")
        found = characterise(
            dut,
            design.conditions,
            points,
            benches=benches,
            executor=steps.executor,
            cache=steps.cache,
        )
        limits = design.limits_away
        limits = {key: limits[key] for key in limits if any(key in run.values for run in found)}
        return datasheet.sweep(replace(design, corner_limits=limits), found, random=True)

    def _crosstalk(self, found: ArrayPexResult, wired: Sequence[WiredChannel]) -> Reading:
        """Among the neighbours that share most, and between any others that lie closer."""
        self.steps.progress("Simulating: crosstalk")
        array, load_f, near = self.array, self.design.conditions.load_f, neighbours(self.array)
        patches = [[driven, *(other for other in near if other != driven)] for driven in near]
        owners = own_nodes(array, found)
        patches += map(list, closest_pairs(found.wiring.elements, owners, permutations(near, 2)))
        conditions, levels = self.design.conditions.replace(load_f=0), []
        for places in patches:
            driven, *victims = (str(wired[place].number) for place in places)
            decks = self.gds.parent / "benches" / f"from_channel_{driven}_to_{'_'.join(victims)}"
            dut = patch_dut(array, found, places, load_f)
            (run,) = characterise(
                dut, conditions, benches=[crosstalk], cache=self.steps.cache, decks=decks
            )
            if (level := run.metrics.get("crosstalk_db")) is None:
                return Reading(error="; ".join(run.messages))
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


def _spread_figures(sweep: Check) -> dict[str, Metric]:
    method = f"standard deviation over {SPREAD_RUNS} mismatch runs"
    return {
        _SPREADS[key]: Metric(row["sd"], row["unit"], f"{row['label']}, channel to channel", method)
        for key, row in sweep["ranges"].items()
        if key in _SPREADS
    }
