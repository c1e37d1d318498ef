"""A corner sweep against one ngspice start per point on the whole library, one process each.

python -m benchmarks.corner_sweep [POINTS]
"""

import resource
import sys
import time

from tests.verification.sim.circuits import neutralised_buffer, on_full_library
from topologies.conditions import Conditions
from verification.sim.dut import Dut
from verification.sim.points import corner_points
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise


def cpu_seconds() -> float:
    """The processor time of this process and of the programs that it has run."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def main() -> None:
    """Both sides find the operating point and sweep the input, and their answers are compared."""
    dut, conditions = Dut.of(neutralised_buffer()), Conditions()
    points = corner_points(conditions)
    benches = ("power", "gain", "impedance")
    characterise(dut, benches=benches)  # imports are no part of either side
    start = cpu_seconds()
    results = characterise(dut, conditions, points, benches=benches)
    ours = (cpu_seconds() - start) / len(points)
    sample = results[:: max(len(points) // int(sys.argv[1]), 1)] if sys.argv[1:] else results
    theirs, worst, false = 0.0, 0.0, 0
    for result in sample:
        tb = Testbench(dut, conditions, result.point)
        start = cpu_seconds()
        op, _, ac = on_full_library(tb, "op", "ac dec 20 1e-5 1e9", "ac lin 1 1k 1k")
        theirs += (cpu_seconds() - start) / len(sample)
        if abs(op["out"][0] - tb.level("out")) > 0.1:  # a buffer's output follows its input
            false += 1
            continue
        full = {"supply_a": -op["i(vvdd)"][0], "zin_ohm": 1 / abs(ac["i(vvin)"][0])}
        worst = max(worst, *(abs(result.values[key] / value - 1) for key, value in full.items()))
    print(f"neuroamp      {ours:.3f} CPU s a point, {len(points)} points")
    print(f"full library  {theirs:.3f} CPU s a point, {len(sample)} points")
    print(f"ratio {theirs / ours:.0f}; supply current and |Z| differ by at most {worst:.3%}")
    print(f"false operating points on the full library, left out of that comparison: {false}")


if __name__ == "__main__":
    main()
