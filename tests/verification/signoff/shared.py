"""A fixture for any test that asks the shuttle's deck."""

import fcntl
import shutil

import pytest

from pdk_cells.common.errors import ToolError


@pytest.fixture(scope="session")
def shuttle_deck(session_folder, session_cache):
    """The decks' wheel, fetched once a session, so that `shuttle_drc` and `run_signoff` can run."""
    from verification.signoff.decks import fetch_decks

    if not shutil.which("klayout"):
        pytest.skip("the klayout program is not installed")
    with (session_folder / "decks.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            return fetch_decks()
        except ToolError as error:
            pytest.skip(str(error))
