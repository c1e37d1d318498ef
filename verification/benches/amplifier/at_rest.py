"""What the input draws at rest."""

import math

from verification.benches.bench import Reading, bench, metrics
from verification.sim.analyses import spot
from verification.sim.testbench import Testbench


@bench(gives=["input_a", "input_f"])
def input_at_rest(tb: Testbench) -> Reading:
    """The direct current into the first input, and its capacitance, with any clock held."""
    if not tb.dut.inputs:
        return Reading(error=f"{tb.dut.netlist.name} needs a pin of role input")
    net, hertz = tb.dut.inputs[0], tb.conditions.zin_hz
    (plot,) = tb.run(tb.deck("input_at_rest"), spot(hertz))
    node = tb.dut.node(net)
    admittance = complex(-plot[f"i(v{node})"][0] / plot[node][0])
    farads = admittance.imag / (2 * math.pi * hertz)
    current = metrics("operating point", input_a=tb.op.currents[net])
    return Reading(current | metrics("AC analysis", input_f=farads))
