"""Fixtures for any test: a cache that lasts one session, and runs that are made once in it."""

import fcntl
import os
from pathlib import Path

import pytest

import flows


@pytest.fixture(scope="session")
def session_folder(tmp_path_factory):
    """A folder for this session, the same for all of xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session", autouse=True)
def session_cache(session_folder):
    """No test reads or writes the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NEUROAMP_CACHE", str(session_folder / "cache"))
        yield session_folder / "cache"


@pytest.fixture(scope="session")
def shared_run(session_folder, session_cache):
    """`shared_run(name, design, **options)` gives a `SavedRun`. Leave its folder as it is."""

    def run_once(name, design, **options):
        folder = session_folder / "runs" / name
        with Path(session_folder, f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (folder / "results.json").exists():
                flows.run(design, folder, **options)
        return flows.open_run(folder)

    return run_once


@pytest.fixture(scope="session")
def lcn_run(shared_run):
    """`neuroamp run lcn`. A later run with more options finds all of this in the cache."""
    return shared_run("lcn", "lcn")
