"""Finding the boost of a clocked channel as a lab would."""

from functools import cache

import numpy as np

from verification.benches.bench import CLOCKED, Feature, Reading, bench
from verification.benches.channel.trimming import TRIM_FIGURES, search, trimmed_field, with_strays
from verification.benches.clocked.response import LOWEST_HZ, PERIODIC, oscillates, sweep
from verification.periodic.rig import Rig
from verification.periodic.steady import Steady, shoot, steady
from verification.sim.testbench import Testbench

#: The resistor that the generator drives each input through, Ω. No code oscillates behind it.
SERIES_OHMS = 22e6


@bench(gives=TRIM_FIGURES, needs=CLOCKED | Feature.REGISTER, smooth=False)
def trim(tb: Testbench) -> Reading:
    """Find the highest code at which a series resistor does not raise the gain."""
    if not (field := trimmed_field(tb.dut)):
        return Reading()
    rest, c = tb.shared(steady), tb.conditions

    @cache
    def at(code: int) -> Steady:
        if code == field.default and not c.stray_f:
            return rest
        dut = with_strays(tb.dut, c.stray_f).trimmed(**{field.name: code})
        other = Testbench(dut, c, tb.point, tag=f"trim_{code}")
        other.decks = tb.decks
        return shoot(Rig(other), rest.start)

    def admittance(code: int) -> complex:
        return at(code).response(np.array([c.zin_hz]))[1][0]

    method = f"{PERIODIC} at each code tried, behind {SERIES_OHMS / 1e6:g} MΩ"
    code, reading = search(tb, field, admittance, SERIES_OHMS, method)
    f = sweep(rest, LOWEST_HZ, 8)
    y = len(rest.rig.inputs) * at(code).response(f)[1]
    reading.failures = [
        f"with {field.name} {code} it oscillates behind the {electrode.name} electrode"
        for electrode in c.electrodes
        if oscillates(f, y, electrode)
    ]
    return reading
