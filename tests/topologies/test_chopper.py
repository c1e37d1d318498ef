"""The chopper amplifier. Its long transient benches are left to `neuroamp run chopper`."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import WIRE_C, Element
from tests.marks import long
from topologies.amplifiers.chopper import PRESET, QUICK_BENCHES
from verification.benches.chip.readings import first_readings
from verification.benches.clocked import linearity, noise, response
from verification.benches.clocked.steady_state import steady_state
from verification.extract import extract_layout
from verification.periodic.rig import OPTIONS
from verification.periodic.steady import shoot, steady
from verification.pex.mesh import Mesher
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.testbench import OUT, Testbench

CIRCUIT = PRESET.build(PRESET.params)


def values(*readings):
    assert not [failure for reading in readings for failure in reading.failures]
    return {key: metric.value for reading in readings for key, metric in reading.metrics.items()}


@pytest.fixture(scope="module")
def saved_run(shared_run):
    return shared_run("chopper-quick", "chopper", benches=QUICK_BENCHES[:3], report=False)


@pytest.fixture(scope="module")
def layout_run(saved_run):
    return saved_run.results


@pytest.fixture(scope="module")
def fast_servo():
    """With a corner near 100 Hz, a transient run is long enough to see the output droop."""
    resistor = {"model": "pfet_01v8_lvt", "w": 2, "l": 1, "stack": 2}
    fast = PRESET.params.replace(servo_resistor=resistor, integrator_f=0.5e-12, lower_corner_hz=0)
    return Testbench(Dut.of(PRESET.build(fast)), PRESET.conditions)


@long
def test_the_layout_meets_its_small_signal_limits(layout_run):
    assert {layout_run["checks"][name]["status"] for name in ("drc", "lvs", "pex")} == {"pass"}
    found = layout_run["metrics"]["layout"]
    found = found | {"gain_db": found["gain_periodic_db"]}
    judged = {key: found[key] for key in PRESET.limits if key in found}
    assert len(judged) == 7
    missed = {key for key, value in judged.items() if not PRESET.limits[key].admits(value)}
    assert not missed, judged
    assert layout_run["checks"]["benches"]["status"] == "skipped"  # none failed; some are left out


@long
def test_the_offset_is_the_layouts_and_not_what_the_search_left(layout_run):
    assert abs(layout_run["metrics"]["layout"]["offset_v"]) < 20e-6


@long
def test_the_rails_are_meshed_alike_each_time(saved_run):
    """KLayout gives a wide rail with many vias in a form that changes with its memory."""
    mesher = Mesher(extract_layout(saved_run.gds, flat=True))
    meshes = [mesher.mesh("vss") for _ in range(4)]
    assert len({(it.at.tobytes(), it.ends.tobytes(), it.ohms.tobytes()) for it in meshes}) == 1


def test_a_clock_that_couples_to_one_side_leaves_no_offset_of_newtons_own(monkeypatch):
    """With equal halves the errors cancel, so a schematic alone would not show them."""
    netlist = CIRCUIT.netlist()
    strays = (
        Element("stray1", WIRE_C, ("ip", "ph2b"), {"value": 1e-15}),
        Element("stray2", WIRE_C, ("sn", "ph1b"), {"value": 3e-15}),
    )
    dut = Dut.of(CIRCUIT, replace(netlist, elements=(*netlist.elements, *strays)))
    usual = steady(Testbench(dut, PRESET.conditions))
    for name, factor in {"reltol": 0.1, "abstol": 0.1, "vntol": 0.1, "trtol": 10}.items():
        monkeypatch.setitem(OPTIONS, name, OPTIONS[name] * factor)
    tighter = shoot(usual.rig, usual.start)
    found, wanted = (state.run.averages(state.run.plot[OUT])[0] for state in (usual, tighter))
    assert found == pytest.approx(wanted, abs=40e-6)  # 2 µV at the input


def test_stopping_the_clock_brings_flicker_noise_back():
    found = values(noise.stopped_clock(Testbench(Dut.of(CIRCUIT), PRESET.conditions)))
    assert found["flicker_stopped_vrms"] > 5 * found["flicker_vrms"]


def test_a_labs_first_readings_are_those_with_the_clock_running():
    """With the clock held, the gain is 3 dB lower and the clock's driver draws nothing."""
    tb = Testbench(Dut.of(CIRCUIT), PRESET.conditions)
    found, running = values(first_readings(tb)), values(steady_state(tb))
    assert found["gain_db"] == pytest.approx(25.9, abs=0.2)
    assert found["supply_a"] == pytest.approx(running["supply_a"])
    assert found["voutp_v"] == pytest.approx(CIRCUIT.expected["voutp"], abs=0.1)


def test_the_averaged_model_gives_the_corner_of_a_fast_servo(fast_servo):
    state = steady(fast_servo)
    rig, first, last = state.rig, 8, 17
    run = rig.run(rig.deck("droop", state.start, signal="dc 0 pwl(0 0 4e-8 2e-4)"), last + 1)
    out = run.averages(run.plot[OUT])
    corner = math.log(out[first] / out[last]) / ((last - first) * rig.period) / (2 * math.pi)
    low, middle = abs(state.averaged.response(np.array([corner, 1e3]))[:, 0])
    assert 20 < corner < 300
    assert low / middle == pytest.approx(0.5**0.5, rel=0.05)


def test_the_linear_pseudo_resistor_beats_the_plain_one():
    found = values(
        linearity.pseudo_resistor_linearity(Testbench(Dut.of(CIRCUIT), PRESET.conditions))
    )
    assert found["pseudo_resistor_ohm"] == pytest.approx(1e12, rel=0.3)
    assert found["pseudo_resistor_thd_db"] < -54.2 < -45 < found["plain_resistor_thd_db"]


def test_the_biased_resistor_holds_the_lower_corner_where_an_unbiased_one_does_not():
    plain = {"w": 4, "l": 0.18, "stack": 6}
    unbiased = PRESET.build(PRESET.params.replace(lower_corner_hz=0, servo_resistor=plain))
    spreads = []
    for c in (CIRCUIT, unbiased):
        ends = (Testbench(Dut.of(c), PRESET.conditions, Point(corner=it)) for it in ("sf", "fs"))
        low, high = sorted(response.lower_corner(steady(tb)) for tb in ends)
        spreads.append(high / low)
    assert spreads[0] < 3 < 20 < spreads[1]


def test_the_clocks_are_a_pair_and_the_inputs_are_shielded():
    assert {("ph1", "ph2"), ("ph1b", "ph2b")} <= set(CIRCUIT.mirrored_nets)
    assert {"vinp", "vinn", "gp", "gn"} <= set(CIRCUIT.guards)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"chop_hz": 10e3}, "3 times bandwidth_hz"),
        ({"supply_v": 1.6, "input_v": 1.7}, "above supply_v"),
        ({"gain_db": 34, "input_f": 2e-13}, "raise input_f"),
        ({"servo_resistor": {"stack": 3}}, "pairs"),
    ],
)
def test_what_cannot_be_built_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        PRESET.build(PRESET.params.replace(**change))
