"""What should not reach the output: common mode, supply ripple, offset and the solver's gmin."""

import numpy as np

from topologies.circuit import Role
from verification.benches.amplifier.noise import noise
from verification.benches.amplifier.response import gain, impedance, power, response
from verification.benches.bench import STATIC, Cost, Curve, Metric, Reading, bench
from verification.benches.spectra import db, hz, spot
from verification.sim.testbench import COMMON, OUT, SIGNAL, Testbench

#: A perfectly balanced circuit leaves only rounding, so no ratio is given as more than this.
CEILING_DB = 200.0
GMIN_TOLERANCE = 0.01


@bench(gives=["cmrr_db", "psrr_db"], needs=STATIC, cost=Cost.QUICK)
def rejection(tb: Testbench) -> Reading:
    """The gain over the gain from both inputs together, and from the worst supply."""
    tb.require_amplifier()
    sources = [("signal", SIGNAL)] + [("cmrr", COMMON)] * (len(tb.dut.inputs) == 2)
    sources += [("psrr", f"v{tb.dut.node(pin)}") for pin in tb.dut.named(Role.SUPPLY)]
    hertz, commands = tb.conditions.gain_hz, []
    for _, source in sources:
        drive = f"alter @{source}[acmag]"
        commands += [f"{drive}=1", spot(hertz), "ac dec 5 0.1 1e6", f"{drive}=0"]
    plots = tb.run(tb.deck("rejection", signal="dc 0 ac 0"), *commands)
    levels = [
        db(np.concatenate([plots[i][OUT], plots[i + 1][OUT]])) for i in range(0, len(plots), 2)
    ]
    ratios: dict[str, np.ndarray] = {}
    for (key, _), level in zip(sources[1:], levels[1:], strict=True):
        ratios[key] = np.minimum(levels[0] - level, ratios.get(key, CEILING_DB))
    ideal = tb.dut.named(Role.BIAS, Role.REFERENCE)
    method = "AC analysis" + ", ideal bias current and references" * bool(ideal)
    reading = Reading()
    for key, ratio in ratios.items():
        label = f"{key.upper()} at {hz(hertz)}"
        reading.metrics[f"{key}_db"] = Metric(ratio[0], "dB", label, method)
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
    reading = Reading({"offset_v": Metric(error / (through or np.nan), "V", "Offset", method)})
    if not tb.conditions.open_loop:
        reading.metrics["output_offset_v"] = Metric(error, "V", "Offset at the output", method)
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
            a, b = (10 ** (a / 20), 10 ** (b / 20)) if key.endswith("_db") else (a, b)
            changes[key] = abs(a - b) / max(abs(a), abs(b), 1e-300)
    change, key = max((change, key) for key, change in changes.items())
    label, method = "Largest change with gmin", f"gmin of {tb.gmin:g} S against {other.gmin:g} S"
    reading = Reading({"gmin_change_pct": Metric(100 * change, "%", label, method)})
    if change > GMIN_TOLERANCE:
        reading.failures.append(f"{key} moves by {change:.1%} with gmin, so it can't be trusted")
    return reading
