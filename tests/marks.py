import pytest

#: Takes minutes, so `make test` leaves it to `make test-long`.
long = pytest.mark.long
