"""What slow meters read on a circuit with no signal, while any clock that it has is running."""

from typing import NamedTuple

from topologies.circuit import Role
from verification.benches.clocked.steady_state import supply
from verification.periodic.steady import steady
from verification.sim.testbench import Testbench


class Meters(NamedTuple):
    """The supply current, the level of each pin but ground, and how they were found."""

    amperes: float
    volts: dict[str, float]
    method: str


def meters(tb: Testbench) -> Meters:
    """The operating point, or the means over a period of the steady state."""
    pins = [pin.name for pin in tb.dut.pins if pin.role != Role.GROUND]
    if not tb.dut.named(Role.CLOCK):
        return Meters(tb.op.current_a, {pin: tb.op.voltages[pin] for pin in pins}, "at rest")
    state = tb.shared(steady)

    def mean(pin: str) -> float:
        node = state.rig.joined.get(own := tb.dut.node(pin), own)
        return 0 if node == "0" else float(state.run.averages(state.run.plot[node])[0])

    return Meters(supply(state)[0], {pin: mean(pin) for pin in pins}, "mean over a clock period")
