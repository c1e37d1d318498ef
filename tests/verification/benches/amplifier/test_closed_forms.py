"""Each bench on a circuit whose answer is known."""

import math
from pathlib import Path

import pytest
from pytest import approx as _approx

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import Element
from tests.verification.sim.circuits import fet, ideal, neutralised_buffer, read
from topologies.circuit import Role
from topologies.conditions import Conditions, Loop
from topologies.electrodes import Electrode
from verification.benches.amplifier.at_rest import input_at_rest
from verification.benches.amplifier.noise import _white_alone
from verification.benches.amplifier.rejection import gmin
from verification.benches.bench import STATIC, Feature
from verification.benches.catalogue import applicable
from verification.sim.device_noise import channel_floor
from verification.sim.dut import Dut
from verification.sim.linear import linearise
from verification.sim.testbench import Testbench

KT, Q, TAU = 1.380649e-23 * 300.15, 1.602176634e-19, 2 * math.pi
#: A gain of 100 with one pole at 10 kHz.
STAGE = ("G vss out vin vss 1e-4", "R out vss 1e6", f"C out vss {1 / (TAU * 1e10)}")


ZERO = {"out": 0}


def approx(value, rel=0.005, abs=0):
    return _approx(value, rel=rel, abs=abs)


def test_gain_and_band():
    coupling = (f"C vin g {1 / (TAU * 1e9)}", "R g vss 1e9", "G vss out g vss 1e-4")
    found = read(ideal(*coupling, *STAGE[1:]), "gain", gain_hz=100).values
    assert found == {"gain_db": approx(40), "f_low_hz": approx(1), "f_high_hz": approx(1e4)}


def test_power_counts_the_bias_reference_once():
    pushed = ideal("R vdd vss 1e6", "R b vss 1e5", b=(Role.BIAS, 1e-6))
    drawn = ideal("R vdd vss 1e6", "R b vdd 1e5", b=(Role.BIAS, -1e-6))
    for dut in (pushed, drawn):
        assert read(dut, "power").values == {"power_w": approx(6e-6), "supply_a": approx(3e-6)}


def test_signed_input_admittance():
    found = read(ideal(*STAGE, "C vin vss 4e-15", "R vin vss -5e10"), "impedance").values
    ohms = 1 / math.hypot(2e-11, TAU * 4e-12)
    assert found == {"zin_ohm": approx(ohms), "cin_f": approx(4e-15), "gin_s": approx(-2e-11)}


def test_a_differential_amplifier():
    halves = ("G outn out vin vinn 1e-4", "R out vss 5e5", "R outn vss 5e5")
    dut = ideal(*halves, "C vin vss 1e-12", "C vinn vss 1e-12", "G vss out vin vss 2e-8")
    found = read(dut, "gain", "impedance", "rejection").values
    assert (found["gain_db"], found["cin_f"], found["cmrr_db"]) == approx((40, 0.5e-12, 80))


def test_supply_rejection_and_offset():
    dut = ideal(*STAGE[:1], "R out vss 2e6", "R out vdd 2e6", expected={"out": 0.9})
    found = read(dut, "rejection", "offset").values
    assert (found["psrr_db"], found["offset_v"]) == approx((20 * math.log10(200), 1e-3))


def test_a_bare_ota_is_held_at_its_level():
    poles = ("G vss x vin vinn 1e-4", "R x vss 1e8", "C x vss 1e-11", "G vss out x vss 1e-4")
    second = f"C out vss {1e-4 / (1e7 / math.sqrt(2))}"  # 45° from it at the crossover
    dut = ideal(*poles, "R out vss 1e4", second, expected={"out": 0.5})
    found = read(dut, "gain", "offset", "step", open_loop=True, gain_hz=1).values
    assert (found["gain_db"], found["phase_margin_deg"]) == approx((80, 45))
    assert found["unity_gain_hz"] == approx(1e7 / math.sqrt(2) / TAU)
    assert found["offset_v"] == approx(-0.5e-4)


def test_a_bare_ota_is_stepped_in_the_loop_that_it_is_built_for():
    stages = ["G vss x vin vinn 1e-3", "G vss y x vss 1e-3", "G vss out y vss 1e-3"]
    stages += ["R x vss 1e6", "C x vss 1e-9", "R y vss 1e4", "C y vss 1e-11"]
    dut = ideal(*stages, "R out vss 1e4", "C out vss 1e-11", expected={"out": 0.5})
    follower = read(dut, "gain", "step", open_loop=True, gain_hz=1)
    assert -90 < follower.values["phase_margin_deg"] < 0
    assert "closed to a gain of 1, it is unstable" in follower.messages[0]
    # One pole, at 10⁸ rad/s over the gain.
    found = read(dut, "step", "startup", open_loop=True, closed_loop_gain=1e3, gain_hz=1)
    assert found.status == "pass"
    assert found.values["settling_s"] == approx(math.log(100) / 1.01e5, rel=0.05)


def test_noise_and_efficiency_of_a_resistor():
    dut = ideal("R vin out 1e6", "C out vss 1e-12", "R vdd vss 2e6", expected={"out": 0})
    found = read(dut, "noise", noise_band_hz=(1, 1e9), gain_hz=10).values
    assert found["noise_vrms"] == found["noise_model_vrms"] == approx(math.sqrt(KT / 1e-12))
    assert found["noise_v_rthz"] == approx(math.sqrt(4 * KT * 1e6))
    nef = math.sqrt(4 * KT * 1e6) * math.sqrt(2e-6 / (math.pi * KT / Q * 4 * KT))
    found = read(dut, "noise", noise_band_hz=(1, 1e3), gain_hz=10).values
    assert found["noise_total_vrms"] == approx(math.sqrt(KT / 1e-12))
    assert found["noise_band_vrms"] == approx(math.sqrt(4 * KT * 1e6 * 999))
    whole = nef * math.sqrt(math.pi / 2)
    assert (found["nef_band"], found["nef"], found["pef"]) == approx((nef, whole, 2 * whole**2))


def test_an_ideal_bipolar_scores_one():
    """The factor's reference has the noise of a resistor of 1/gm at its input."""
    ohms = KT / Q / 1e-6
    dut = ideal(f"R vin out {ohms}", "C out vss 1e-9", "R vdd vss 2e6", expected={"out": 0})
    found = read(dut, "noise", gain_hz=10).values
    assert (found["nef"], found["nef_band"]) == approx((1, math.sqrt(2 / math.pi)))


def test_a_poly_resistor_that_the_models_leave_silent_is_given_its_noise():
    poly = Element("r", "res_xhigh_po", ("vin", "out", "vss"), {"w": 0.35, "l": 90})
    found = read(ideal(poly, "C out vss 1e-11"), "noise", noise_band_hz=(1, 1e8), gain_hz=10).values
    assert found["noise_vrms"] == approx(math.sqrt(KT / 1e-11), rel=0.01)
    assert found["noise_model_vrms"] < 0.1 * found["noise_vrms"]


@pytest.mark.parametrize(
    ("model", "of_shot"),
    [
        ("pfet_g5v0d10v5", 0.37),
        ("nfet_g5v0d10v5", 0.88),
        ("pfet_01v8_hvt", 0.42),
        ("pfet_01v8_lvt", 0.75),
    ],
)
def test_a_channel_below_shot_noise_is_raised_to_its_floor(model, of_shot):
    rail, bias = ("vdd", "out vss") if model[0] == "p" else ("vss", "vdd out")
    diode = fet("m", model, f"out out {rail} {rail}", w=10, l=4, m=40)
    dut = ideal(diode, "G vss out vin vss 1e-7", f"G {bias} vdd vss 2.5e-9")
    result = read(dut, "noise", noise_band_hz=(1e3, 1e4), noise_hz=1e4)
    amperes = {key: value * 1e-7 for key, value in result.values.items()}
    assert amperes["noise_model_v_rthz"] ** 2 / (2 * Q * 5e-9) == approx(of_shot, rel=0.15)
    assert amperes["noise_v_rthz"] ** 2 == approx(2 * Q * 5e-9, rel=0.02)


@pytest.mark.parametrize("model", ["pfet_g5v0d10v5", "nfet_01v8"])
@pytest.mark.parametrize("vds", [0, 0.02, 1.5])
def test_the_floor_stays_below_a_strongly_inverted_channel_s_thermal_noise(model, vds):
    sign = 1 if model[0] == "n" else -1
    pins = {"d": (Role.OTHER, sign * vds), "g": (Role.OTHER, sign * 1.8)}
    tb = Testbench(ideal(fet("m", model, "d g vss vss", w=4, l=4), **pins))
    op = tb.op.devices["m"]
    thermal = 4 * KT * (2 / 3 * (op["gm"] + op["gmbs"]) + op["gds"])
    assert 0.74 < channel_floor(tb.devices[0], op, tb.kelvin) / thermal < 1.001


def test_noise_is_ranked_by_device():
    dut = ideal(*STAGE, "R out vss 3e6")
    rows = read(dut, "noise").tables["noise_ranking"].rows
    assert [(row[0], row[2]) for row in rows] == [("e1", approx(75)), ("e3", approx(25))]


def test_an_electrode_attenuates_adds_noise_and_sets_the_level():
    dut = ideal(*STAGE, "C vin vss 1e-12", "R vin ref 1e13", ref=(Role.REFERENCE, 1e-3))
    contacts = (Electrode(name="plate", farads=9e-12), Electrode(name="wire", series_ohm=1e6))
    result = read(dut, "electrodes", electrodes=contacts, noise_band_hz=(100, 200), gain_hz=150)
    found = result.values
    assert result.status == "pass"
    assert found["electrode_plate_attenuation_db"] == approx(-20 * math.log10(0.9))
    assert found["electrode_plate_dc_v"] == approx(1e-3)
    assert found["electrode_wire_noise_vrms"] == approx(math.sqrt(4 * KT * 1e6 * 100))


def neutralised(farads):
    """10 pF at the input, less `farads` fed back from a gain of 2."""
    amplifier = ("G vss out vin vss 2e-3", "R out vss 1e3", "C out vss 1e-10")
    return ideal(*amplifier, "C vin vss 1e-11", "R vin vss 1e12", f"C vin out {farads}")


def test_over_neutralisation_fails_however_high_its_impedance():
    under, over = (read(neutralised(c), "impedance") for c in (9.99e-12, 10.001e-12))
    assert over.values["zin_ohm"] > under.values["zin_ohm"]
    assert (under.status, over.status) == ("pass", "fail")
    for bench in ("stability", "electrodes"):
        assert read(neutralised(8e-12), bench).status == "pass"
        result = read(neutralised(25e-12), bench)
        assert result.status == "fail" and "capacitive electrode" in " ".join(result.messages)


def test_poles_are_found_over_thirteen_decades():
    lines = ("R vin out 1e15", "C out vss 1e-11", "R x vss -1e3", "C x vss 1e-12")
    poles = linearise(Testbench(ideal(*lines))).poles()
    assert sorted(poles.real) == approx([-1e-4, 1e9])
    assert "ideal source: runs away" in read(ideal(*lines), "stability").messages[0]


def resonant(q):
    """A follower of two integrators: 10 krad/s, with this quality factor."""
    first = ("G vss x vin out 1e-6", "C x vss 1e-10")
    return ideal(*first, "G vss out x vss 1e-6", "C out vss 1e-10", f"R out vss {q * 1e6}")


def test_peaking_and_overshoot_of_a_second_order_follower():
    found = read(resonant(2), "stability", "step", gain_hz=1).values
    assert found["peaking_db"] == approx(20 * math.log10(2 / math.sqrt(1 - 1 / 16)), abs=0.1)
    assert found["overshoot_pct"] == approx(100 * math.exp(-math.pi / math.sqrt(15)), rel=0.02)
    assert read(resonant(1e5), "step", gain_hz=1).status == "fail"


def test_loop_gain_and_phase_margin():
    loop = Loop(name="main", gates=("out",))
    found = read(resonant(1), "loops", loops=(loop,), gain_hz=1).values
    crossover = math.sqrt((math.sqrt(5) - 1) / 2)
    assert found["loop_main_unity_hz"] == approx(1e4 * crossover / TAU)
    assert found["loop_main_phase_margin_deg"] == approx(90 - math.degrees(math.atan(crossover)))
    assert read(resonant(-5), "loops", loops=(loop,), gain_hz=1).status == "fail"
    with pytest.raises(InputError, match="no MOSFET has its gate on vss"):
        read(neutralised_dut(), "loops", loops=(Loop(name="x", gates=("vss",), touching=("vb",)),))


def neutralised_dut():
    return Dut.of(neutralised_buffer())


def test_a_named_loop_needs_no_device_names():
    circuit = neutralised_buffer()
    netlist = circuit.netlist()
    renamed = [Element(f"${i}", e.model, e.nodes, e.params) for i, e in enumerate(netlist.elements)]
    extracted = Dut.of(circuit, type(netlist)(netlist.name, netlist.pins, tuple(renamed)))
    loops = (Loop(name="buffer", gates=("out",)),)
    ours = read(extracted, "loops", "pseudo_resistors", loops=loops).values
    assert ours == approx(read(neutralised_dut(), "loops", "pseudo_resistors", loops=loops).values)
    assert 60 < ours["loop_buffer_gain_db"] < 100


def test_distortion_of_a_saturating_stage():
    dut = ideal("G vss out vin vss 1e-5 1e-6", "R out vss 1e5", "C out vss 1e-12")
    found = read(dut, "distortion", "noise", thd_vpp=0.02).values
    assert found["thd_db"] == approx(20 * math.log10(0.1**2 / 12), abs=0.15)
    assert found["input_range_vpp"] == approx(0.2 * math.sqrt(0.12 / (1 - 0.03)), rel=0.015)
    ratio = found["input_range_vpp"] / math.sqrt(8) / found["noise_vrms"]
    assert found["dynamic_range_db"] == approx(20 * math.log10(ratio))


def test_settling_of_one_pole():
    found = read(ideal(*STAGE), "step", gain_hz=10).values
    assert found["settling_s"] == approx(math.log(100) / (TAU * 1e4), rel=0.02)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize(("share", "tau"), [(0.05, 1e-2), (-0.05, 1e-2), (0.02, 0.05)])
def test_a_slow_tail_is_not_fitted_away(share, tau, coupled):
    """A share of the gain comes through a slow pole."""
    front = ("C vin g 1e-9", "R g vss 1e11") if coupled else ("R vin g 1",)
    slow = ("R g2 x 1e6", f"C x vss {tau / 1e6}", "G vss g2 g vss 1", "R g2 vss 1")
    paths = (f"G vss out g vss {(1 - share) * 1e-4}", f"G vss out x vss {share * 1e-4}")
    found = read(ideal(*front, *slow, *paths, *STAGE[1:]), "step").values
    assert found["settling_s"] == approx(tau * math.log(abs(share) / 0.01), rel=0.02)
    assert found["overshoot_pct"] == approx(max(-100 * share, 0), abs=0.15)


def test_the_level_of_a_slow_node_after_start_up_and_overload():
    lines = ("R vdd out 2e12", "R vin out 2e12", "C out vss 1e-11", "R vdd vss 1e6")
    found = read(ideal(*lines), "startup").values
    assert (found["startup_s"], found["startup_level_s"]) == approx((0, 10 * math.log(50)), 0.05)
    assert read(ideal(*lines), "startup", startup_s=10).status == "fail"
    quick = ideal("R vdd out 2e6", "R vin out 2e6", "C out vss 1e-9", "R vdd vss 1e3")
    found = read(quick, "overload", overload_v=1).values
    assert found["recovery_level_s"] == approx(1e-3 * math.log(25), rel=0.05)


def saturating(*lines):
    """A stage of gain sech²(e / 0.1 V), for a slow error `e` that never reaches the output."""
    pairs = ("G vss out vin e 1e-5 1e-6", "G vss out e vss 1e-5 1e-6")
    return ideal(*pairs, "R out vss 1e5", "C out vss 1e-12", "R vdd vss 1e6", *lines, expected=ZERO)


#: The error at which that gain is 0.5 dB down.
HALF_DB_V = 0.1 * math.acosh(10 ** (0.5 / 40))


def test_start_up_lasts_until_the_gain_is_back_although_the_level_is():
    found = read(saturating("C vdd e 1e-11", "R e vss 1e11"), "startup").values
    assert found["startup_s"] == approx(math.log(2 / HALF_DB_V), rel=0.02)
    assert found["startup_level_s"] == 0


def test_recovery_is_from_an_artifact_with_its_common_mode():
    stage = saturating("G vss e vin vss 1e-8", "C e vss 1e-10", "R e vss 1e10")
    left = 0.35 * 100 * 9.9e-3 * math.exp(-5e-3)
    found = read(stage, "overload").values
    assert found["recovery_s"] == approx(math.log(left / HALF_DB_V), rel=0.02)
    smaller = read(stage, "overload", artifact_common_v=0).values
    assert smaller["recovery_s"] == approx(math.log(left / 7 / HALF_DB_V), rel=0.03)


def test_a_gain_that_is_not_back_in_time_fails():
    result = read(saturating("C vdd e 1e-11", "R e vss 1e11"), "startup", startup_s=2)
    assert (result.status, result.values["startup_s"]) == ("fail", None)
    assert "the gain is still off" in result.messages[0]


def test_unequal_electrodes_turn_common_mode_into_signal():
    halves = ("G outn out vin vinn 1e-4", "R out vss 5e5", "R outn vss 5e5")
    dut = ideal(*halves, "C vin vss 1e-12", "C vinn vss 1e-12", "C vin vinn 3e-12")
    found = read(dut, "imbalance", electrodes=(Electrode(name="plate", farads=1e-8),)).values
    assert found["cmrr_mismatch_db"] == approx(-20 * math.log10(0.2 * 1e-12 / 1e-8), abs=0.02)
    assert found["zin_single_ohm"] == approx(1 / (TAU * 4e-9))
    assert read(ideal(*STAGE), "imbalance").status == "skipped"


def test_leakage_into_the_summing_node_flows_through_the_feedback_resistor():
    loop = ("C vin g 2e-11", "C g out 2e-13", "R g out 5e13", "G vss out vss g 1e-4")
    result = read(ideal(*loop, "R out vss 1e9", "C out vss 1e-11"), "leakage", gain_hz=100)
    assert result.values["leakage_offset_v"] == approx(0.05)
    assert result.tables["electrodes_leakage_offset_v"].rows[0][2] == "g"


def test_leakage_into_an_input_matters_behind_an_insulating_electrode():
    found = read(ideal(*STAGE, "R vin vss 1e12", "C vin vss 1e-12"), "leakage").values
    assert found["leakage_offset_v"] == found["electrode_capacitive_leakage_offset_v"]
    assert found["leakage_offset_v"] == approx(0.1)
    assert found["electrode_dry_leakage_offset_v"] == approx(100 * 1.302e6 * 1e-15)


def test_the_largest_load_of_a_loop_with_an_integrator_and_two_poles():
    """By Routh, K / s(1 + sT)(1 + sRC) is stable while K < 1/T + 1/RC."""
    first = ("G vss x vin out 1e-6", "C x vss 1e-10", "G vss y x vss 1e-6", "R y vss 1e6")
    dut = ideal(*first, "C y vss 2e-10", "G vss out y vss 1e-6", "R out vss 1e6")
    found = read(dut, "load", gain_hz=1, load_f=1e-12).values
    assert found["max_load_f"] == approx(1 / (1e4 - 5e3) / 1e6)
    assert read(dut, "load", gain_hz=1, load_f=3e-10).values["max_load_f"] == 0
    assert read(ideal(*STAGE), "load").values["max_load_f"] == 1e-9


def test_the_largest_load_depends_on_the_electrode():
    """The same loop, whose return through 1 GΩ only a weak source lets through."""
    first = ("G vss x vin vss 1e-6", "C x vss 1e-10", "R x vss 1e12", "G vss y x vss 1e-6")
    rest = ("R y vss 1e6", "C y vss 2e-10", "G vss out y vss 1e-6", "R out vss 1e6")
    dut = ideal(*first, *rest, "G vin vss out vss 1e-9")
    contacts = [Electrode(name=name, series_ohm=r) for name, r in (("a", 1e6), ("b", 1e9))]
    found = read(dut, "load", gain_hz=1, electrodes=contacts).values
    assert (found["electrode_a_max_load_f"], found["electrode_b_max_load_f"]) == approx(
        (1e-9, 2e-10)
    )


def test_a_device_over_its_rating_at_rest_fails_any_bench():
    def gate_at(volts, model):
        return ideal(
            *STAGE, fet("m", model, "vss vdd vss vss"), expected=ZERO, vdd=(Role.SUPPLY, volts)
        )

    assert read(gate_at(3.3, "nfet_g5v0d10v5"), "ratings").values == {"rating_pct": approx(60)}
    assert read(gate_at(1.95, "nfet_01v8"), "ratings").status == "pass"
    for bench in ("ratings", "gain"):
        (message,) = read(gate_at(3.3, "nfet_01v8"), bench).messages
        assert "m, a nfet_01v8, has 3.3 V from gate to" in message and "of 1.95 V" in message


def test_a_device_over_its_rating_only_in_a_transient_fails():
    dut = ideal(*STAGE, fet("m", "nfet_01v8", "vss out vss vss"), "R vdd vss 1e6", expected=ZERO)
    result = read(dut, "ratings", "step", "distortion", "overload")
    assert [name for name, it in result.readings.items() if it.failures] == ["overload"]
    assert "35 V" in result.messages[0] and "in overload" in result.messages[0]


def test_a_latch_does_not_recover():
    latch = ("G vss out out ref 1e-5 5e-7", "R out ref 1e6", "C out vss 1e-10", "R vdd vss 1e6")
    dut = ideal(*latch, "G vss out vin vss 2e-6", expected={"out": 0.5}, ref=(Role.REFERENCE, 1.0))
    assert read(dut, "overload", overload_v=0.4, startup_s=1).status == "fail"


def pseudo(*more):
    return ideal(fet("pr", "pfet_01v8", "out out vss vss", w=1, l=2), "C vin out 1e-12", *more)


def test_a_pseudo_resistor_is_not_hidden_by_gmin():
    result = read(pseudo("C out vss 1e-12"), "gain", "gmin", noise_band_hz=(1, 10))
    assert result.status == "pass"
    assert 1 / (TAU * result.values["f_low_hz"] * 2e-12) == approx(40e12, rel=0.1)
    assert gmin(
        Testbench(pseudo("C out vss 1e-12"), Conditions(noise_band_hz=(1, 10)), gmin=1e-13)
    ).failures


def test_the_noise_at_no_bias_does_not_follow_the_sign_of_a_rounding_error():
    tb, found = Testbench(pseudo("C out vss 1e-12"), Conditions()), []
    for residue in (6e-15, -2e-18):
        tb.op.nodes[tb.dut.node("out")] = residue
        found += _white_alone(tb, [it for it in tb.devices if it.element == "pr"]).values()
    assert found[0] == found[1] > 0


def test_pseudo_resistance_over_temperature():
    curve = read(pseudo(), "pseudo_resistors").curves["pseudo_resistor_ohm"]
    ohms = dict(zip(curve.x, curve.lines["out to vss"], strict=True))
    assert (ohms[27], ohms[37]) == approx((40e12, 12e12), rel=0.1)
    assert read(ideal(*STAGE), "pseudo_resistors").status == "skipped"


def test_the_input_current_and_capacitance_at_rest():
    dut = ideal(*STAGE, "R vin vdd 1e12", "C vin vss 3e-15", expected=ZERO)
    assert read(dut, input_at_rest).values == approx({"input_a": -2e-12, "input_f": 3e-15})


def test_every_bench_is_tried_here():
    files = (Path(__file__), *Path(__file__).parents[1].glob("channel/test_*.py"))
    text = "".join(file.read_text("utf-8") for file in files)
    assert [name for name in applicable(STATIC | Feature.REGISTER) if f'"{name}"' not in text] == []
