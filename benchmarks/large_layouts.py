"""The time and shape of layouts of 1000 devices: python -m benchmarks.large_layouts [DEVICES]."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from layouts import lay_out
from tests.layouts.checked import faults
from tests.layouts.large import inverters, otas
from tests.pdk_cells.random_blocks import random_circuit


def main(devices: int) -> None:
    """Print each kind's CPU time, also as a ratio to that of a tenth as many devices."""
    kinds = {"inverters": inverters, "OTAs": otas, "random": lambda n: random_circuit(1, n)}
    lay_out(inverters(4))  # so that nothing is left to compile
    for name, build in kinds.items():
        seconds = []
        for count in (devices // 10, devices):
            start = time.process_time()
            layout = lay_out(circuit := build(count))
            seconds.append(time.process_time() - start)
        with TemporaryDirectory() as folder:
            found = faults(layout.write_gds(Path(folder, "large.gds")), circuit.netlist())
        size = "{:.0f} × {:.0f} µm".format(*layout.size_um)
        took = f"{seconds[1]:.0f} s, {seconds[1] / seconds[0]:.1f} times a tenth as many"
        print(f"{name}: {size}, {took}; {'; '.join(found) or 'clean'}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
