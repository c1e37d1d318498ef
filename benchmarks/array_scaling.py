"""What a whole run of an array costs, by its number of channels.

    python -m benchmarks.array_scaling [CHANNELS ...]

Each size is a process of its own with no cache. Time is CPU time, ngspice's included.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

#: The channel's own benches cost the same at every size, so they would only flatter the ratio.
_RUN = ["run", "lcn", "--no-cache", "--no-report", "--jobs", "1", "--bench", "power"]


def measure(channels: int) -> tuple[float, float, dict]:
    """CPU seconds, peak megabytes and the results of one run."""
    with TemporaryDirectory() as folder:
        program = [sys.executable, "-c", "from flows.cli import main; main()"]
        command = [*program, *_RUN, "--set", f"channels={channels}", "-o", folder]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, _, usage = os.wait4(child.pid, 0)
        results = json.loads(Path(folder, "results.json").read_text(encoding="utf-8"))
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, results


def main(sizes: list[int]) -> None:
    """Print a row for each size, with its cost over that of the first."""
    first = None
    print("channels  CPU s  ratio     MB  ratio  DRC   LVS   crosstalk dB  drop µV  mm²")
    for channels in sizes:
        seconds, megabytes, results = measure(channels)
        first = first or (seconds, megabytes)
        checks, figures = results["checks"], results["metrics"]["layout"]
        print(
            f"{channels:8} {seconds:6.0f} {seconds / first[0]:6.2f} {megabytes:6.0f} "
            f"{megabytes / first[1]:6.2f}  {checks['drc']['status']:5} {checks['lvs']['status']:5} "
            f"{figures['crosstalk_db']:12.1f} {figures['supply_drop_v'] * 1e6:8.0f}  "
            f"{results['area_mm2']:.3f}",
            flush=True,
        )


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [16, 160, 256])
