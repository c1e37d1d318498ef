"""What fast settling leaves on an electrode that rests at a potential of its own."""

from topologies.electrodes import ELECTRODES
from topologies.register import SETTLE
from verification.benches.amplifier.recovery import READY_S
from verification.benches.bench import STATIC, Cost, Feature, Reading, bench, metrics
from verification.benches.body.levels import OFFSET_V
from verification.benches.channel.settling import settle_pulse
from verification.sim import analyses
from verification.sim.testbench import Testbench

_START_S = 1e-3


def _kick_v(tb: Testbench, offset_v: float) -> float:
    """The most that an input is still off its rest, once the channel should be ready."""
    contact = ELECTRODES["microelectrode"].replace(offset_v=offset_v)
    worn = tb.variant("below" if offset_v < 0 else "above", electrode=contact)
    pulse, ends = settle_pulse(worn, _START_S)
    deck = worn.deck("settle_kick", signal="dc 0", drive={SETTLE: pulse}, transient=True)
    transient = analyses.tran(ends + READY_S, step_s=_START_S / 100, max_step_s=READY_S / 100)
    (plot,) = worn.run(deck, transient)
    return max(abs(plot[node][-1] - plot[node][0]) for node in map(tb.dut.node, tb.dut.inputs))


@bench(
    gives=["settle_kick_v"],
    needs=STATIC | Feature.REGISTER,
    cost=Cost.SLOW,
    swept=False,
    in_a_chip=False,
)
def settle_kick(tb: Testbench) -> Reading:
    """`settle` is pulsed while a microelectrode holds the input off the channel's own level."""
    if SETTLE not in tb.dut.netlist.pins:
        return Reading(error=f"it needs a pin {SETTLE}")
    volts = max(_kick_v(tb, offset_v) for offset_v in (-OFFSET_V, OFFSET_V))
    method = f"transient, a microelectrode with {OFFSET_V:g} V of offset, the worse sign"
    return Reading(metrics(method, f" {READY_S:g} s after {SETTLE}", settle_kick_v=volts))
