"""The size and CPU time of recording chips with pads, and what the checks find in them.

python -m benchmarks.chips [CHANNELS...] [--preset NAME] [--signoff]
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import flows
from layouts import lay_out
from tests.layouts.checked import faults
from verification.signoff import run_signoff


def main() -> None:
    """Print a line for each number of channels."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channels", nargs="*", type=int, default=[32])
    parser.add_argument("--preset", default="lcn")
    parser.add_argument("--signoff", action="store_true", help="run the shuttle's deck and Magic")
    given = parser.parse_args()
    for count in given.channels:
        settings = ["standalone=true", "pads=true", f"channels={count}"]
        chip, start = (
            flows.circuit_of(flows.load_design(given.preset, settings)),
            time.process_time(),
        )
        with TemporaryDirectory() as folder:
            gds = (layout := lay_out(chip)).write_gds(Path(folder, "chip.gds"))
            seconds, spice = time.process_time() - start, gds.with_suffix(".spice")
            spice.write_text(f"* schematic\n{chip.spice()}", encoding="utf-8")
            found = faults(gds, spice)
            checks = run_signoff(gds, spice).checks if given.signoff else {}
            found += [
                f"{name}: {c.message or c.status}"
                for name, c in checks.items()
                if c.status != "pass"
            ]
        short, long = sorted(layout.size_um)
        size = f"{short:.0f} × {long:.0f} µm, an aspect ratio of {long / short:.2f}"
        print(
            f"{count} channels, {size}, {seconds:.0f} s: {'; '.join(found) or 'clean'}", flush=True
        )


if __name__ == "__main__":
    main()
