"""What the input draws at rest."""

import math

from verification.benches.bench import Metric, Reading, bench
from verification.benches.spectra import spot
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
    return Reading(
        {
            "input_a": Metric(tb.op.currents[net], "A", "Input current", "operating point"),
            "input_f": Metric(farads, "F", "Capacitance of one input", "AC analysis"),
        }
    )
