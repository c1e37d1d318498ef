"""The trim register, loaded and read back through its pins."""

from collections.abc import Sequence

import numpy as np

from topologies.circuit import Role
from topologies.register import SCLK, SDI, SDO, SLOAD
from verification.benches.bench import Curve, Metric, Reading, bench
from verification.benches.waveforms import pwl
from verification.sim.testbench import Testbench

#: The period of `sclk`, and the time that the bias then has to follow its new code, s.
PERIOD_S, _WAIT_S = 100e-6, 20e-3
_LOAD_F = 20e-12
#: The most by which the supply current's change may miss that between the two states at rest.
_AGREEMENT = 0.1


def _levels(tb: Testbench, quarters: Sequence[int]) -> str:
    """A logic source that has each of these levels for a quarter of a period."""
    points, before = [(0.0, 0.0)], 0
    for i, level in enumerate(quarters, start=1):
        if level != before:
            points += [(i * PERIOD_S / 4, before), ((i + 0.004) * PERIOD_S / 4, level)]
        before = level
    return f"dc 0 {pwl((t, tb.supply_v * level) for t, level in points)}"


@bench
def register(tb: Testbench) -> Reading:
    """Shift a word in and load it, and then shift it out again. The latches must keep it.

    The default must come out first, and the supply current must move as the word asks.
    """
    if not (layout := tb.dut.register):
        return Reading()
    settings = {field.name: field.default ^ (0b1010101 & field.most) for field in layout.fields}
    word = layout.bits(**settings)
    count, slots = len(word), [*word, None, *[0] * len(word)]
    drive = {
        SCLK: _levels(tb, [q * (bit is not None) for bit in slots for q in (0, 1, 1, 0)]),
        SDI: _levels(tb, [*(bit or 0 for bit in slots for _ in range(4)), 0]),
        SLOAD: _levels(tb, [q * (bit is None) for bit in slots for q in (0, 1, 1, 0)]),
    }
    deck = tb.deck("register", signal="dc 0", drive=drive, transient=True)
    # ngspice's usual tolerances, which suit logic. Ours would follow every femtocoulomb of it.
    deck.options |= {"reltol": 1e-3, "chgtol": 1e-14, "abstol": 1e-12, "vntol": 1e-6}
    deck.circuit.C("tb_sdo", tb.dut.node(SDO), 0, _LOAD_F)
    end = len(slots) * PERIOD_S + _WAIT_S
    (plot,) = tb.run(deck, f"tran {PERIOD_S / 100:g} {end:g} 0 {_WAIT_S / 50:g}")
    sdo = plot[tb.dut.node(SDO)]
    seen = np.interp((np.arange(len(slots)) + 0.45) * PERIOD_S, plot.x, sdo) > tb.supply_v / 2
    reading = Reading(
        curves={
            "sdo": Curve("Read-back", "Time (s)", "sdo (V)", plot.x[::8], {SDO: sdo[::8]}, False)
        }
    )
    for what, bits, wanted in (
        ("default", seen[:count], layout.bits()),
        ("word", seen[-count:], word),
    ):
        if (found := [int(bit) for bit in bits]) != wanted:
            reading.failures.append(f"the {what} {wanted} reads back as {found}")
    for net, level in layout.levels(**settings).items():
        volts = plot[tb.dut.node(net)][-1] if net in tb.dut.logic else level * tb.supply_v
        if abs(volts - level * tb.supply_v) > tb.supply_v / 3:
            reading.failures.append(f"{net} has not taken its bit")
    pin = tb.dut.named(Role.SUPPLY)[0]
    moved = -plot[f"i(v{tb.dut.node(pin)})"][-1] - tb.op.currents[pin]
    loaded = tb.variant("register", dut=tb.dut.trimmed(**settings))
    asked = loaded.op.currents[pin] - tb.op.currents[pin]
    if not abs(moved - asked) <= _AGREEMENT * abs(asked):
        reading.failures.append(f"the word moves the supply by {moved:.3g} A, not {asked:.3g} A")
    label = "Change of supply current with " + ", ".join(f"{k} {v}" for k, v in settings.items())
    reading.metrics["register_step_a"] = Metric(moved, "A", label, "transient, through the pins")
    return reading
