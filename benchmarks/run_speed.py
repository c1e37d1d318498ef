"""The wall time of a cold run, beside that of another version of neuroamp.

    python -m benchmarks.run_speed COMMIT DESIGN...

COMMIT is taken from this clone's history. Neither version uses its cache.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.versions import HERE, checked_out, neuroamp, warm_up


def main(commit: str, designs: list[str]) -> bool:
    """Print each pair of times, and say whether all of ours are at most half."""
    ratios = []
    with TemporaryDirectory() as name:
        other = checked_out(commit, Path(name, "other"))
        folders = {other: Path(name, "theirs"), HERE: Path(name, "ours")}
        for source, out in folders.items():
            warm_up(source, out)
        for i, design in enumerate(designs):
            given = Path(design).resolve() if Path(design).is_file() else design
            theirs, ours = (
                neuroamp(source, "run", given, "-o", f"{out}{i}").wall_s
                for source, out in folders.items()
            )
            ratios.append(ours / theirs)
            times = f"{ours:5.0f} s against {theirs:5.0f} s"
            print(f"{Path(design).stem:24}{times}: {ratios[-1]:.2f} (aim: 0.5)", flush=True)
    return max(ratios) <= 0.5


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    raise SystemExit(not main(sys.argv[1], sys.argv[2:]))
