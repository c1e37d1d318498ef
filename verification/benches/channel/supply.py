"""A channel on a real supply, which may step while it records, or rise slowly."""

from topologies.circuit import Role
from topologies.electrodes import ELECTRODES
from verification.benches.amplifier.recovery import READY_S, recover
from verification.benches.amplifier.transients import (
    from_a_dead_supply,
    recovery_reading,
    supply_ramps,
)
from verification.benches.bench import STATIC, Cost, Feature, Reading, bench, metrics
from verification.benches.channel.serial import LOGIC_OPTIONS
from verification.benches.waveforms import pwl
from verification.sim import analyses
from verification.sim.testbench import Testbench

#: A step's edge, and how long the supply then stays, s.
_EDGE_S, _STAY_S = 10e-6, 5e-3
_RAMPS_S = (0.03, 0.3, 1.0)


@bench(
    gives=["supply_step_bits"],
    needs=STATIC | Feature.REGISTER,
    swept=False,
    in_a_chip=False,
    moves_logic=True,
)
def supply_step(tb: Testbench) -> Reading:
    """With every bit off its default, the supply steps across its whole range, up and back down."""
    if not (register := tb.dut.register):
        return Reading()
    shares, fields = tb.conditions.supplies, register.fields
    dut = tb.dut.trimmed(**{field.name: field.most - field.default for field in fields})
    other = tb.variant("supply_step", tb.point.model_copy(update={"supply": min(shares)}), dut=dut)
    low, high = (dut.supply_v * share for share in (min(shares), max(shares)))
    times = (_STAY_S, _STAY_S + _EDGE_S, 2 * _STAY_S, 2 * _STAY_S + _EDGE_S)
    source = f"dc {low:g} {pwl([(0, low), *zip(times, (low, high, high, low), strict=True)])}"
    drive = dict.fromkeys(dut.named(Role.SUPPLY), source)
    deck = other.deck("steps", signal="dc 0", drive=drive, transient=True)
    deck.options |= LOGIC_OPTIONS
    (plot,) = other.run(deck, analyses.tran(3 * _STAY_S, step_s=_EDGE_S, max_step_s=_STAY_S / 25))
    latches = (net for field, bit in register.places if (net := field.net(bit)) in dut.logic)
    lost = [net for net in latches if abs(plot[dut.node(net)][-1] - other.level(net)) > low / 2]
    span = f" from {low:.3g} to {high:.3g} V and back"
    reading = Reading(metrics("transient, the whole register", span, supply_step_bits=len(lost)))
    if lost:
        reading.failures.append(f"a step of the supply{span} changes {len(lost)} bits of the trim")
    return reading


@bench(
    gives=["slow_startup_s", "slow_startup_level_s"],
    needs=STATIC | Feature.REGISTER,
    cost=Cost.SLOWEST,
    swept=False,
    in_a_chip=False,
)
def slow_ramp(tb: Testbench) -> Reading:
    """Every source rises from zero over up to a second. Soon after, the channel must be settled."""
    # A follower must find its own level behind a capacitor, on a body that is there all along.
    if len(tb.dut.inputs) == 1:
        tb = tb.variant("capacitive", electrode=ELECTRODES["capacitive"])
    found, body = {}, {net: f"dc {tb.level(net):g}" for net in tb.dut.inputs if tb.electrode}
    for seconds in _RAMPS_S:
        name = f"ramp_{seconds * 1e3:g}ms"
        deck = from_a_dead_supply(tb, name, "dc 0", drive=supply_ramps(tb, seconds) | body)
        found[f"a ramp of {seconds:g} s"] = recover(tb, deck, seconds)
    reading = recovery_reading(tb, found, "slow_startup")
    for cause, own in ((cause, own) for cause, own in found.items() if not own.fault):
        if (seconds := max(own.gain_s or 0, own.level_s or 0)) > READY_S:
            reading.failures.append(f"after {cause}, it takes {seconds:.3g} s to settle")
    return reading
