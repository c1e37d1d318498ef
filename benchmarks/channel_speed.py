"""The CPU time of standalone channels, beside that of another version of neuroamp.

    python -m benchmarks.channel_speed COMMIT [PRESET...] [--bench NAME]

Each version makes a whole run of each preset's channel, with an empty cache. With `--bench` it runs
that bench at all its corners instead, on a layout that it has drawn and extracted before. The
versions may differ in how many corners they have, so that ratio is for each corner.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.versions import HERE, Done, checked_out, neuroamp, warm_up
from topologies.amplifiers.catalogue import PRESETS


def timed(source: Path, preset: str, bench: str | None) -> Done:
    """One version's run of one channel."""
    with TemporaryDirectory() as name:
        command = ("run", preset, "--set=standalone=true", "--jobs=1", "-o", Path(name, "run"))
        if not bench:
            return neuroamp(source, *command)
        neuroamp(source, *command, "--bench=power", cache=Path(name, "cache"))
        swept = (f"--bench={bench}", "--corners", "--no-report")
        return neuroamp(source, *command, *swept, cache=Path(name, "cache"))


def points(done: Done) -> int:
    """How many corners a run had, or one."""
    return len(done.result["checks"].get("corners", {}).get("points", [None]))


def main() -> None:
    """Print a line for each channel."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("presets", nargs="*", default=[n for n in PRESETS if PRESETS[n].channel])
    parser.add_argument("--bench")
    given = parser.parse_args()
    with TemporaryDirectory() as name:
        sources = checked_out(given.commit, Path(name, "other")), HERE
        for number, source in enumerate(sources):
            warm_up(source, Path(name, f"warm{number}"))
        for preset in given.presets:
            theirs, ours = (timed(source, preset, given.bench) for source in sources)
            times = f"{ours.cpu_s:6.0f} CPU s against {theirs.cpu_s:6.0f}"
            ratio = theirs.cpu_s / points(theirs) / (ours.cpu_s / points(ours))
            times += f", at {points(ours)} and {points(theirs)} points" if given.bench else ""
            print(f"{preset:22}{times}: {ratio:.1f} times as fast, in {ours.gigabytes:.1f} GB")
            sys.stdout.flush()


if __name__ == "__main__":
    main()
