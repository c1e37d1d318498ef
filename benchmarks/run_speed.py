"""The wall time of a cold run, beside that of another version of neuroamp.

    python -m benchmarks.run_speed COMMIT DESIGN...

COMMIT is taken from this clone's history, and runs on the same libraries. Each version first
compiles its router and its solver, which happens once for each install. Neither uses its cache.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parents[1]


def seconds(source: Path, *arguments: str | Path) -> float:
    """How long a command of the version in some folder takes. A failed check is still a run."""
    command = [sys.executable, "-c", "from flows.cli import main; main()", *arguments]
    start = time.perf_counter()
    done = subprocess.run(
        command, cwd=source, env=os.environ | {"PYTHONPATH": str(source)}, capture_output=True
    )
    if done.returncode > 1:
        raise SystemExit(f"{source.name}: {done.stderr.decode()[-300:]}")
    return time.perf_counter() - start


def main(commit: str, designs: list[str]) -> bool:
    """Print each pair of times, and say whether all of ours are at most half."""
    ratios = []
    with TemporaryDirectory() as name:
        (other := Path(name, "other")).mkdir()
        files = subprocess.run(
            ["git", "archive", commit], cwd=HERE, capture_output=True, check=True
        )
        subprocess.run(["tar", "x"], cwd=other, input=files.stdout, check=True)
        folders = {other: Path(name, "theirs"), HERE: Path(name, "ours")}
        for source, out in folders.items():
            seconds(
                source, "run", "capacitive-feedback-ota", "--bench=power", "--no-cache", "-o", out
            )
        for i, design in enumerate(designs):
            given = Path(design).resolve() if Path(design).is_file() else design
            theirs, ours = (
                seconds(source, "run", given, "--no-cache", "-o", f"{out}{i}")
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
