"""Start-up and overload of a clocked circuit, on a switched capacitor that charges a large one."""

import pytest

from tests.verification.benches.declared import read
from tests.verification.periodic.clocked import CLOCK_HZ, switched_capacitor
from verification.benches.clocked import recovery

FARADS = 0.2e-12
TAU_S = 200e-12 / FARADS / CLOCK_HZ


@pytest.mark.parametrize(("allowed_s", "back"), [(10, True), (TAU_S / 4, False)])
def test_an_overload_must_end_in_the_time_allowed(allowed_s, back):
    tb = switched_capacitor(FARADS, artifact_v=0, artifact_common_v=0.25, startup_s=allowed_s)
    reading = read(recovery.overload, tb)
    assert bool(reading.failures) != back
    if back:  # the pulse leaves 55 mV, and the band is 18 mV
        assert reading.metrics["recovery_level_s"].value == pytest.approx(1.15 * TAU_S, rel=0.3)
    else:
        assert "not at its steady state" in reading.failures[0]


def test_start_up_fails_if_the_output_is_slower_than_the_time_allowed():
    pulled_up = ["R outp vdd 2e9"]
    quick, slow = (
        read(recovery.startup, switched_capacitor(FARADS, pulled_up, startup_s=limit))
        for limit in (10, TAU_S)
    )
    assert not quick.failures and quick.metrics["startup_level_s"].value > TAU_S
    assert "not at its steady state" in slow.failures[0]
