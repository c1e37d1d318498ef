"""The three capacitively coupled amplifiers and their OTAs, as schematics."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pdk_cells.common.errors import InputError
from tests.topologies.amplifier_bench import on_bench, simulated
from tests.topologies.random_sizings import AMPLIFIERS, random_sizing
from topologies.amplifiers.catalogue import PRESETS
from topologies.blocks.estimates import transconductance
from topologies.blocks.stages import GAIN_STEP_DB, plate_counts
from verification.sim.dut import Dut
from verification.sim.points import Point
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise

each = pytest.mark.parametrize("name", AMPLIFIERS)
HARD_CORNERS = [
    Point(corner=corner, supply=supply, temperature_c=celsius)
    for corner, supply, celsius in (
        ("ss", 0.9, 20),
        ("ff", 0.9, 45),
        ("sf", 0.9, 20),
        ("fs", 1.1, 45),
    )
]


def missed(result, limits):
    found = {key: result.values[key] for key in limits if key in result.values}
    assert len(found) >= 1
    return {key: value for key, value in found.items() if not limits[key].admits(value)}


@each
def test_schematic_meets_its_limits(name):
    benches = ["power", "gain", "impedance", "noise", "stability", "rejection", "loops"]
    (result,) = simulated(PRESETS[name], benches)
    assert result.status == "pass", result.messages
    assert missed(result, PRESETS[name].limits) == {}


@each
def test_it_works_at_the_hardest_corners(name):
    for result in simulated(PRESETS[name], ["gain", "stability"], HARD_CORNERS):
        assert result.status == "pass", result.messages
        assert missed(result, PRESETS[name].corner_limits) == {}


@each
def test_the_ota_works_alone(name):
    preset = PRESETS[f"{name}-ota"]
    (result,) = simulated(preset, ["gain", "noise", "stability"])
    assert result.status == "pass", result.messages
    assert missed(result, preset.limits) == {}


@each
def test_gain_bandwidth_and_bias_are_what_was_asked_for(name):
    preset = PRESETS[name]
    p = preset.params
    asked = {"gain_db": p.gain_db - 6.7, "bandwidth_hz": p.bandwidth_hz / 2, "bias_a": p.bias_a / 2}
    (usual,), (result,) = (
        simulated(preset, ["power"]),
        simulated(preset, ["power", "gain"], **asked),
    )
    assert result.values["gain_db"] == approx(asked["gain_db"], abs=0.15)
    assert result.values["f_high_hz"] == approx(asked["bandwidth_hz"], rel=0.25)
    assert result.values["supply_a"] == approx(usual.values["supply_a"] / 2, rel=0.05)


def test_positive_feedback_boosts_the_impedance_a_hundredfold_and_too_much_fails():
    plain, boosted, over = (
        simulated(PRESETS["current-reuse"], ["impedance"], **changes)[0]
        for changes in ({"boost": 0}, {}, {"boost": 1.05})
    )
    assert plain.values["zin_ohm"] == approx(2 / (2 * math.pi * 100 * 40e-12), rel=0.02)
    assert boosted.values["zin_ohm"] > 80 * plain.values["zin_ohm"]
    assert over.status == "fail"
    assert "over-neutralised" in over.messages[0]


def test_each_floating_body_has_its_own_well_and_only_a_capacitor():
    preset = PRESETS["inverter-stack"]
    circuit = preset.build(preset.params.replace(floating_body=True))
    for level in "1234":
        for side in "ab":
            fet = circuit.parts[f"m{level}{side}"]
            on_body = {part.name for part in circuit.parts.values() if fet.b in part.nets}
            assert on_body == {fet.name, f"cb{level}{side}"}
            assert (fet.deep_well == "vdd") == (level in "24")


def test_the_estimate_of_gm_is_near_the_models():
    preset = PRESETS["current-reuse"]
    devices = on_bench(preset).op.devices
    for name, size in (("m1a", preset.params.p_input), ("m2a", preset.params.n_input)):
        assert transconductance(size, devices[name]["id"]) == approx(devices[name]["gm"], rel=0.05)


def test_plates_give_any_gain():
    assert plate_counts(40) == (100, 1)
    for tenths in range(200, 601):
        inputs, feedbacks = plate_counts(tenths / 10)
        assert 20 * math.log10(inputs / feedbacks) == approx(tenths / 10, abs=GAIN_STEP_DB)


@each
def test_random_sizings_differ_and_repeat(name):
    preset = PRESETS[name]
    netlists = [preset.build(random_sizing(preset, seed)).netlist().spice() for seed in range(10)]
    assert len(set(netlists)) == 10
    assert netlists[3] == preset.build(random_sizing(preset, 3)).netlist().spice()


def test_part_of_a_size_changes_both_halves_and_keeps_the_rest():
    preset = PRESETS["current-reuse"]
    params = preset.params.replace(p_input={"w": 160}).replace(p_input={"l": 2})
    for name in ("m1a", "m1b"):
        fet = preset.build(params).parts[name]
        assert (fet.w, fet.l, fet.model) == (160, 2, "pfet_01v8_lvt")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p_input": {"w": 0.1}}, "p_input: w = 0.1"),
        ({"p_input": {"width": 3}}, "p_input: unknown parameter width"),
        ({"p_input": {"model": "nfet_01v8"}}, "must be a pfet"),
        ({"reference_v": 1.3}, "must be below supply_v"),
        ({"input_f": 1e-12}, "change input_f or gain_db"),
        ({"pseudo_resistor": {"nf": 2}}, "leave nf out"),
    ],
)
def test_what_cannot_be_built_is_refused_by_name(changes, words):
    preset = PRESETS["current-reuse"]
    with pytest.raises(InputError, match=words):
        preset.build(preset.params.replace(**changes))


@each
def test_it_starts_from_a_supply_ramp(name):
    (result,) = simulated(PRESETS[name], ["startup"])
    assert result.status == "pass", result.messages
    assert result.values["startup_s"] is not None


def test_the_inverter_stack_stops_oscillating_after_an_overload_with_mirrors_of_either_oxide(
    tmp_path,
):
    preset = PRESETS["inverter-stack"]
    dut = Dut.of(preset.build(preset.params))
    (whole,) = characterise(dut, preset.conditions, benches=["overload"], decks=tmp_path)
    assert whole.status == "pass" and whole.values["recovery_s"] == approx(5.2, rel=0.1)
    # A first step of microseconds fails on a circuit in motion, and leaves it in another state.
    second = next(tmp_path.glob("*overload_2.cir")).read_text()
    assert float(re.search(r"^tran (\S+)", second, re.MULTILINE)[1]) < 1e-6

    mirrors = {"p_bias": {"model": "pfet_01v8", "w": 6}, "n_bias": {"model": "nfet_01v8", "w": 3}}
    thin = Dut.of(preset.build(preset.params.replace(**mirrors)))
    parts = tuple(it for it in thin.netlist.elements if not it.name.startswith(("ccmfb", "mclamp")))
    bare = replace(thin, netlist=replace(thin.netlist, elements=parts))
    swings = []
    for it in (dut, thin, bare):
        tb = Testbench(it, preset.conditions)
        signal, common = (f"dc 0 pwl(0 0 1e-4 {v} 9.9e-3 {v} 1e-2 0)" for v in (0.05, 0.3))
        deck = tb.deck("artifact", signal=signal, common=common, transient=True)
        (plot,) = tb.run(deck, "tran 1e-4 0.025 0 1e-4")
        swings.append(np.ptp(plot["boost2p"][plot.x > 0.02]))
    assert max(swings[:2]) < 0.01 and swings[2] > 0.5, swings
