"""The level of the body: where the amplifier works, and what DC it sends into an electrode."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from topologies.circuit import Role
from verification.benches.amplifier.recovery import GAIN_DB
from verification.benches.bench import STATIC, Reading, bench, metrics
from verification.benches.spectra import db
from verification.sim import analyses
from verification.sim.deck import NO_TRANSIENT_OP, Deck
from verification.sim.ngspice import SimulationError, SimulationTimeout
from verification.sim.testbench import OUT, Testbench

#: The most that an electrode's half-cell potential puts between the body and an input, V.
OFFSET_V = 0.3
#: The inputs are moved by this much at a time, and an end of their range is found to this, V.
_STEP_V, _WITHIN_V = 0.15, 0.02


@dataclass(frozen=True)
class _Rest:
    """The free nodes' voltages, the gain, and the most current in an input."""

    nodes: Mapping[str, float]
    gain_db: float
    input_a: float


def _rest(tb: Testbench, deck: Deck) -> _Rest:
    """Run a deck that starts from `nodesets` of its own. Nothing is asked of where it rests."""
    rest, ac = tb.run(deck, NO_TRANSIENT_OP, "op", analyses.spot(tb.conditions.gain_hz))
    amperes = max(abs(rest[f"i(v{tb.dut.node(net)})"][0]) for net in tb.dut.inputs)
    nodes = {node: float(rest[node][0]) for node in tb.free_nodes if node in rest.vectors}
    return _Rest(nodes, float(db(ac[OUT][0])), float(amperes))


def _undisturbed(tb: Testbench) -> _Rest:
    return _rest(tb, tb.deck("undisturbed", nodesets=tb.free(tb.op.nodes)))


def _at(tb: Testbench, level: float, near: _Rest) -> _Rest:
    common = f"dc {level - tb.level(tb.dut.inputs[0]):.9g}"
    return _rest(tb, tb.deck("input_level", common=common, nodesets=near.nodes))


def _end(tb: Testbench, limit: float) -> float:
    """The furthest level towards `limit` up to which the gain holds."""
    good, near = tb.level(tb.dut.inputs[0]), tb.shared(_undisturbed)
    step, wanted = math.copysign(_STEP_V, limit - good), near.gain_db
    while good != limit and abs(step) > _WITHIN_V / 2:
        level = limit if abs(limit - good) < abs(step) else good + step
        try:
            found = _at(tb, level, near)
        except SimulationTimeout:
            raise
        except SimulationError:
            found = None
        if found and abs(found.gain_db - wanted) <= GAIN_DB:
            good, near = level, found
        else:
            step /= 2
    return good


@bench(gives=["input_low_v", "input_high_v"], needs=STATIC, swept=False)
def input_level(tb: Testbench) -> Reading:
    """Move the inputs together, down and up, until the gain is lost or they are past a rail."""
    tb.require_amplifier()
    if tb.conditions.open_loop:
        return Reading()
    low, high = (_end(tb.lumped or tb, end) for end in (-OFFSET_V, tb.supply_v + OFFSET_V))
    method = f"operating points and AC, until the gain is off by {GAIN_DB:g} dB"
    return Reading(metrics(method, input_low_v=low, input_high_v=high))


def _most_amperes(tb: Testbench, body_v: float, reach_v: float) -> float:
    """The most in an input while the first is `reach_v` off the body, and any other is on it."""
    most, first = 0.0, tb.dut.inputs[0]
    for end in (body_v - reach_v, body_v + reach_v):
        near, start = tb.shared(_undisturbed), tb.level(first)
        for share in np.linspace(0, 1, math.ceil(abs(end - start) / _STEP_V) + 1)[1:]:
            goals = {net: end if net == first else body_v for net in tb.dut.inputs}
            drive = {net: f"dc {start + share * (goal - start):.9g}" for net, goal in goals.items()}
            near = _rest(tb, tb.deck("electrode_current", drive=drive, nodesets=near.nodes))
        most = max(most, near.input_a)
    return most


def _unpowered_amperes(tb: Testbench) -> float:
    """Whatever sets the body's level is then at ground."""
    pins = (*(pin.name for pin in tb.held), *tb.dut.named(Role.BIAS))
    drives = (
        dict.fromkeys(pins, "dc 0") | {tb.dut.inputs[0]: f"dc {volts:g}"}
        for volts in (-OFFSET_V, OFFSET_V)
    )
    decks = (tb.deck("unpowered", drive=drive, nodesets={}) for drive in drives)
    return max(_rest(tb, deck).input_a for deck in decks)


@bench(
    gives=["electrode_current_a", "overloaded_current_a", "unpowered_current_a"],
    needs=STATIC,
    swept=False,
)
def electrode_current(tb: Testbench) -> Reading:
    """The DC in an input that is held off the body's level. No electrode would pass more."""
    tb.require_amplifier()
    if tb.conditions.open_loop:
        return Reading()
    c, whole = tb.conditions, tb.lumped or tb
    body_v = tb.level(tb.dut.inputs[0]) if c.body_v is None else c.body_v
    overload_v = OFFSET_V + max(c.artifact_v + c.artifact_common_v, c.overload_v or 0)
    method, found = "operating point with an ideal source, the worse sign", Reading()
    for key, volts in (("electrode_current_a", OFFSET_V), ("overloaded_current_a", overload_v)):
        where = f", {volts:g} V from a body at {body_v:g} V"
        found.metrics |= metrics(method, where, **{key: _most_amperes(whole, body_v, volts)})
    where = f", {OFFSET_V:g} V from ground"
    found.metrics |= metrics(method, where, unpowered_current_a=_unpowered_amperes(whole))
    return found
