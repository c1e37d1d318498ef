"""How many seeded random circuits and cells come out clean: python -m benchmarks.random_layouts."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from layouts import lay_out
from pdk_cells.common.errors import NeuroampError
from pdk_cells.generators.block_layout import draw
from tests.layouts.checked import faults
from tests.pdk_cells.random_blocks import KINDS, random_block, random_circuit

SEEDS = 50


def main(kinds: list[str]) -> None:
    """Print each failure and each kind's score."""
    with TemporaryDirectory() as folder:
        for kind in kinds or ["circuit", *KINDS]:
            clean = 0
            for seed in range(SEEDS):
                try:
                    if kind == "circuit":
                        cell_layout = lay_out(random_circuit(seed)).cell_layout
                    else:
                        cell_layout = draw(*random_block(kind, seed))
                    found = faults(
                        cell_layout.write_gds(Path(folder, "test.gds")), cell_layout.netlist
                    )
                except NeuroampError as error:
                    found = [f"refused: {error}"]
                clean += not found
                if found:
                    print(f"  {kind} {seed}: {'; '.join(found)}", flush=True)
            print(f"{kind}: {clean} of {SEEDS} clean", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
