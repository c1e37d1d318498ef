import shutil

import pytest

from verification.signoff.magic import find_magic

#: Takes minutes, so `make test` leaves it to `make test-long`.
long = pytest.mark.long

needs_magic = pytest.mark.skipif(not find_magic(), reason="a recent Magic is not on the path")


def needs(*programs):
    """Reports a test as skipped unless every one of these programs is on the path."""
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {', '.join(missing)}")
