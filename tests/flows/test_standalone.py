"""What `standalone = true` does to a design, and the word that trims it."""

import random
import tomllib
from pathlib import Path

import pytest

import flows
from flows.design.loading import design_from_table
from pdk_cells.common.errors import InputError
from tests.marks import long
from tests.topologies.channels import CHANNELS
from topologies.preset import Limit

ON = ["standalone=true"]


@pytest.mark.parametrize("name", CHANNELS)
def test_it_loses_its_bias_pins_and_gains_the_logic(name):
    core, channel = (flows.circuit_of(flows.load_design(name, it)) for it in ([], ON))
    gained = {"settle", "sclk", "sdi", "sload", "sdo", *["guard"] * name.startswith("lcn")}
    assert set(channel.pins) == set(core.pins) - {"ibias", "vref"} | gained
    assert all(e.model[:3] in ("nfe", "pfe", "res", "cap") for e in channel.netlist().elements)


@pytest.mark.parametrize("name", CHANNELS)
def test_a_file_gives_the_same_however_it_came_to_be_standalone(name):
    core, channel = flows.load_design(name), flows.load_design(name, ON)
    edited = flows.design_text(core).replace("standalone = false", "standalone = true")
    for text in (edited, flows.design_text(channel)):
        assert design_from_table(tomllib.loads(text), Path()) == channel
    assert flows.load_design(channel, ["standalone=false"]) == core


def test_the_presets_limit_on_power_is_the_cores_and_a_users_own_is_the_channels():
    plain = flows.load_design("lcn", ON)
    assert plain.limits["core_power_w"] == Limit(high=3.1e-6) and "power_w" not in plain.limits
    own = flows.load_design("lcn", [*ON, "limits.power_w.high=20u", "conditions.load_f=5p"])
    assert own.limits["power_w"].high == pytest.approx(20e-6)
    assert (plain.conditions.load_f, own.conditions.load_f) == (20e-12, 5e-12)


def test_the_core_alone_takes_the_users_limits_on_it_and_none_of_the_channels():
    shared = ["bias_a=4u", "limits.gain_db.low=38"]
    own = ["limits.power_w.high=1m", "limits.noise_rise_pct.high=9", "conditions.load_f=50p"]
    channel = flows.load_design("capacitive-feedback", [*ON, *shared, "limits.core_nef.high=5"])
    core = flows.load_design("capacitive-feedback", [*shared, "limits.nef.high=5"])
    assert flows.load_design(channel, ["standalone=false"]).spec == core.spec
    assert (
        flows.load_design(channel, [*own, "channels=2"]).core().spec
        == core.core().spec
        == core.spec
    )


@pytest.mark.parametrize("setting", ["channels=8", "esd=true", "pads=true"])
def test_a_protected_follower_has_limits_of_its_own_unless_the_user_sets_them(setting):
    lone, protected = flows.load_design("lcn", ON), flows.load_design("lcn", [*ON, setting])
    assert flows.load_design(lone, [setting]) == protected
    assert design_from_table(tomllib.loads(flows.design_text(protected)), Path()) == protected
    assert flows.load_design(protected, ["channels=1", "esd=false", "pads=false"]) == lone
    assert protected.limits["zin_trimmed_ohm"] == Limit(low=3e9)
    assert "zin_ohm" in lone.limits and "zin_ohm" not in protected.limits_away
    own = flows.load_design(lone, ["limits.peaking_db.high=4"])
    assert flows.load_design(own, [setting]).limits["peaking_db"] == Limit(high=4)


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("current-reuse-ota", ON, "has no such form"),
        ("lcn", ["standalone=3"], "true or false"),
        ("lcn", [*ON, "channels=65"], "at most 64"),
        ("lcn", [*ON, "channels=4", "columns=2"], "places its channels by itself"),
    ],
)
def test_what_cannot_be_built_is_refused(name, settings, words):
    with pytest.raises(InputError, match=words):
        flows.circuit_of(flows.load_design(name, settings))


def test_a_word_is_sent_highest_bit_first_and_reads_back():
    assert flows.trim_bits("current-reuse") == [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0]
    assert flows.trim_bits("inverter-stack", bias=1, corner=6) == [0, 0, 1, 1, 1, 0]
    register, rng = flows.circuit_of(flows.load_design("lcn", ON)).register, random.Random(0)
    for _ in range(50):
        settings = {field.name: rng.randint(0, field.most) for field in register.fields}
        assert register.settings(register.bits(**settings)) == settings


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"bias": 8}, "0 to 7"), ({"bias": 1.5}, "whole number"), ({"boost": 1}, "trim setting")],
)
def test_a_bad_setting_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        flows.trim_bits("lcn", **settings)


@long
def test_a_bench_that_only_the_layout_gets_is_printed_and_reported(neuroamp, tmp_path):
    found = neuroamp("run", "lcn", "--set", *ON, "--bench", "reset", "-o", "run")
    assert found.status == 1 and "lcn: SKIPPED" in found.out, found.err
    assert "Reset" in found.out and "Reset" in (tmp_path / "run/report.html").read_text("utf-8")
