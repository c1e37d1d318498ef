"""Export presets as macros, and compare each LEF, as KLayout reads it, with its GDS.

    python -m benchmarks.macros [PRESET ...]

Only the views are made. `neuroamp tapeout` adds the run and sign-off.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from flows.design.loading import load_design
from flows.packaging.job import Job
from flows.packaging.macro import Macro
from flows.pipeline.plan import Means
from flows.runs.run_folder import cache_folder
from topologies.amplifiers.catalogue import PRESETS
from verification.signoff.lef import lef_faults


def main(names: list[str]) -> int:
    """Print each preset's verdict, and give the number that disagree."""
    failed = 0
    for name in names:
        with TemporaryDirectory() as scratch:
            folder, macro = Path(scratch), Macro(load_design(name))
            gds = macro.draw(Job(folder, folder, Means(cache_folder(True))))
            faults = lef_faults(gds, macro.write_views(gds, folder))
        print(f"{name}: {'; '.join(faults) or 'the LEF agrees with the GDS'}", flush=True)
        failed += bool(faults)
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(PRESETS)))
