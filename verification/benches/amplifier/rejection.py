"""What should not reach the output: common mode, supply ripple, offset and the solver's gmin."""

import numpy as np

from topologies.circuit import Role
from verification.benches.amplifier.noise import noise
from verification.benches.amplifier.response import gain, impedance, power, response
from verification.benches.bench import STATIC, Cost, Curve, Reading, bench, metric, metrics
from verification.benches.spectra import db, hz
from verification.sim import analyses
from verification.sim.testbench import COMMON, OUT, SIGNAL, Testbench

#: A perfectly balanced circuit leaves only rounding, so no ratio is given as more than this.
CEILING_DB = 200.0
GMIN_TOLERANCE = 0.01


@bench(gives=["cmrr_db", "psrr_db"], needs=STATIC, cost=Cost.QUICK)
def rejection(tb: Testbench) -> Reading:
    """The gain over the gain from both inputs together, and from the worst supply."""
    tb.require_amplifier()
    sources = [("signal", SIGNAL)]
    if len(tb.dut.inputs) == 2:
        sources.append(("cmrr", COMMON))
    sources += [("psrr", f"v{tb.dut.node(pin)}") for pin in tb.dut.named(Role.SUPPLY)]
    hertz, commands = tb.conditions.gain_hz, []
    for _, source in sources:
        commands += analyses.driving(
            source, analyses.spot(hertz), analyses.ac(0.1, 1e6, per_decade=5)
        )
    plots = tb.run(tb.deck("rejection", signal="dc 0 ac 0"), *commands)
    levels = [
        db(np.concatenate([plots[i][OUT], plots[i + 1][OUT]])) for i in range(0, len(plots), 2)
    ]
    ratios: dict[str, np.ndarray] = {}
    for (key, _), level in zip(sources[1:], levels[1:], strict=True):
        ratios[key] = np.minimum(levels[0] - level, ratios.get(key, CEILING_DB))
    method = "AC analysis"
    if tb.dut.named(Role.BIAS, Role.REFERENCE):
        method += ", ideal bias current and references"
    reading = Reading()
    for key, ratio in ratios.items():
        reading.metrics[f"{key}_db"] = metric(f"{key}_db", ratio[0], method, f" at {hz(hertz)}")
    if lines := {key.upper(): ratio[1:] for key, ratio in ratios.items()}:
        axes = ("Frequency (Hz)", "Rejection (dB)")
        reading.curves["rejection"] = Curve("Rejection", *axes, plots[1].x, lines)
    return reading


def output_error(tb: Testbench) -> float:
    """How far the output rests from its level, or two outputs from each other."""
    first, *other = tb.dut.outputs
    rest = tb.op.voltages
    return rest[first] - (rest[other[0]] if other else tb.level(first))


@bench(gives=["offset_v", "output_offset_v"], needs=STATIC, cost=Cost.QUICK)
def offset(tb: Testbench) -> Reading:
    """The output's error at rest, referred to the input."""
    through = 1 if tb.conditions.open_loop else abs(tb.shared(response).gain)
    error, method = output_error(tb), "operating point"
    reading = Reading(metrics(method, offset_v=error / (through or np.nan)))
    if not tb.conditions.open_loop:
        reading.metrics |= metrics(method, output_offset_v=error)
    return reading


@bench(gives=["gmin_change_pct"], needs=STATIC, swept=False, in_a_chip=False)
def gmin(tb: Testbench) -> Reading:
    """Repeat the small-signal benches with ten times the solver's leak: nothing may move."""
    other = tb.variant("gmin", gmin=10 * tb.gmin)
    changes = {}
    for work in (power, gain, impedance, noise):
        ours, theirs = work(tb).metrics, work(other).metrics
        for key in ours.keys() - {"cin_f", "gin_s"}:  # these pass through zero; |Z| holds both
            a, b = ours[key].value or 0, theirs[key].value or 0
            a, b = (10 ** (a / 20), 10 ** (b / 20)) if ours[key].unit == "dB" else (a, b)
            changes[key] = abs(a - b) / max(abs(a), abs(b), 1e-300)
    change, key = max((change, key) for key, change in changes.items())
    method = f"gmin of {tb.gmin:g} S against {other.gmin:g} S"
    reading = Reading(metrics(method, gmin_change_pct=100 * change))
    if change > GMIN_TOLERANCE:
        reading.failures.append(f"{key} moves by {change:.1%} with gmin, so it can't be trusted")
    return reading
