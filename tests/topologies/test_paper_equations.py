"""The equations of Harrison's, Shad's and Son's papers, against simulation of our circuits."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.topologies.amplifier_bench import on_bench
from tests.topologies.first_sizes import HARRISON_OTA, SHAD_LOADS
from topologies.amplifiers import capacitive_feedback, current_reuse, inverter_stack
from verification.benches.amplifier.noise import efficiency, spectrum
from verification.benches.amplifier.response import response
from verification.benches.spectra import at, crossings
from verification.sim.device_noise import BOLTZMANN, CHARGE


def harrison(**widths):
    """The OTA with one device to a mirror, as in the paper, and its white input noise by device."""
    widths = {"n_mirror": 1.25, "p_mirror": 4} | widths
    single = {role: {"w": w, "l": 20, "nf": 1, "stack": 1} for role, w in widths.items()}
    tb = on_bench(capacitive_feedback.OTA_PRESET, **(HARRISON_OTA | single))
    s = spectrum(tb, 100, 1e3)
    return tb, {name: at(s.f, white / s.gain**2, 300) for name, white in s.white.items()}


def weakness(tb, name):
    """The paper's gm over that in weak inversion, from the inversion coefficient."""
    (device,) = (device for device in tb.devices if device.element == name)
    return 2 / (1 + math.sqrt(1 + 4 * tb.op.devices[name]["id"] / device.specific_a))


def test_harrison_thermal_noise_follows_his_equation_1():
    tb, white = harrison()
    m1, m3, m7 = (tb.op.devices[name] for name in ("m1a", "m3a", "m7a"))

    def term(device, gamma):
        """A term of the equation. Gamma has the slope factor, which the paper leaves inside it."""
        return 8 * BOLTZMANN * tb.kelvin * gamma * (device["gm"] + device["gmbs"]) / m1["gm"] ** 2

    def of(*roles):
        return sum(white[role + side] for role in roles for side in "ab")

    # In weak inversion that term is shot noise, which the model's own gm + gmb falls short of.
    pair = 2 * 2 * CHARGE * m1["id"] * weakness(tb, "m1a") / m1["gm"] ** 2
    assert of("m1") == approx(pair, rel=0.05, abs=0) and pair > term(m1, 1 / 2)
    assert of("m7") == approx(term(m7, 2 / 3), rel=0.25, abs=0)
    # The foundry's NMOS is noisier than a long channel, so that term is a lower bound.
    assert 1 < of("m3", "m5") / (2 * term(m3, 2 / 3)) < 2
    whole = pair + 2 * term(m3, 2 / 3) + term(m7, 2 / 3)
    assert sum(white.values()) == approx(whole, rel=0.2, abs=0)


def test_harrison_mirrors_in_weaker_inversion_add_noise_as_their_gm():
    (tb, white), (wide, louder) = harrison(), harrison(p_mirror=5.5)
    ratio = wide.op.devices["m7a"]["gm"] / tb.op.devices["m7a"]["gm"]
    assert ratio > 1.15
    assert louder["m7a"] / white["m7a"] == approx(ratio, rel=0.04)


def test_harrison_nef_of_the_input_pair_is_his_limit():
    tb, white = harrison()
    m1 = tb.op.devices["m1a"]
    thermal_v = BOLTZMANN * tb.kelvin / CHARGE
    kappa = m1["gm"] * thermal_v / (m1["id"] * weakness(tb, "m1a"))
    limit = math.sqrt(4 / (kappa * thermal_v) * m1["id"] / m1["gm"])

    def nef(density):
        return efficiency(math.sqrt(density * math.pi / 2), 4 * m1["id"], 1, tb.kelvin)

    assert nef(white["m1a"] + white["m1b"]) == approx(limit, rel=0.03)
    assert 2 / kappa < limit < nef(sum(white.values())) < 4.1


@pytest.fixture(scope="module")
def shad():
    """The half circuit's admittance, and the paper's constants each from a simulation of its own.

    The paper leaves out the gates' capacitance, so here they are small beside Cf.
    """
    small = {"p_input": {"w": 16, "l": 2, "nf": 2}, "n_input": {"w": 8, "l": 2, "nf": 2}}
    small |= {"bias_a": 0.2e-6, **SHAD_LOADS}
    changes = {"gain_db": 30, "input_f": 100e-12, "bandwidth_hz": 300, "boost": 1, **small}
    changes["pseudo_resistor"] = {"l": 0.25}
    p = current_reuse.PRESET.params.replace(**changes)
    closed = response(on_bench(current_reuse.PRESET, {"gain_hz": 3}, **changes))
    miller = current_reuse.compensation_farads(p)
    ota = response(
        on_bench(current_reuse.OTA_PRESET, {"gain_hz": 1e-4}, compensation_f=miller, **small)
    )
    constants = {"a0": abs(ota.gain), "acl": 10 ** (p.gain_db / 20), "cin": p.input_f}
    constants["rlcl"] = 1 / (2 * math.pi * ota.high_hz)
    constants["rfcf"] = 1 / (2 * math.pi * closed.low_hz)
    # Equation 17 drops the current that the input itself sends through Cpf.
    own = 2j * math.pi * closed.f * p.input_f / constants["acl"]
    return closed.f, 2 * closed.admittances - own, constants


def test_shad_impedance_follows_his_equation_18(shad):
    f, admittance, k = shad
    s, both = 2j * np.pi * f, k["rlcl"] * k["rfcf"] / k["a0"]
    zeros = 1 + s * k["rfcf"] + s**2 * both * k["acl"]
    poles = 1 + s * (k["rlcl"] + k["rfcf"]) / k["a0"] + s**2 * both
    ratio = abs(admittance / (s * k["cin"] * poles / zeros))
    # Between these bands |Z| peaks, and is set by how well Cpf equals Cf.
    for low, high in ((1e-3, 1), (100, 1e3)):
        assert ratio[(f >= low) & (f <= high)] == approx(1, abs=0.15)


def test_shad_zeros_and_poles_are_where_equations_19_to_23_put_them(shad):
    f, admittance, k = shad
    w = 2 * np.pi * f
    boost = admittance / (1j * w * k["cin"])
    z1, z2 = 1 / k["rfcf"], k["a0"] / k["acl"] / k["rlcl"]
    p2 = (k["rlcl"] + k["rfcf"]) / (k["rlcl"] * k["rfcf"])
    p3 = k["a0"] / (k["rlcl"] + k["rfcf"])
    phase = np.degrees(np.angle(boost))
    assert boost[0] == approx(1, abs=0.02)  # p1 = 0: far below the band it is Cin
    assert crossings(w, phase, -45)[0] == approx(z1, rel=0.1)
    assert crossings(w[w > z2 / 5], phase[w > z2 / 5], 45)[0] == approx(z2, rel=0.2)
    # The two poles are a complex pair, not far apart as the paper assumes. Their product holds.
    assert crossings(w, admittance.real, 0)[0] == approx(math.sqrt(p2 * p3), rel=0.1)


def son(**changes):
    """The OTA's transconductance, and the sums of its inputs' gm and gmb."""
    load, hertz = 1e-9, 100
    tb = on_bench(inverter_stack.OTA_PRESET, {"load_f": load, "gain_hz": hertz}, **changes)
    inputs = [tb.op.devices[f"m{level}a"] for level in "1234"]
    sums = (sum(device[key] for device in inputs) for key in ("gm", "gmbs"))
    return abs(response(tb).gain) * 2 * math.pi * hertz * load, *sums


def test_son_floating_bodies_add_gmb_to_the_transconductance():
    tied, gm, _ = son(floating_body=False)
    assert tied == approx(gm, rel=0.06)  # equation 2
    floating, gm, gmb = son(floating_body=True, body_f=5e-12)
    assert floating == approx(gm + gmb, rel=0.06)  # equation 3
    assert floating / tied > 1.35
    assert 1.25 < son(floating_body=True, body_f=250e-15)[0] / tied < floating / tied
