"""A recording chip's channels: each with its own lead, in pairs, and all of them together."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

from flows.design import Design, circuit_of
from flows.pipeline import physical
from flows.pipeline.each_channel import Alike, EachChannel
from flows.pipeline.steps import Steps, Sweeps, Views
from flows.runs.results import Built
from pdk_cells.common.errors import ToolError
from pdk_cells.sky130.wiring import Wiring
from topologies.chip.chip import Chip
from verification.array.crosstalk import closest_pairs
from verification.benches.bench import Metric, Reading, bench
from verification.benches.extraction_error import scatter_of
from verification.benches.spectra import db
from verification.chip import benches
from verification.chip.duts import first_channels, for_a_long_transient, under_test
from verification.chip.operation import gain_amiss, operation, tone_hz
from verification.chip.order import ChannelOrder
from verification.periodic.steady import clock_held
from verification.sim.dut import Dut
from verification.sim.stock import in_place_of
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise
from verification.sweep.results import PointResult

_CROSSTALK, _ERROR, _GAIN = "crosstalk_db", "impedance_test_error_pct", "gain_at_the_test_tone_db"
_OF_A_PAIR = (_CROSSTALK, "mux_settling_s", _ERROR)
#: What only the channels together give.
FIGURES = (*_OF_A_PAIR, "chip_gain_db", "chip_supply_a")
RISE, _NOISE = "noise_rise_pct", "noise_band_vrms"
_LONGEST_S = 4 * 3600


@dataclass
class ChipChannels:
    """Adds the checks on all of a chip's channels to the build, which knows only the first."""

    steps: Steps
    design: Design
    folder: Path
    built: tuple[Built, Views]
    _orders: dict[str, ChannelOrder] = field(default_factory=dict)

    def at_nominal(self) -> None:
        """Judge each channel, with the currents in its wires and its noise over the core's."""
        results, views = self.built
        runs = self._each.at_nominal(self._channels)
        if amperes := {name: each for run in runs for name, each in run.amperes.items()}:
            check = physical.check_currents(self._gds, self._chip.name, amperes, self.steps.cache)
            results["checks"]["currents"] = check
        layout, noises = views["layout"], [run.values.get(_NOISE) or 0 for run in runs]
        if (rise := layout.metrics.get(RISE)) and rise.value is not None and noises[0]:
            most = replace(rise, value=(100 + rise.value) * max(noises) / noises[0] - 100)
            readings = {**layout.readings, RISE: Reading({RISE: most})}
            views["layout"] = replace(layout, readings=readings)
            results["metrics"]["layout"] = views["layout"].values

    def sweep(self, sweeps: Sweeps) -> None:
        """Sweep each channel."""
        self._each.sweep(self._channels, sweeps)

    def together(self) -> Reading:
        """Each channel beside a neighbour, and beside any that is closer, and then the whole."""
        chip, order = self._chip, self._order("typical")
        pairs = [(1, 0), *((number - 1, number) for number in range(1, chip.channels))]
        pairs += closest_pairs(order.netlist.elements, order.owners, pairs)
        runs = {(other, chosen): self._pair(other, chosen) for other, chosen in pairs}
        named = [(chosen, r) for (_, chosen), run in runs.items() for r in run.readings.values()]
        failures = [f"channel {number}: {line}" for number, r in named for line in r.failures]
        errors = [f"channel {number}: {r.error}" for number, r in named if r.error]
        figures, curves = _worst_of(runs), runs[1, 0].curves
        last = chip.channels - 1
        if (gain_db := runs[last - 1, last].values.get(_GAIN)) is not None:
            whole = self._whole()
            figures, curves = figures | dict(whole.metrics), curves | dict(whole.curves)
            failures += [*whole.failures, *gain_amiss(whole, gain_db, last)]
            errors += filter(None, [whole.error])
        return Reading(figures, curves, failures=failures, error="; ".join(errors) or None)

    @cached_property
    def _chip(self) -> Chip:
        chip = circuit_of(self.design)
        assert isinstance(chip, Chip)
        return chip

    @property
    def _gds(self) -> Path:
        return self.folder / f"{self._chip.name}.gds"

    @property
    def _each(self) -> EachChannel:
        return EachChannel(self.steps, self.design, self._chip, self.built, self.folder)

    @cached_property
    def _channels(self) -> list[Alike]:
        """No two have the same lead, so each stands for itself."""
        scatter, channels = scatter_of(self.built[0]["checks"]["pex"]), []
        for number in range(self._chip.channels):
            names = self._order("typical").new_names([number])
            own = {
                names.get(net, net): {names.get(other, other): row[other] for other in row}
                for net, row in scatter.items()
            }
            channels.append(Alike([number], partial(self._dut, number), own))
        return channels

    def _order(self, wiring: Wiring) -> ChannelOrder:
        if wiring not in self._orders:
            chip, steps = self._chip, self.steps
            fine = [chip.macros[0].net(net) for net in self.design.field_nets]
            check, found = physical.extract(
                self._gds, chip, fine, steps.resistance, steps.cache, wiring
            )
            if found is None:
                raise ToolError(f"extraction with {wiring} wiring: {check.get('message')}")
            self._orders[wiring] = ChannelOrder(chip, in_place_of(found, list(chip.pins)))
        return self._orders[wiring]

    def _dut(self, number: int, wiring: Wiring) -> Dut:
        return under_test(self._chip, self._order(wiring).reordered([number]))

    def _pair(self, other: int, chosen: int) -> PointResult:
        self.steps.progress(f"Simulating: channel {chosen} beside channel {other}")
        netlist = self._order("typical").reordered([chosen, other])
        return characterise(
            first_channels(self._chip, netlist, 2),
            self.design.conditions,
            benches=[_gain, benches.crosstalk, benches.multiplexer, benches.impedance_test],
            cache=self.steps.cache,
            decks=self.folder / "benches" / f"channel_{chosen}_beside_{other}",
        )[0]

    def _whole(self) -> Reading:
        self.steps.progress("Simulating: the whole chip")
        conditions = self.design.conditions
        (run,) = characterise(
            for_a_long_transient(self._chip, self._order("typical").netlist),
            conditions.replace(timeout_s=max(conditions.timeout_s, _LONGEST_S)),
            benches=[operation],
            cache=self.steps.cache,
            decks=self.folder / "benches" / "whole_chip",
        )
        return run.readings["operation"]


@bench
def _gain(tb: Testbench) -> Reading:
    gain = benches.gain_at(tb.shared(clock_held), tone_hz(tb.conditions))
    return Reading({_GAIN: Metric(float(db(gain)), "dB", "", "")})


def _worst_of(runs: dict[tuple[int, int], PointResult]) -> dict[str, Metric]:
    """Each figure of the pairs where it is largest, or missing, with the channel that it is of."""

    def size(key: str, pair: tuple[int, int]) -> float:
        value = runs[pair].values[key]
        return float("inf") if value is None else abs(value) if key == _ERROR else value

    figures = {}
    for key in _OF_A_PAIR:
        if pairs := [pair for pair, run in runs.items() if key in run.metrics]:
            other, chosen = max(pairs, key=partial(size, key))
            metric = runs[other, chosen].metrics[key]
            where = (
                f"from channel {other} to {chosen}" if key == _CROSSTALK else f"channel {chosen}"
            )
            figures[key] = replace(metric, label=f"{metric.label}, {where}")
    return figures
