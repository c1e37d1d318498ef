"""Running one deck through ngspice and reading what it wrote."""

import errno
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from pdk_cells.common.errors import ToolError
from verification.common.cores import stop_if_abandoned
from verification.common.disk import writing_in

OLDEST_VERSION = 39
_TROUBLE = re.compile(r"^.*(?:error|aborted|too small|singular|fatal).*$", re.I | re.M)


class SimulationError(ToolError):
    """ngspice gave no answer, or one that can't be trusted."""


class SimulationTimeout(SimulationError):
    """ngspice was stopped because it took too long."""


@dataclass(frozen=True)
class Plot:
    """The vectors of one analysis. A node's voltage goes by the node's bare name."""

    name: str
    vectors: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "0":
            return np.zeros_like(next(iter(self.vectors.values())))
        try:
            return self.vectors[name.lower()]
        except KeyError:
            raise SimulationError(f"ngspice's {self.name} holds no vector {name}") from None

    @property
    def x(self) -> np.ndarray:
        """The time, frequency or swept value."""
        return next(iter(self.vectors.values())).real


def program() -> str:
    """The path of ngspice."""
    if path := shutil.which("ngspice"):
        return path
    raise ToolError("ngspice is not installed; on Debian run: sudo apt install ngspice")


def version() -> str:
    """ngspice's version and build date."""
    return _version(program())


@cache
def _version(path: str) -> str:
    banner = _execute([path, "--version"], None, 60).stdout
    found = re.search(r"ngspice-(\d+)\S*", banner)
    if not found or int(found[1]) < OLDEST_VERSION:
        raise ToolError(f"{path} is not ngspice {OLDEST_VERSION} or later")
    built = re.search(r"Creation Date: (.*)", banner)
    return f"{found[0]} ({' '.join(built[1].split())})" if built else found[0]


def run_deck(deck: str, timeout_s: float = 600) -> tuple[list[Plot], str]:
    """Run a deck in an empty folder. Gives the plots of the raw files it wrote, and its log."""
    stop_if_abandoned()
    with tempfile.TemporaryDirectory(prefix="neuroamp-") as folder, writing_in(folder):
        Path(folder, "deck.cir").write_text(deck, encoding="utf-8")
        done = _execute([program(), "-b", "-n", "deck.cir"], folder, timeout_s)
        stop_if_abandoned()  # it may have been killed, which says nothing of the circuit
        if os.strerror(errno.ENOSPC) in done.stdout or _is_full(folder):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), folder)
        if done.returncode or re.search(r"simulation\(s\) aborted|^Error", done.stdout, re.M):
            raise SimulationError(f"ngspice failed: {complaint(done.stdout)}")
        files = sorted(Path(folder).glob("*.raw"))
        return [plot for file in files for plot in read_raw(file.read_bytes())], done.stdout


def _is_full(folder: str) -> bool:
    """ngspice does not always say when it could not write. Some file systems give no size."""
    usage = shutil.disk_usage(folder)
    return usage.used == usage.total > 0


def complaint(log: str) -> str:
    """The lines of a log that say what went wrong."""
    lines = list(dict.fromkeys(" ".join(line.split()) for line in _TROUBLE.findall(log)))
    return "; ".join(lines[:3])[:400] or " ".join(log.split())[-200:] or "it printed nothing"


def _execute(
    command: list[str], folder: str | None, timeout_s: float
) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"OMP_NUM_THREADS": "1", "LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        raise SimulationTimeout(f"ngspice timed out after {timeout_s:g} s") from None
    except OSError as error:
        raise ToolError(f"can't run {command[0]}: {error.strerror}") from None


def read_raw(data: bytes) -> list[Plot]:
    """The plots in a binary raw file."""
    plots, start = [], 0
    while (end := data.find(b"Binary:\n", start)) >= 0:
        head, _, listing = data[start:end].decode(errors="replace").partition("\nVariables:\n")
        fields = dict(line.split(":", 1) for line in head.splitlines() if ":" in line)
        names = _names(listing)
        kind = np.dtype(complex if "complex" in fields["Flags"] else float)
        count = int(fields["No. Points"]) * len(names)
        offset = end + len(b"Binary:\n")
        start = offset + count * kind.itemsize
        if start > len(data):
            raise SimulationError("ngspice's results are cut short; is the disk full?")
        table = np.frombuffer(data, kind, count, offset).reshape(-1, len(names))
        plots.append(Plot(fields["Plotname"].strip(), dict(zip(names, table.T, strict=True))))
    return plots


@lru_cache(maxsize=8)
def _names(listing: str) -> list[str]:
    """Each period of a clocked circuit has the same thousands."""
    return [_plain(line.split()[1]) for line in listing.splitlines()]


def _plain(name: str) -> str:
    wrapped = re.fullmatch(r"v\((.*)\)|i\((@.*)\)", name.lower())
    return wrapped[1] or wrapped[2] if wrapped else name.lower()
