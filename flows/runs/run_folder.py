"""A run's folder. Its files are made aside and moved in only when all are whole.

A run works in `.unfinished`, and is done the moment that is renamed `.finished`. If it is killed
while it then moves its files in, whoever opens the folder next moves in the rest.
"""

import contextlib
import fcntl
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from platformdirs import user_cache_path

from flows.runs.overwrite import RESULTS, last_run
from pdk_cells.common.errors import InputError
from verification.common.disk import writing_in

REPORT = "report.html"
#: The folder for the files of the cell that an array repeats.
CHANNEL = "channel"
_WORKING, _DONE, _STALE = ".unfinished", ".finished", ".stale.json"


def default_cache() -> Path:
    """Where results are kept between runs: `NEUROAMP_CACHE`, or the user's cache folder."""
    return Path(os.environ.get("NEUROAMP_CACHE") or user_cache_path("neuroamp")) / "results"


def cache_folder(cache: str | Path | bool) -> Path | None:
    """The folder that was given, the usual one for `True`, or none for `False`."""
    return (default_cache() if cache else None) if isinstance(cache, bool) else Path(cache)


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A folder to write in. If the block ends well, its files replace the last run's."""
    stage = folder / _WORKING
    with contextlib.ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(_locked(folder))
            _move_in(folder)
            shutil.rmtree(stage, ignore_errors=True)
            stage.mkdir()
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"can't write to the folder {folder}: {cause}") from None
        held.callback(shutil.rmtree, stage, ignore_errors=True)
        held.enter_context(writing_in(folder))
        yield stage
        (stage / _STALE).write_text(json.dumps(_stale(stage, folder)))
        stage.rename(folder / _DONE)
        _move_in(folder)


def recover(folder: Path) -> None:
    """Finish moving in the files of a run that was killed at its very end."""
    if (folder / _DONE).is_dir():
        with _locked(folder):
            _move_in(folder)


def files_in(folder: Path) -> list[str]:
    """The files in a folder and below it, by their paths from it."""
    return sorted(f.relative_to(folder).as_posix() for f in folder.rglob("*") if f.is_file())


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}") from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(lock)


def _stale(stage: Path, folder: Path) -> list[str]:
    """The last run's files that would now pass for this one's. No other file is ever removed."""
    old, new = last_run(folder), files_in(stage)

    def differs(name: str) -> bool:
        return (folder / name).is_file() and (folder / name).read_bytes() != (
            stage / name
        ).read_bytes()

    if RESULTS not in new and not any(name in old and differs(name) for name in new):
        return []
    names = dict.fromkeys((RESULTS, REPORT, *old))
    return [name for name in names if old.get(name) and name not in new]


def _move_in(folder: Path) -> None:
    done = folder / _DONE
    if not done.is_dir():
        return
    new = [name for name in files_in(done) if name != _STALE]
    stale = json.loads((done / _STALE).read_text()) if (done / _STALE).is_file() else []
    # The verdict goes first and comes back last, so that it never stands beside another layout.
    for name in (*(name for name in (RESULTS, REPORT) if name in new), *stale):
        if (file := folder / name).parent.resolve().is_relative_to(folder.resolve()):
            with contextlib.suppress(OSError):
                file.unlink()
                for parent in Path(name).parents[:-1]:
                    (folder / parent).rmdir()
    for name in sorted(new, key=lambda name: (name == RESULTS, name == REPORT)):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (done / name).replace(folder / name)
    shutil.rmtree(done)
