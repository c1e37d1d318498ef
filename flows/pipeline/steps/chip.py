"""A recording chip's channels: each with its own lead, in pairs, and all of them together."""

from dataclasses import dataclass, field, replace
from functools import partial

from flows.pipeline import physical
from flows.pipeline.run import Alike, Run, Stage, Step
from flows.pipeline.steps.channels import judge_each
from pdk_cells.sky130.wiring import Wiring
from topologies.circuit import Circuit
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
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise
from verification.sweep.results import PointResult

_CROSSTALK, _ERROR, _GAIN = "crosstalk_db", "impedance_test_error_pct", "gain_at_the_test_tone_db"
_OF_A_PAIR = (_CROSSTALK, "mux_settling_s", _ERROR)
_OF_ONE_CHANNEL = ("power_w", "supply_a")
_LONGEST_S = 4 * 3600


def _judge_channels(run: Run) -> None:
    """Each channel with all that the channels share, and then the currents in all their wires."""
    judge_each(run, _Channels(run).each())
    amperes = {name: own for _, found in run.channels for name, own in found.amperes.items()}
    if amperes:
        gds, cache = run.file(".gds"), run.means.cache
        run.checks["currents"] = physical.check_currents(gds, run.whole.name, amperes, cache)
    for key in run.metrics.keys() & _OF_ONE_CHANNEL:
        label = f"{run.metrics[key].label} of one channel and the shared parts"
        run.figures[key] = replace(run.metrics[key], label=label)


def _simulate_together(run: Run) -> None:
    if not run.partial:
        run.add("chip", _Channels(run).together())


@dataclass
class _Channels:
    run: Run
    _orders: dict[str, ChannelOrder] = field(default_factory=dict)

    def together(self) -> Reading:
        """Each channel beside a neighbour, and beside any that is closer, and then the whole."""
        chip, order = self._chip, self._order("typical")
        pairs = [(1, 0), *((number - 1, number) for number in range(1, len(chip.channels)))]
        pairs += closest_pairs(order.netlist.elements, order.owners, pairs)
        runs = {(other, chosen): self._pair(other, chosen) for other, chosen in pairs}
        named = [(chosen, r) for (_, chosen), run in runs.items() for r in run.readings.values()]
        failures = [f"channel {number}: {line}" for number, r in named for line in r.failures]
        errors = [f"channel {number}: {r.error}" for number, r in named if r.error]
        figures, curves = _worst_of(runs), runs[1, 0].curves
        last = len(chip.channels) - 1
        if (gain_db := runs[last - 1, last].values.get(_GAIN)) is not None:
            whole = self._whole()
            figures, curves = figures | dict(whole.metrics), curves | dict(whole.curves)
            failures += [*whole.failures, *gain_amiss(whole, gain_db, last)]
            errors += filter(None, [whole.error])
        return Reading(figures, curves, failures=failures, error="; ".join(errors) or None)

    @property
    def _chip(self) -> Circuit:
        return self.run.circuit

    def each(self) -> list[Alike]:
        """No two have the same lead, so each stands for itself."""
        scatter, channels = scatter_of(self.run.checks["pex"]), []
        for number in range(len(self._chip.channels)):
            names = self._order("typical").new_names([number])
            own = {
                names.get(net, net): {names.get(other, other): row[other] for other in row}
                for net, row in scatter.items()
            }
            channels.append(Alike(partial(self._dut, number), [number], own))
        return channels

    def _order(self, wiring: Wiring) -> ChannelOrder:
        if wiring not in self._orders:
            self._orders[wiring] = ChannelOrder(self._chip, self.run.with_wiring(wiring))
        return self._orders[wiring]

    def _dut(self, number: int, wiring: Wiring) -> Dut:
        return under_test(self._chip, self._order(wiring).reordered([number]))

    def _pair(self, other: int, chosen: int) -> PointResult:
        self.run.means.progress(f"Simulating: channel {chosen} beside channel {other}")
        netlist = self._order("typical").reordered([chosen, other])
        return characterise(
            first_channels(self._chip, netlist, 2),
            self.run.spec.conditions,
            benches=[_gain, benches.crosstalk, benches.multiplexer, benches.impedance_test],
            cache=self.run.means.cache,
            decks=self.run.folder / "benches" / f"channel_{chosen}_beside_{other}",
        )[0]

    def _whole(self) -> Reading:
        self.run.means.progress("Simulating: the whole chip")
        conditions = self.run.spec.conditions
        (whole,) = characterise(
            for_a_long_transient(self._chip, self._order("typical").netlist),
            conditions.replace(timeout_s=max(conditions.timeout_s, _LONGEST_S)),
            benches=[operation],
            cache=self.run.means.cache,
            decks=self.run.folder / "benches" / "whole_chip",
        )
        return whole.readings["operation"]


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


CHANNELS = Step(_judge_channels, Stage.SIMULATED)
TOGETHER = Step(
    _simulate_together,
    Stage.SIMULATED,
    lambda run: [] if run.partial else ["chip"],
    gives=(*_OF_A_PAIR, "chip_gain_db", "chip_supply_a"),
)
