import os

import pytest

long = pytest.mark.skipif(
    not os.environ.get("NEUROAMP_LONG_TESTS"), reason="takes minutes; set NEUROAMP_LONG_TESTS=1"
)
