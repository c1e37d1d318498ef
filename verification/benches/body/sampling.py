"""The noise that a converter finds, with no filter but the amplifier's own band."""

from verification.benches.amplifier.noise import whole_noise
from verification.benches.amplifier.surroundings import by_electrode
from verification.benches.bench import STATIC, Reading, bench
from verification.sim.testbench import Testbench


@bench(gives=["sampled_noise_vrms", "electrode_{}_sampled_noise_vrms"], needs=STATIC, swept=False)
def sampled_noise(tb: Testbench) -> Reading:
    """Sampling folds all of the output's noise into the band, whatever the rate."""
    tb.require_amplifier()
    if tb.conditions.open_loop or not tb.conditions.electrodes:
        return Reading()
    found = {
        each.name: whole_noise(tb, tb.variant(f"sampled_{each.name}", electrode=each))
        for each in tb.conditions.electrodes
    }
    method = "noise analysis at the physical floor, at every frequency, contacts included"
    return by_electrode(
        found, "sampled_noise_vrms", method, worst=max(found, key=found.__getitem__)
    )
