from pathlib import Path

import pytest

from tests import tolerance
from tests.flows.shared import lcn_run, session_cache, session_folder, shared_run  # noqa: F401
from tests.verification.benches.declared import figures_are_declared  # noqa: F401
from tests.verification.signoff.shared import shuttle_deck  # noqa: F401

pytest.approx = tolerance.approx

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"


@pytest.fixture(scope="session")
def reference():
    """Other people's designs and frames, which may lie beside the repository but never in it."""
    if not REFERENCE.is_dir():
        pytest.skip("the reference data (../shared/reference) is not beside this checkout")
    return REFERENCE
