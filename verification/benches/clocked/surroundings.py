"""A clocked amplifier with unequal electrodes, a grounded input, leakage, and a load."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from topologies.electrodes import Electrode
from verification.benches.amplifier.surroundings import (
    IDEAL,
    LARGEST_LOAD_F,
    contacts,
    imbalance_reading,
    leakage_reading,
    load_reading,
)
from verification.benches.bench import CLOCKED, Cost, Reading, bench
from verification.benches.clocked.response import LOWEST_HZ, PERIODIC, oscillates, sweep
from verification.benches.clocked.steady_state import GROWTH
from verification.periodic.stamps import linearise
from verification.periodic.steady import Steady, steady
from verification.sim.testbench import Testbench

#: The first load that is tried, F, and how closely the largest is found.
_LEAST_LOAD_F, _WITHIN = 1e-12, 1.2


@bench(
    gives=["zin_single_ohm", "cmrr_mismatch_db", "electrode_{}_cmrr_mismatch_db"],
    needs=CLOCKED,
    swept=False,
)
def imbalance(tb: Testbench) -> Reading:
    """Drive each input alone: its impedance, and the CMRR behind two contacts that differ."""
    state, c = tb.shared(steady), tb.conditions
    if len(state.rig.inputs) < 2:
        return Reading()
    gains, (middle, probe) = each_input_alone(state, (c.gain_hz, c.zin_hz))
    return imbalance_reading(c, gains[0], middle, probe, PERIODIC)


def each_input_alone(state: Steady, hertz: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """At each frequency, the gain from each input, and the inputs' admittance matrix."""
    drives = np.array([state.on_held({node: 1.0}) for node in state.rig.inputs])
    found = [state.linear.system.response(np.array(hertz), drive) for drive in drives]
    gains = np.array([state.output @ volts for volts, _ in found])
    return gains.T, np.array([drives @ amperes for _, amperes in found]).T


@bench(gives=["leakage_offset_v"], needs=CLOCKED, swept=False)
def leakage(tb: Testbench) -> Reading:
    """How far a femtoampere into the most sensitive net moves the output, with an ideal source."""
    state = tb.shared(steady)
    system = state.linear.system
    ohms = system.weights @ system.sensitivity(np.zeros(1), state.output)[..., 0].real
    found = {node: ohms[state.linear.index[node]] / system.period for node in state.rig.free}
    return leakage_reading(tb, {IDEAL: found}, f"{PERIODIC} at DC, into the worst net")


def _stable(state: Steady, farads: float, sources: dict[str, Electrode | None]) -> dict[str, bool]:
    """Whether the small-signal circuit is stable with each source, given another load."""
    rig, old = state.rig, state.linear
    loaded = replace(state, linear=linearise(rig, old.run, old.fixed, load_f=farads))
    if np.any(loaded.averaged.poles.real > GROWTH):
        return dict.fromkeys(sources, False)
    f = np.union1d(sweep(state, LOWEST_HZ, 3), sweep(state, 1e-4 / rig.period, 8))
    y = len(rig.inputs) * loaded.response(f)[1]
    return {name: not (contact and oscillates(f, y, contact)) for name, contact in sources.items()}


@bench(gives=["max_load_f", "electrode_{}_max_load_f"], needs=CLOCKED, cost=Cost.SLOW, swept=False)
def load(tb: Testbench) -> Reading:
    """The largest capacitance on each output that is stable, with each source."""
    state, sources, given = tb.shared(steady), contacts(tb.conditions), tb.conditions.load_f
    first = max(_LEAST_LOAD_F, 2 * given)
    count = max(math.ceil(2 * math.log10(LARGEST_LOAD_F / first)), 0) + 1
    loads = [given, *np.geomspace(first, max(LARGEST_LOAD_F, first), count).tolist()]
    tried, found = {farads: _stable(state, farads, sources) for farads in loads}, {}
    for name in sources:
        while True:
            bad = min((farads for farads in tried if not tried[farads][name]), default=math.inf)
            good = max((farads for farads in tried if farads < bad), default=0.0)
            if bad in (given, math.inf) or bad <= max(_WITHIN * good, _LEAST_LOAD_F / 10):
                break
            between = math.sqrt(good * bad) or bad / 4
            tried[between] = _stable(state, between, sources)
        found[name] = good
    return load_reading(found, f"{PERIODIC}, to within {_WITHIN - 1:.0%}")
