"""`pytest.approx`, refusing a comparison that its default absolute tolerance would decide.

That tolerance is 1e-12, under which any two noise densities or femtofarads are equal.
"""

import numpy as np
import pytest

_approx = pytest.approx


def approx(expected, rel=None, abs=None, nan_ok=False):
    if abs is None:
        values = np.abs(list(expected.values()) if isinstance(expected, dict) else expected)
        tiny = values[(values > 0) & (values * (1e-6 if rel is None else rel) < 1e-12)]
        assert not tiny.size, f"{tiny[0]:g} is too small for the default tolerance; give abs=0"
    return _approx(expected, rel=rel, abs=abs, nan_ok=nan_ok)
