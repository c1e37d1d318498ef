"""The trim register, loaded and read back through its pins."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from topologies.circuit import Role
from topologies.register import SCLK, SDI, SDO, SETTLE, SLOAD
from verification.benches.amplifier.recovery import READY_S
from verification.benches.bench import Curve, Feature, Reading, bench, metrics
from verification.benches.waveforms import pwl
from verification.periodic.steady import clock_held
from verification.sim import analyses
from verification.sim.ngspice import Plot
from verification.sim.testbench import Testbench
from verification.sim.wires import capacitance_only

#: The period of `sclk`, s.
PERIOD_S = 100e-6
_LOAD_F = 20e-12
#: A pin's level in each quarter of a period.
_LOW, _PULSE = (0, 0, 0, 0), (0, 1, 1, 0)
#: The most by which the supply's change may miss that of a register that starts with the word.
_AGREEMENT = 0.1
#: ngspice's usual tolerances, which suit logic. Ours would follow every femtocoulomb of it.
#: With steps so long, a second-order method overshoots and flips latches.
LOGIC_OPTIONS = {"maxord": 1, "reltol": 1e-3, "chgtol": 1e-14, "abstol": 1e-12, "vntol": 1e-6}


def logic_v(tb: Testbench) -> float:
    """The high level of the logic pins: the lowest supply."""
    return min(map(tb.level, tb.dut.named(Role.SUPPLY)))


def levels(tb: Testbench, quarters: Sequence[int], start: float = 0) -> str:
    """A logic source that has each of these levels for a quarter of a period."""
    points, before = [(0.0, 0.0)], 0
    for i, level in enumerate(quarters, start=1):
        if level != before:
            points.append((start + i * PERIOD_S / 4, before))
            points.append((start + (i + 0.004) * PERIOD_S / 4, level))
        before = level
    return f"dc 0 {pwl((t, logic_v(tb) * level) for t, level in points)}"


def serial_drive(tb: Testbench, slots: Sequence[int | None], start: float = 0) -> dict[str, str]:
    """The sources that shift in a bit in each period, or pulse `sload` where it is `None`."""
    quarters = {
        SCLK: [level for bit in slots for level in (_LOW if bit is None else _PULSE)],
        SDI: [*(bit or 0 for bit in slots for _ in range(4)), 0],
        SLOAD: [level for bit in slots for level in (_PULSE if bit is None else _LOW)],
    }
    return {pin: levels(tb, quarters[pin], start) for pin in quarters}


def read_back(tb: Testbench, plot: Plot, count: int, start: float = 0) -> list[int]:
    """What is on `sdo` just before each of so many rises of `sclk`."""
    volts = np.interp(start + (np.arange(count) + 0.45) * PERIOD_S, plot.x, plot[tb.dut.node(SDO)])
    return [int(sample > logic_v(tb) / 2) for sample in volts]


def latches_amiss(tb: Testbench, plot: Plot, wanted: Mapping[str, int]) -> list[str]:
    """A sentence for each latch that does not end at the level that is wanted of it."""
    held = ((net, level) for net, level in wanted.items() if net in tb.dut.logic)
    return [
        f"{net} has not taken its bit"
        for net, level in held
        if abs(plot[tb.dut.node(net)][-1] - level * tb.supply_v) > tb.supply_v / 3
    ]


def _settled(tb: Testbench, name: str, slots: Sequence[int | None]) -> Plot:
    """A transient of some serial periods, a pulse on `settle`, and the wait after that."""
    drive, sent = serial_drive(tb, slots), len(slots) * PERIOD_S
    if SETTLE in tb.dut.netlist.pins:
        drive[SETTLE] = levels(tb, [1, 1, 1, 1, 0], sent)
    deck = tb.deck(name, signal="dc 0", drive=drive, transient=True)
    deck.options |= LOGIC_OPTIONS
    deck.circuit.C("tb_sdo", tb.dut.node(SDO), 0, _LOAD_F)
    transient = analyses.tran(sent + READY_S, step_s=PERIOD_S / 100, max_step_s=READY_S / 100)
    (plot,) = tb.run(deck, transient)
    return plot


@bench(
    gives=["register_step_a"],
    needs=Feature.SIGNAL_PATH | Feature.REGISTER,
    swept=False,
    in_a_chip=False,
    moves_logic=True,
)
def register(tb: Testbench) -> Reading:
    """Shift a word in and load it, and then shift it out again. The latches must keep it.

    The default must come out first. After a pulse on `settle`, which a change of trim needs, the
    supply current must have moved as the word asks.
    """
    if not (layout := tb.dut.register):
        return Reading()
    # The wires' resistance is nothing at this speed, and would only make the transient slow.
    dut = replace(tb.dut, netlist=capacitance_only(tb.dut.netlist))
    tb = tb.shared(clock_held).variant("lumped", dut=dut)
    settings = {field.name: field.default ^ (0b1010101 & field.most) for field in layout.fields}
    word = layout.bits(**settings)
    # The default goes back into the shift register, which then leaks as it does at rest.
    count, slots = len(word), [*word, None, *layout.bits()]
    plot, sent = _settled(tb, "register", slots), len(slots) * PERIOD_S
    shown = np.flatnonzero(plot.x <= sent)[::8]
    t, sdo = plot.x[shown], plot[tb.dut.node(SDO)][shown]
    seen = read_back(tb, plot, len(slots))
    reading = Reading(
        curves={"sdo": Curve("Read-back", "Time (s)", "sdo (V)", t, {SDO: sdo}, False)}
    )
    for what, bits, wanted in (
        ("default", seen[:count], layout.bits()),
        ("word", seen[-count:], word),
    ):
        if bits != wanted:
            reading.failures.append(f"the {what} {wanted} reads back as {bits}")
    reading.failures += latches_amiss(tb, plot, layout.levels(**settings))
    pin = tb.dut.named(Role.SUPPLY)[0]
    # Settling leaves a small offset, so the same is done to a register that starts with the word.
    loaded = _settled(tb.variant("register", dut=tb.dut.trimmed(**settings)), "loaded", [])
    moved, asked = (
        -run[f"i(v{tb.dut.node(pin)})"][-1] - tb.op.currents[pin] for run in (plot, loaded)
    )
    if not abs(moved - asked) <= _AGREEMENT * abs(asked):
        reading.failures.append(f"the word moves the supply by {moved:.3g} A, not {asked:.3g} A")
    codes = ", ".join(f"{name} {code}" for name, code in settings.items())
    reading.metrics |= metrics(
        "transient, through the pins", f" with {codes}", register_step_a=moved
    )
    return reading
