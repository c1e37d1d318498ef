"""Following a clocked circuit for longer than ngspice could run every period of it.

ngspice runs one period, which shows how each node is drifting. The small-signal circuit about that
period says where the drift leads over many periods, and ngspice runs the next one from there.
"""

from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np

from verification.periodic.rig import Rig
from verification.periodic.stamps import linearise, saved
from verification.periodic.steady import STALE_V, Steady, steady, stride
from verification.sim.ngspice import SimulationError

#: The most that a node moves in one stride, V, and the most by which a stride outgrows the last.
REACH_V, _GROWTH = 0.06, 2.0
#: Both are this many times larger on an abridged deck.
_ABRIDGED = 2
_FIRST_PERIODS, _MOST_STRIDES = 8, 400


def follow(
    rig: Rig, name: str, start: Mapping[str, float], seconds: float, inputs: tuple[float, float]
) -> Iterator[tuple[float, Steady]]:
    """The time and one period after each stride, with these differential and common inputs.

    None of the periods need be steady. The last is at `seconds`.
    """
    fixed, state = rig.tb.shared(steady).linear.fixed, np.array([start[n] for n in rig.free])
    time, periods, taken_at = 0.0, _FIRST_PERIODS / _GROWTH, np.full(len(state), np.inf)
    longer = _ABRIDGED if rig.tb.dut.abridged else 1
    for _ in range(_MOST_STRIDES):
        volts = dict(zip(rig.free, map(float, state), strict=True))
        deck = rig.deck(name, volts, signal=f"dc {inputs[0]:.12g}", common=f"dc {inputs[1]:.12g}")
        stale = bool(np.max(abs(state - taken_at)) > STALE_V)
        deck.saved = ["all", *saved(rig.devices)] if stale else []
        deck.rated = False  # a stride lands only near the circuit's path
        run = rig.run(deck, 1)
        if stale:
            linear, taken_at = linearise(rig, run, fixed), state
        yield time, Steady(rig, volts, run, linear)
        if (left := (seconds - time) / rig.period) < 1:
            return
        drift = np.array(list(run.end(rig.free).values())) - state
        wanted = min(max(longer * _GROWTH * periods, _FIRST_PERIODS), left)
        move, periods = stride(linear.system.transition, drift, wanted, longer * REACH_V)
        state, time = state + move, time + periods * rig.period
    raise SimulationError(f"{name} is still moving fast after {time:.3g} s; it may oscillate")


def after(
    rig: Rig, name: str, start: Mapping[str, float], seconds: float, inputs: tuple[float, float]
) -> Steady:
    """The period that follows some time."""
    return deque(follow(rig, name, start, seconds, inputs), 1)[0][1]
