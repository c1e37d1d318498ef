"""The periodic steady state, by shooting.

A servo or a pseudo-resistor takes a million clock periods to settle. So ngspice runs one period,
and Newton's method moves its start until the period ends where it began.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from topologies.circuit import Role
from verification.periodic.rig import Rig, Run
from verification.periodic.stamps import Linearised, fixed_stamps, linearise, saved
from verification.periodic.system import Averaged
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import Testbench

#: The state is steady when no node would move by more than this, however long it were left.
TOLERANCE_V = 1e-3
#: An output's offset is smaller than that. So the search goes on for some rounds, to this. It
#: can't be asked for: a period's rounding, kept up for the horizon, may move a node further.
_AIM_V, _SPARE_ROUNDS = 2e-5, 5
#: The most that one step of Newton's method moves a node.
REACH_V = 0.15
#: The small-signal circuit is taken again once a node has moved this far, and near the end once it
#: has moved by the tolerance. A few millivolts change a pseudo-resistor, and where the drift leads.
STALE_V = 0.01
#: Drift that takes longer than this, in seconds, is not followed.
HORIZON_S = 1e3
MOST_ROUNDS = 40
FINER = 6


@dataclass(frozen=True)
class Steady:
    """One period of the steady state, and the small-signal circuit about it."""

    rig: Rig
    #: The free nodes' voltages at the period's start.
    start: Mapping[str, float]
    run: Run
    linear: Linearised

    @cached_property
    def fine(self) -> Linearised:
        """The same on a finer grid, as the noise of an opening switch needs."""
        return linearise(self.rig, self.linear.run, self.linear.fixed, FINER)

    @cached_property
    def signal(self) -> np.ndarray:
        """The volts on each held node for one volt of input."""
        shares = (0.5, -0.5) if len(self.rig.inputs) == 2 else (1.0,)
        return self.on_held(dict(zip(self.rig.inputs, shares, strict=True)))

    @cached_property
    def output(self) -> np.ndarray:
        """The output as a sum of nodes."""
        return self.linear.vector(dict(zip(self.rig.outputs, (1.0, -1.0), strict=False)))

    def on_held(self, volts: Mapping[str, float]) -> np.ndarray:
        """Voltages by node, as a drive for the system."""
        return self.linear.vector(volts)[len(self.rig.free) :]

    @cached_property
    def averaged(self) -> Averaged:
        """The averaged model, whose outputs are the output voltage and the input current."""
        return self.linear.system.averaged(self.signal, self.output, self.signal)

    def response(self, hertz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gain and the input admittance, by frequency."""
        volts, amperes = self.linear.system.response(hertz, self.signal)
        return self.output @ volts, self.signal @ amperes


def steady(tb: Testbench) -> Steady:
    """The steady state with no input. Ask for it as `tb.shared(steady)`."""
    return shoot(tb.shared(Rig), tb.guess)


def clock_held(tb: Testbench) -> Testbench:
    """A bench whose operating point, with any clock held high, can be found.

    Ask for it as `tb.shared(clock_held)`. The search starts from where shooting leaves the nodes.
    """
    if not tb.dut.named(Role.CLOCK):
        return tb
    rig = tb.shared(Rig)
    found = shoot(rig, tb.guess, name="clock_held", stopped=True, aim_v=STALE_V)
    return tb.starting_from(found.start)


def shoot(
    rig: Rig,
    guess: Mapping[str, float],
    *,
    name: str = "steady_state",
    input_v: float = 0,
    stopped: bool = False,
    aim_v: float = _AIM_V,
) -> Steady:
    """The steady state nearest to a guess, with a DC input and the clock running or `stopped`."""

    def period(start: Mapping[str, float], count: int = 1, full: bool = False) -> Run:
        deck = rig.deck(name, start, signal=f"dc {input_v:.12g}", stopped=stopped)
        deck.saved = ["all", *saved(rig.devices)] if full else []
        deck.rated = False  # the circuit never passes through the search's guesses
        return rig.run(deck, count)

    def end(run: Run) -> np.ndarray:
        return np.array([run.plot[node][-1] for node in rig.free])

    first = period(guess, 2)
    fixed = fixed_stamps(rig, first.end([*rig.free, *rig.held]))
    state, taken_at = end(first), np.full(len(rig.free), np.inf)
    horizon, reach_v, move = HORIZON_S / rig.period, REACH_V, np.zeros(len(state))
    enough_v = max(TOLERANCE_V, aim_v)
    best, least_v, spare = None, enough_v, _SPARE_ROUNDS
    for _ in range(MOST_ROUNDS):
        start = dict(zip(rig.free, map(float, state), strict=True))
        moved_v, near = np.max(abs(state - taken_at)), np.max(abs(move)) < enough_v
        stale = bool(moved_v > (TOLERANCE_V if near else STALE_V))
        run = period(start, full=stale)
        if stale:
            linear, taken_at = linearise(rig, run, fixed), state
        before = move
        move, periods = stride(linear.system.transition, end(run) - state, horizon, reach_v)
        overshot = np.min(before * move) < -((reach_v / 2) ** 2)
        reach_v = reach_v / 2 if overshot else min(1.25 * reach_v, REACH_V)
        if periods == horizon and (stale or moved_v <= TOLERANCE_V) and np.max(abs(move)) < least_v:
            best, least_v = Steady(rig, start, run, linear), np.max(abs(move))
        if best and (least_v < aim_v or (spare := spare - 1) < 0):
            break
        state = state + move * _haste(before, move, reach_v)
    if best:
        return best
    worst = int(np.argmax(abs(move)))
    raise SimulationError(
        f"no periodic steady state in {MOST_ROUNDS} rounds: {rig.free[worst]} still moves by "
        f"{move[worst]:.2g} V; the circuit may oscillate, or need better expected voltages"
    )


def _haste(before: np.ndarray, move: np.ndarray, reach_v: float) -> float:
    """Down a pseudo-resistor's exponential every step is about kT/q. Those are taken twice."""
    node = np.argmax(abs(move))
    creeping = before[node] * move[node] > 0 and 0.8 < move[node] / before[node] < 1.1
    return 2 if creeping and STALE_V < abs(move[node]) < reach_v / 2 else 1


def stride(
    transition: np.ndarray, drift: np.ndarray, periods: float, reach_v: float
) -> tuple[np.ndarray, float]:
    """The move over the longest stretch, up to `periods`, that stays in reach; and that stretch.

    `drift` is the move over one period. This is a step of Euler's implicit method on the envelope.
    """
    unit = np.eye(len(drift))
    while periods > 1:
        move = np.linalg.solve((1 + 1 / periods) * unit - transition, drift)
        if np.max(abs(move)) <= reach_v:
            return move, periods
        periods /= 3
    return drift, 1
