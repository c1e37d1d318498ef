"""A bare OTA in the loop that its transients close round it.

The signal less the output reaches the inputs, divided by `closed_loop_gain`. So the output follows
the signal, with the loop gain that an amplifier of that gain would have.
"""

from dataclasses import replace
from functools import wraps

import numpy as np

from verification.benches.amplifier.stability import growing
from verification.benches.amplifier.surroundings import output_of
from verification.benches.bench import Procedure, Reading
from verification.sim.linear import Linear, linearise
from verification.sim.testbench import Testbench


def closed_loop(tb: Testbench) -> Linear:
    """The small-signal matrices with the loop closed."""
    model = tb.shared(linearise)
    drive = np.array([0.5, -0.5] if len(model.inputs) == 2 else [1.0])
    fed = output_of(tb, model) / tb.conditions.closed_loop_gain
    g, c = (m - np.outer(m[:, model.inputs] @ drive, fed) for m in (model.g, model.c))
    return replace(model, g=g, c=c)


def loop_words(tb: Testbench) -> str:
    """What a transient's method has to add about the loop."""
    if not tb.conditions.open_loop:
        return ""
    gain = tb.conditions.closed_loop_gain
    if gain == 1:
        return ", as a follower"
    return f", as a follower with 1/{gain:g} of the loop gain"


def unless_unstable(work: Procedure) -> Procedure:
    """Fail a transient bench at once if a bare OTA oscillates in its loop: it would never end."""

    @wraps(work)
    def checked(tb: Testbench) -> Reading:
        if tb.conditions.open_loop:
            tb.require_amplifier()
            if message := growing(closed_loop(tb), None)[1]:
                gain = tb.conditions.closed_loop_gain
                advice = "set conditions.closed_loop_gain to the gain that it is built for"
                return Reading(
                    failures=[f"closed to a gain of {gain:g}, it is {message}; {advice}"]
                )
        return work(tb)

    return checked
