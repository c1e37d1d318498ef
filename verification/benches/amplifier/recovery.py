"""How long an amplifier takes to work again after it has been upset.

Its output can look right long before it amplifies, so it is judged by its gain. That is found at
many moments of the transient, each time with every node held where it then is.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from topologies.circuit import Role
from verification.benches.amplifier.response import response
from verification.benches.spectra import db
from verification.benches.waveforms import TOLERANCE, last_outside, pwl
from verification.sim import analyses
from verification.sim.deck import NO_TRANSIENT_OP, Deck
from verification.sim.ngspice import SimulationError
from verification.sim.testbench import OUT, Testbench

#: The gain is back once it stays this near to that at rest.
GAIN_DB = 0.5
#: A standalone channel's gain must be back this long after an upset, s.
READY_S = 0.25
#: The gain is found this many times in a decade of time, and this many more round its return.
_PER_DECADE, _CLOSER = 5, 12
_EARLIEST_S = 1e-6
#: ngspice's usual allowance for truncation, and the fewest steps that a long stage then takes.
_TRTOL, _LEAST_STEPS = 7, 400
#: A stage that starts on the move begins with this share of its span. If its first step had to be
#: taken again, ngspice would start that from the charges of the failed try.
_FIRST_STEP = 1e-8

Waves = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Recovery:
    """Seconds from the end of the upset until the gain is back, and the level; `None` if never."""

    gain_s: float | None
    level_s: float | None
    fault: str | None
    t: np.ndarray
    output: np.ndarray
    #: The times at which the gain was found, and how far it then was from that at rest.
    probes: np.ndarray
    errors_db: np.ndarray


def recover(tb: Testbench, deck: Deck, start: float) -> Recovery:
    """Run a deck whose upset ends at `start`, until the circuit is back at its operating point."""
    band, outputs = TOLERANCE * (tb.supply_v or 1), [tb.dut.node(n) for n in tb.dut.outputs]
    name = deck.stem.removeprefix(f"{tb.tag}_")
    for waves in _onwards(tb, deck, start):
        t = waves["time"]
        errors = [abs(waves[node] - tb.op.nodes[node]) / band for node in outputs]
        for pin in tb.dut.named(Role.SUPPLY):
            rest = tb.op.currents[pin]
            errors.append(abs(waves[f"i(v{tb.dut.node(pin)})"] + rest) / (0.1 * abs(rest) + 1e-12))
        if not np.isfinite(errors).all():
            raise SimulationError(f"{deck.name} gave voltages that are not numbers")
        level = max(last_outside(t, np.max(errors, axis=0)) - start, 0)
        # Inner nodes still on the move could yet push the output or the gain away again.
        still = all(abs(waves[n][-1] - v) < 5 * band for n, v in tb.free(tb.op.nodes).items())
        back = level < 0.9 * (t[-1] - start)
        if back and still and abs(gain_errors(tb, name, waves, [-1])[0]) < GAIN_DB / 5:
            break
    moments, errors_db = _search(tb, name, waves, start)
    seconds = last_outside(t[moments], abs(errors_db) / GAIN_DB) - start
    gain = seconds if abs(errors_db[-1]) <= GAIN_DB else None
    fault, allowed = None, f"{tb.conditions.startup_s:g} s"
    if not back:
        ends = f"{tb.dut.outputs[0]} is at {waves[outputs[0]][-1]:.3g} V"
        fault = f"it is not at its operating point in {allowed}; {ends}"
    elif gain is None:
        fault = f"the gain is still off by {errors_db[-1]:.3g} dB after {allowed}"
    at_once = np.all(abs(errors_db) <= GAIN_DB)
    return Recovery(
        0.0 if at_once else gain,
        level if back else None,
        fault,
        t,
        waves[OUT],
        t[moments],
        errors_db,
    )


def _search(tb: Testbench, name: str, waves: Waves, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Samples after `start`, closest where the gain is last off, and its error at each."""
    t = waves["time"]
    count = round(_PER_DECADE * np.log10(max((t[-1] - start) / _EARLIEST_S, 10))) + 1
    wanted = start + np.append(0, np.geomspace(_EARLIEST_S, t[-1] - start, count))
    moments = np.unique(np.minimum(np.searchsorted(t, wanted), len(t) - 1))
    errors = gain_errors(tb, name, waves, moments)
    if len(off := np.flatnonzero(abs(errors) > GAIN_DB)) and (i := off[-1]) < len(moments) - 1:
        between = np.linspace(moments[i], moments[i + 1], _CLOSER + 2).astype(int)
        if len(more := np.setdiff1d(between, moments)):
            closer = gain_errors(tb, f"{name}_closer", waves, more)
            return np.insert(moments, i + 1, more), np.insert(errors, i + 1, closer)
    return moments, errors


def gain_errors(
    tb: Testbench, name: str, waves: Waves, moments: np.ndarray | list[int]
) -> np.ndarray:
    """The gain at some samples of a transient, in decibels from that at rest."""
    deck = tb.deck(f"{name}_gain", nodesets={})
    deck.options["abstol"], deck.saved = 1e-9, [OUT]
    deck.circuit.V("tb_moment", "tb_moment", 0, "dc 0")
    for node in tb.free_nodes:
        # The resistor holds the node at DC, and is not there in AC.
        levels = waves[node][[*moments, moments[-1]]]
        table = ", ".join(f"{i},{volts:.12g}" for i, volts in enumerate(levels))
        deck.circuit.B(f"tb_state_{node}", f"tb_state_{node}", 0, v=f"pwl(v(tb_moment), {table})")
        deck.circuit.R(f"tb_hold_{node}", node, f"tb_state_{node}", "1e-3 ac=1e30")
    sweep = analyses.spot(tb.conditions.gain_hz)
    commands = (c for i in range(len(moments)) for c in (f"alter vtb_moment dc={i}", sweep))
    gains = np.array([plot[OUT][0] for plot in tb.run(deck, NO_TRANSIENT_OP, *commands)])
    return db(gains) - db(tb.shared(response).gain)


def _onwards(tb: Testbench, deck: Deck, start: float) -> Iterator[dict[str, np.ndarray]]:
    """All the waveforms so far, after each of ever longer stages.

    ngspice's least step is a fixed share of its longest, so one run can't span a fast edge and
    an hour. Each stage starts from where the last one ended.
    """
    allowed, stem = tb.conditions.startup_s, deck.stem.removeprefix(f"{tb.tag}_")
    stops = [
        start + stop for stop in (*(s for s in (0.1, 10, 1e3, 1e4, 1e5) if s < allowed), allowed)
    ]
    waves: dict[str, np.ndarray] = {}
    for stage, (begin, end) in enumerate(pairwise((0.0, *stops))):
        # A source that does nothing has corners at which ngspice must take a step.
        marks = np.geomspace((begin or start) / 10, end - begin, 60)
        deck.circuit.V("tb_marks", "tb_marks", 0, pwl((t, 0) for t in (0, *sorted(marks))))
        span = end - begin
        # Where nothing is moving, ngspice holds its step to the root of trtol, in seconds.
        deck.options["trtol"] = max(_TRTOL, round(span / _LEAST_STEPS) ** 2)
        first = _FIRST_STEP * span if stage else min(marks[0], span) / 10
        (plot,) = tb.run(deck, analyses.tran(span, step_s=first, max_step_s=span / 50))
        found = plot.vectors | {"time": plot.x + begin}
        # A stage's first point has the currents that hold its nodes, not the circuit's own.
        waves = {k: np.append(waves[k], v[1:]) if waves else v for k, v in found.items()}
        yield waves
        deck = tb.deck(f"{stem}_{stage + 2}", signal="dc 0", transient=True, nodesets={})
        deck.initial = {node: float(plot[node][-1]) for node in tb.free_nodes}
