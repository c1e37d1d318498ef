"""Crosstalk between neighbours: on outputs of their own, and through a multiplexer."""

from topologies.circuit import Role
from topologies.electrodes import ELECTRODES
from verification.benches.bench import Feature, Reading, bench, metrics
from verification.benches.spectra import db, hz
from verification.periodic.steady import clock_held
from verification.sim.analyses import spot
from verification.sim.testbench import OUT, Testbench

CROSSTALK_HZ = 1e3
#: On a stiff source a victim's input would pick up nothing, so each lies on this contact.
CONTACT = ELECTRODES["microelectrode"]


def gain_at(tb: Testbench, hertz: float) -> complex:
    """The gain of the channel under test. Any clock is held."""
    return complex(tb.run(tb.deck("gain"), spot(hertz))[0][OUT][0])


def held(tb: Testbench) -> str:
    """What a method must add about the clock."""
    return ", clock held" if tb.dut.named(Role.CLOCK) else ""


def from_pin(tb: Testbench, name: str, pin: str) -> complex:
    """The output for a volt on a pin, at the frequency of crosstalk."""
    deck = tb.deck(name, signal="dc 0", drive={pin: f"dc {tb.level(pin):g} ac 1"})
    return complex(tb.run(deck, spot(CROSSTALK_HZ))[0][OUT][0])


@bench(gives=["crosstalk_db"], needs=Feature.SIGNAL_PATH)
def crosstalk(tb: Testbench) -> Reading:
    """Drive the first channel, and compare the largest of the other outputs with its own."""
    (plot,) = tb.run(tb.deck("crosstalk"), spot(CROSSTALK_HZ))
    plus, minus = (
        [complex(plot[tb.dut.node(net)][0]) for net in tb.dut.named(role)[1:]]
        for role in (Role.OUTPUT, Role.OUTPUT_N)
    )
    victims = [p - n for p, n in zip(plus, minus or [0j] * len(plus), strict=True)]
    level = float(db(max(map(abs, victims)) / abs(plot[OUT][0])))
    method = "AC analysis of neighbouring channels on microelectrodes, the worst of them" + held(tb)
    return Reading(metrics(method, f" at {hz(CROSSTALK_HZ)}", crosstalk_db=level))


@bench(gives=["crosstalk_db"], needs=Feature.SIGNAL_PATH)
def multiplexed_crosstalk(tb: Testbench) -> Reading:
    """Drive the second channel while the first, on a microelectrode, is selected."""
    tb = tb.shared(clock_held)
    victim = tb.variant("crosstalk", electrode=CONTACT)
    leak = from_pin(victim, "neighbour", tb.dut.named(Role.INPUT)[1])
    level = float(db(leak) - db(gain_at(tb, CROSSTALK_HZ)))
    method = f"AC analysis, from the next channel to the selected one on a microelectrode{held(tb)}"
    return Reading(metrics(method, f" at {hz(CROSSTALK_HZ)}", crosstalk_db=level))
