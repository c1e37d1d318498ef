"""The area and CPU time of blocks of standard cells: python -m benchmarks.logic."""

import math
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from layouts import lay_out
from tests.layouts.checked import faults
from tests.layouts.logic import PORT, cells_um2, chained_ports, circuit_in, random_logic


def main() -> None:
    """Print a line for a serial port, and for five of them in a chain."""
    with TemporaryDirectory() as folder:
        spice = Path(folder, "logic.spice")
        spice.write_text(random_logic(0, 3))
        lay_out(circuit_in(spice))  # so that nothing is left to compile
        for text in (PORT.read_text(), chained_ports(5)):
            spice.write_text(text)
            start = time.process_time()
            layout = lay_out(circuit := circuit_in(spice))
            seconds, ratio = (
                time.process_time() - start,
                math.prod(layout.size_um) / cells_um2(circuit),
            )
            found = "; ".join(faults(layout.write_gds(spice.with_suffix(".gds")), spice)) or "clean"
            print(
                f"{len(circuit.parts)} cells, {ratio:.2f} of their area, {seconds:.0f} s: {found}"
            )


if __name__ == "__main__":
    main()
