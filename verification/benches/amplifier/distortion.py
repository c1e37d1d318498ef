"""Harmonic distortion, the largest usable input, and dynamic range."""

import math

import numpy as np

from verification.benches.amplifier.closed_loop import loop_words, unless_unstable
from verification.benches.amplifier.noise import band_spectrum, input_rms
from verification.benches.amplifier.response import response
from verification.benches.bench import STATIC, Cost, Curve, Reading, bench, metrics
from verification.benches.spectra import hz
from verification.sim import analyses
from verification.sim.testbench import OUT, Testbench

ONE_PERCENT_DB = -40.0


def harmonics(t: np.ndarray, volts: np.ndarray, hertz: float, count: int = 9) -> np.ndarray:
    """The amplitudes of a tone and its harmonics, fitted together with any slow drift."""
    phases = 2 * np.pi * hertz * np.outer(t, np.arange(1, count + 1))
    drift = np.vander((t - t.mean()) * hertz, 3)
    basis = np.hstack([np.cos(phases), np.sin(phases), drift])
    weights = np.sqrt(np.gradient(t))
    fit = np.linalg.lstsq(basis * weights[:, None], volts * weights, rcond=None)[0]
    return np.hypot(fit[:count], fit[count : 2 * count])


def thd_db(tb: Testbench, vpp: float, name: str) -> float:
    """Drive a sine, wait for the band's upper corner to settle, and fit two periods."""
    hertz = tb.conditions.thd_hz or tb.conditions.gain_hz
    corner = None if tb.conditions.open_loop else tb.shared(response).high_hz
    wait = min(math.ceil(2 * hertz / (corner or math.inf)) + 1, 50) / hertz
    deck = tb.deck(name, signal=f"dc 0 sin(0 {vpp / 2:.6g} {hertz:.12g})", transient=True)
    deck.options["reltol"], deck.rated = 1e-5, vpp <= tb.conditions.thd_vpp
    step = 1 / hertz / 128
    transient = analyses.tran(wait + 2 / hertz, step_s=step, max_step_s=step, kept_from_s=wait)
    (plot,) = tb.run(deck, transient)
    tone, *rest = harmonics(plot.x, plot[OUT], hertz)
    return 20 * math.log10(max(math.hypot(*rest), 1e-30) / max(tone, 1e-30))


@bench(
    gives=["thd_db", "input_range_vpp", "dynamic_range_db"],
    needs=STATIC,
    cost=Cost.SLOW,
    swept=False,
)
@unless_unstable
def distortion(tb: Testbench) -> Reading:
    """THD at the test swing; then the swing at which it reaches 1%, set against the noise."""
    tb.require_amplifier()
    vpp, where = tb.conditions.thd_vpp, hz(tb.conditions.thd_hz or tb.conditions.gain_hz)
    found = {vpp: thd_db(tb, vpp, "distortion")}
    largest, usable = 2 * (tb.supply_v or 1), None
    gain = 1 if tb.conditions.open_loop else abs(tb.shared(response).gain) or 1
    clipping = 0.75 * len(tb.dut.outputs) * (tb.supply_v or 1) / gain
    for _ in range(13):
        over = min((v for v, thd in found.items() if thd > ONE_PERCENT_DB), default=math.inf)
        usable = max((v for v in found if v < over), default=None)
        if usable is None:
            trial = over / 3
        elif over == math.inf:
            trial = min(usable * min(10 ** ((-34 - found[usable]) / 40), 10), largest)
            # Deep clipping takes long to simulate and says little, so its onset is tried first.
            trial = min(trial, clipping) if usable < 0.99 * clipping else trial
        else:
            share = (ONE_PERCENT_DB - found[usable]) / (found[over] - found[usable])
            if over / usable < 1.06:
                usable *= (over / usable) ** share
                break
            trial = usable * (over / usable) ** min(max(share, 0.25), 0.75)
        if trial in found:
            break
        found[trial] = thd_db(tb, trial, "distortion_range")
    floor = input_rms(tb, tb.shared(band_spectrum).honest)
    span = 20 * math.log10(usable / math.sqrt(8) / floor) if usable and floor else None
    method = f"transient, harmonics 2 to 9{loop_words(tb)}"
    swings = sorted(found)
    lines = {"THD": [found[swing] for swing in swings]}
    return Reading(
        metrics(method, f" at {vpp * 1e3:g} mVpp, {where}", thd_db=found[vpp])
        | metrics(method, input_range_vpp=usable)
        | metrics("1% THD over the noise", dynamic_range_db=span),
        {"distortion": Curve("Distortion", "Input (V p-p)", "THD (dB)", swings, lines)},
    )
