"""A clocked amplifier with no signal: its power, ripple and offset, and whether it is stable."""

import math

import numpy as np

from topologies.circuit import Role
from verification.benches.amplifier.ratings import stress_reading
from verification.benches.bench import CLOCKED, Cost, Curve, Reading, bench, metrics, relabelled
from verification.benches.clocked.response import response_of
from verification.benches.terminals import channel_amperes, terminal_amperes
from verification.periodic.stamps import ports
from verification.periodic.steady import Steady, steady
from verification.sim.stress import over_ratings, stresses
from verification.sim.testbench import OUT, Testbench

TRANSIENT = "transient, one period of the steady state"
#: A mode that grows more slowly than this, in 1/s, is rounding on a floating node.
GROWTH = 1e-3


def supply(state: Steady) -> tuple[float, float]:
    """The mean current and power, with the bias reference and the clock driver."""
    rig, tb = state.rig, state.rig.tb
    pins = tb.dut.named(Role.SUPPLY, Role.REFERENCE)
    drawn = {pin: max(rig.amperes(state.run, tb.dut.node(pin))[0], 0) for pin in pins}
    pushed = sum(max(pin.value or 0, 0) for pin in tb.dut.pins if pin.role == Role.BIAS)
    watts = sum(amperes * tb.level(pin) for pin, amperes in drawn.items())
    return sum(drawn.values()) + pushed, watts + pushed * tb.supply_v


def output_error(state: Steady) -> float:
    """How far the output's mean rests from its level, or two outputs from each other."""
    tb = state.rig.tb
    level = tb.level(tb.dut.outputs[0]) if len(tb.dut.outputs) == 1 else 0
    return float(state.run.averages(state.run.plot[OUT])[0]) - level


def faults(state: Steady) -> list[str]:
    """Why the circuit would not stay in this steady state, or could not work in it."""
    tb, found = state.rig.tb, []
    poles = state.averaged.poles
    if np.any(poles.real > GROWTH):
        worst = poles[np.argmax(poles.real)]
        found.append(f"unstable: a mode grows e-fold in {1 / worst.real:.3g} s")
    for net in filter(tb.dut.expected.__contains__, tb.dut.outputs):
        volts = state.run.averages(state.run.plot[tb.dut.node(net)])[0]
        if abs(volts - tb.level(net)) > tb.conditions.output_tolerance * tb.supply_v:
            found.append(
                f"the output {net} rests at {volts:.3g} V instead of {tb.level(net):.3g} V"
            )
    return found + over_ratings(stresses(tb.dut, state.run.plot.vectors), "in the steady state")


@bench(
    gives=[
        "supply_a",
        "power_w",
        "supply_drop_v",
        "offset_v",
        "output_offset_v",
        "ripple_v",
        "ripple_vpp",
        "input_current_a",
        "rating_pct",
    ],
    needs=CLOCKED,
    cost=Cost.QUICK,
    safety=True,
    stands_for=["power", "offset", "ratings", "stability"],
)
def steady_state(tb: Testbench) -> Reading:
    """Power, ripple, residual offset and input current with no signal; and whether it is stable."""
    state = tb.shared(steady)
    rig, run = state.rig, state.run
    (amperes, watts), error, out = supply(state), output_error(state), run.plot[OUT]
    gain = abs(tb.shared(response_of).gain) or math.nan
    clock = 2 * abs(run.averages(out * np.exp(2j * np.pi * run.plot.x / rig.period))[0])
    leak = max((rig.amperes(run, node)[0] for node in rig.inputs), key=abs)
    found = metrics(
        TRANSIENT,
        supply_a=amperes,
        power_w=watts,
        offset_v=error / gain,
        output_offset_v=error,
        ripple_v=clock,
        ripple_vpp=np.ptp(out),
        input_current_a=leak,
    )
    rated = stress_reading(stresses(tb.dut, run.plot.vectors), TRANSIENT)
    return Reading(
        relabelled(found, offset_v="Residual offset") | rated.metrics,
        {"ripple": Curve("Ripple", "Time (s)", "Output (V)", run.plot.x, {"output": out}, False)},
        rated.tables,
        failures=faults(state),
        amperes=_mean_amperes(state) if tb.dut.scatter else {},
    )


def _mean_amperes(state: Steady) -> dict[str, list[float]]:
    """By element, the mean current into each terminal over a period."""
    rig, run, currents = state.rig, state.linear.run, {}
    for device in rig.devices:
        if device.kind == "m":
            amperes = float(run.averages(channel_amperes(run.plot, device))[0])
            currents[device.name] = [amperes, 0.0, -amperes]
        elif device.kind == "r":
            volts = [run.averages(run.plot[node])[0] for node in ports(device)]
            currents[device.name] = (state.linear.fixed[device.name].real @ volts).tolist()
    return terminal_amperes(rig.tb.dut, rig.tb.devices, currents)
