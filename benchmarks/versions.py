"""Commands of this version of neuroamp, and of another in its history, with their cost."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

HERE = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Done:
    """A command's JSON, its times with those of all that it started, and its largest process."""

    result: dict[str, Any]
    wall_s: float
    cpu_s: float
    gigabytes: float


def checked_out(commit: str, folder: Path) -> Path:
    """The files of a commit, in a new folder. They run on this version's libraries."""
    folder.mkdir()
    files = subprocess.run(["git", "archive", commit], cwd=HERE, capture_output=True, check=True)
    subprocess.run(["tar", "x"], cwd=folder, input=files.stdout, check=True)
    return folder


def neuroamp(source: Path, *arguments: str | Path, cache: Path | None = None) -> Done:
    """Run a command of the version in some folder. A failed check is still a run."""
    command = [sys.executable, "-c", "from flows.cli import main; main()", *arguments, "--json"]
    command += [] if cache else ["--no-cache"]
    env = os.environ | {"PYTHONPATH": str(source), "NEUROAMP_CACHE": str(cache or "")}
    with TemporaryFile() as out, TemporaryFile() as err:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=source, env=env, stdout=out, stderr=err)
        _, status, used = os.wait4(process.pid, 0)
        wall_s, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode not in (0, 1):
            raise SystemExit(f"{source.name}: {err.read().decode()[-300:]}")
        return Done(json.load(out), wall_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 1e6)


def warm_up(source: Path, folder: Path) -> None:
    """Have a version compile its router and its solver, which happens once for each install."""
    neuroamp(source, "run", "capacitive-feedback-ota", "--bench=power", "-o", folder)
