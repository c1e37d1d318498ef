"""What a run of an array of `lcn` costs with 16, 160 and 256 channels.

    python -m benchmarks.array_scaling

Each size is a process of its own with an empty cache, and time is CPU time with ngspice's included.
Of the channel's own benches only one is run: they cost the same at every size.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

_RUN = ["run", "lcn", "--no-report", "--jobs", "1", "--bench", "power"]


def measure(channels: int, folder: Path) -> tuple[float, float]:
    """Run one size, print its figures, and give its CPU seconds and peak megabytes."""
    program = [sys.executable, "-c", "from flows.cli import main; main()"]
    out = folder / str(channels)
    command = [*program, *_RUN, "--set", f"channels={channels}", "-o", str(out)]
    cached = os.environ | {"NEUROAMP_CACHE": str(folder / f"cache{channels}")}
    _, _, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL, env=cached).pid, 0)
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    results = json.loads((out / "results.json").read_text(encoding="utf-8"))
    checks = {key: results["checks"][key]["status"] for key in ("drc", "lvs", "array", "spread")}
    figures = {key: f"{value:.4g}" for key, value in results["metrics"]["layout"].items()}
    print(
        f"{channels} channels: {seconds:.0f} CPU s, {megabytes:.0f} MB, {results['area_mm2']} mm²"
    )
    print(f"  pitch {results['array']['pitch_um']} µm, {checks}\n  {figures}", flush=True)
    return seconds, megabytes


def main() -> None:
    """Print each size, and then the ratios."""
    with TemporaryDirectory() as scratch:
        few, many, _ = (measure(channels, Path(scratch)) for channels in (16, 160, 256))
    print(f"160 over 16: {many[0] / few[0]:.2f} in time, {many[1] / few[1]:.2f} in memory")


if __name__ == "__main__":
    main()
