"""The register's reset as the supply rises. The reduced deck of the other benches has none."""

import numpy as np

from topologies.channel.timer import POWER_ON
from verification.benches.amplifier.recovery import READY_S
from verification.benches.amplifier.transients import RAMP_S, supply_ramps
from verification.benches.bench import Feature, Reading, bench, metrics
from verification.benches.channel.serial import LOGIC_OPTIONS
from verification.sim import analyses
from verification.sim.testbench import Testbench

#: A logic net has its level once it is within this share of the supply of it.
_MARGIN = 0.1


@bench(
    gives=["reset_s"],
    needs=Feature.SIGNAL_PATH | Feature.REGISTER,
    in_a_chip=False,
    moves_logic=True,
)
def reset(tb: Testbench) -> Reading:
    """A dead supply rises. The reset must outlast that, and leave the default in every latch."""
    if not tb.dut.register or POWER_ON not in tb.dut.logic:
        return Reading()
    node, margin = tb.dut.node(POWER_ON), _MARGIN * tb.supply_v
    deck = tb.deck("reset", signal="dc 0", drive=supply_ramps(tb), transient=True, nodesets={})
    deck.options |= LOGIC_OPTIONS
    ended = f"stop when time > {RAMP_S:g} when v({node}) < {margin:g}"
    (plot,) = tb.run(
        deck, ended, analyses.tran(READY_S, step_s=RAMP_S / 100, max_step_s=RAMP_S / 5)
    )
    high = np.flatnonzero(plot[node] > tb.supply_v - margin)
    seconds = plot.x[high[-1]] - RAMP_S if len(high) and plot[node][-1] < margin else None
    reading = Reading(metrics("transient with no hints, and the whole register", reset_s=seconds))
    if plot[node][-1] >= margin:
        reading.failures.append(f"the reset has not ended {READY_S:g} s after power-up")
    elif seconds is None:
        reading.failures.append("the reset ends before the supply has risen")
    else:
        latches = (field.net(bit) for field, bit in tb.dut.register.places)
        for net in (net for net in latches if net in tb.dut.logic):
            if abs((volts := plot[tb.dut.node(net)][-1]) - tb.level(net)) > margin:
                reading.failures.append(f"the reset leaves {net} at {volts:.3g} V")
    return reading
