"""A run's folder. Its files are made aside and moved in only when all are whole."""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from pdk_cells.errors import InputError


def default_cache() -> Path:
    """Where results are kept between runs: `NEUROAMP_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("NEUROAMP_CACHE") or user_cache_path("neuroamp")) / "results"


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A folder to write in. If the block ends well, its files replace those in `folder`."""
    stage = folder / ".unfinished"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"can't write to {folder}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}") from None
        except OSError:
            pass  # some network file systems have no locks
        shutil.rmtree(stage, ignore_errors=True)
        try:
            stage.mkdir()
        except OSError as error:
            raise InputError(f"can't write to {folder}: {error.strerror}") from None
        try:
            yield stage
            _publish(stage, folder)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    finally:
        os.close(lock)


def _publish(stage: Path, folder: Path) -> None:
    files = [file.relative_to(stage) for file in stage.rglob("*") if file.is_file()]
    # What an earlier run made from another layout must not pass for this one's.
    for gds in (file for file in files if file.suffix == ".gds"):
        old, home = folder / gds, (folder / gds).parent
        if old.is_file() and old.read_bytes() != (stage / gds).read_bytes():
            stale = [old.with_suffix(".pex.spice"), *home.glob("benches/layout_*.cir")]
            stale += [home / name for name in ("results.json", "report.html", "layout.png")]
            for file in stale:
                if file.relative_to(folder) not in files:
                    file.unlink(missing_ok=True)
    for file in sorted(files, key=lambda file: file.name == "results.json"):
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (stage / file).replace(folder / file)
