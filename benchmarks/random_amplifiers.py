"""Lay out random sizings of the capacitively coupled amplifiers, and check DRC and LVS.

python -m benchmarks.random_amplifiers [--count 10] [--first 0] [PRESET]...
"""

import argparse
import sys
import tempfile
from pathlib import Path

from layouts import lay_out
from pdk_cells.common.errors import NeuroampError
from tests.topologies.random_sizings import AMPLIFIERS, random_sizing
from verification.drc import run_drc
from verification.lvs import run_lvs


def faults(name: str, seed: int, gds: Path) -> list[str]:
    """What is wrong with one sizing."""
    preset = AMPLIFIERS[name]
    try:
        circuit = preset.build(random_sizing(preset, seed))
        lay_out(circuit).write_gds(gds)
        drc, lvs = run_drc(gds), run_lvs(gds, circuit.netlist())
    except NeuroampError as error:
        return [str(error)]
    checks = (("DRC", drc.status, drc.violations), ("LVS", lvs.status, lvs.mismatches))
    return [f"{name} {status}: {found[:3]}" for name, status, found in checks if status != "pass"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=list(AMPLIFIERS))
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    if unknown := set(options.presets) - set(AMPLIFIERS):
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(AMPLIFIERS)}")
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first, options.first + options.count):
            for name in options.presets:
                found = faults(name, seed, Path(folder, "layout.gds"))
                print(f"{name} {seed}: {'; '.join(found) or 'clean'}", flush=True)
                failed += bool(found)
    print(f"{failed} of {options.count * len(options.presets)} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
