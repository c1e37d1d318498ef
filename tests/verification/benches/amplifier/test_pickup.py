import math

import pytest
from pytest import approx

from pdk_cells.common.errors import InputError
from tests.verification.sim.circuits import ideal, read
from topologies.circuit import Role
from topologies.electrodes import ELECTRODES
from verification.benches.amplifier.pickup import pickup


def test_pickup_is_a_square_wave_through_the_divider_of_coupling_and_electrode():
    stage = ("G vss out vin vss 1e-3", "R out vss 1e4", "R vdd vss 1e6", "C switching vin 1e-14")
    dut = ideal(*stage, switching=(Role.OTHER, 0), expected={"out": 0})
    found = read(dut, pickup, noise_band_hz=(1, 6e3)).values["pickup_vrms"]

    def harmonic(order):
        s = 2j * math.pi * 1e3 * order
        passed = abs(s * 1e-14 * ELECTRODES["microelectrode"].ohms(s))
        return passed * 2 * math.sqrt(2) / (math.pi * order)

    assert found == approx(math.hypot(*map(harmonic, (1, 3, 5))), rel=1e-3)


def test_a_circuit_with_no_switching_wire_is_refused_and_not_found_quiet():
    with pytest.raises(InputError, match="needs the leads"):
        read(ideal("R vin out 1e6", "C out vss 1e-11"), "pickup")
