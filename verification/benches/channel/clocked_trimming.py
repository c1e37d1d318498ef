"""Finding the boost of a clocked channel as a lab would."""

from functools import cache

import numpy as np

from verification.benches.bench import CLOCKED, Feature, Reading, bench
from verification.benches.channel.trimming import TRIM_FIGURES, search, trimmed_field, with_strays
from verification.benches.clocked.response import LOWEST_HZ, PERIODIC, oscillates, sweep
from verification.periodic.rig import Rig
from verification.periodic.steady import TOLERANCE_V, Steady, shoot, steady
from verification.sim.testbench import Testbench
from verification.sim.wires import net_of

#: The resistor that the generator drives each input through, Ω. No code oscillates behind it.
SERIES_OHMS = 22e6


def _switched_by(tb: Testbench, latches: set[str]) -> set[str]:
    """The nodes that move with some latches. Held where they were, they would kick the rest."""
    free, moved = {*tb.free_nodes}, latches
    fets = [[*map(net_of, device.nodes[:3])] for device in tb.devices if device.kind == "m"]
    while more := {end for d, g, s in fets if g in moved for end in (d, s)} & free - moved:
        moved = moved | more
    return {node for node in free if net_of(node) in moved}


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
        other = Testbench(dut, c, tb.point, tag=f"trim_{code}", like=tb)
        other.decks = tb.decks
        moved = (net for net, volts in dut.expected.items() if volts != tb.dut.expected.get(net))
        switched = _switched_by(tb, {*map(dut.node, moved)})
        guess = {node: volts for node, volts in rest.start.items() if node not in switched}
        return shoot(Rig(other), guess, aim_v=TOLERANCE_V)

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
