"""A design's preset, form and changes stay apart, and a written file keeps them so."""

import random
import re
import tomllib
from pathlib import Path

import pytest

import flows
from flows.design.forms import ArrayForm, ChannelForm, ChipForm, Form
from flows.design.loading import design_from_table
from flows.pipeline.forms import spec_of_a_run
from topologies.preset import Limit

ON = "standalone=true"
SPIKES = """
preset = "capacitive-feedback"
[parameters]
supply_v = 3.3
gain_db = 46
[limits]
f_high_hz = { low = "7.5 kHz", high = "10 kHz" }
noise_vrms = { high = "4 µV" }
nef = {}
"""


def read(text, *settings):
    return flows.load_design(design_from_table(tomllib.loads(text), Path()), settings)


def in_format_1(design):
    """As 0.2.0 wrote it, with nothing to say whose each line is."""
    text = re.sub(r'(?s)inherited = """.*?"""', "", flows.design_text(design))
    return text.replace("format = 2", "format = 1")


@pytest.mark.parametrize(
    ("settings", "form"),
    [
        ([], Form()),
        (["pads=true"], Form(pads=True)),
        (["channels=6", "columns=2"], ArrayForm(channels=6, columns=2)),
        ([ON], ChannelForm()),
        ([ON, "channels=3", "esd=true"], ChipForm(esd=True, channels=3)),
    ],
)
def test_the_keys_choose_one_form_which_gives_them_back(settings, form):
    design = flows.load_design("lcn", settings)
    assert design.form == form and read(flows.design_text(design)) == design


@pytest.mark.parametrize("settings", [[ON], [ON, "channels=4"], [ON, "pads=true"]])
def test_no_form_brings_back_a_limit_that_the_user_dropped(settings):
    design = read(SPIKES, *settings)
    assert not {"nef", "core_nef"} & {*design.limits, *design.limits_away}
    assert design.limits["noise_vrms"] == design.limits_away["noise_vrms"] == Limit(high=4e-6)


def test_the_order_of_the_settings_makes_no_difference():
    settings = [ON, "channels=2", "gain_db=43", "limits.nef={}", "limits.supply_a.high=1m"]
    settings += ["load_f=0", "corner_limits.gain_db.low=38", "limits.f_high_hz.high=20k"]
    whole, rng = flows.load_design("capacitive-feedback", settings), random.Random(0)
    for _ in range(8):
        design = flows.load_design("capacitive-feedback")
        for setting in rng.sample(settings, len(settings)):
            design = read(flows.design_text(design), setting)
        assert design == whole and design.spec == whole.spec


def test_a_value_that_equals_the_presets_is_still_the_users():
    usual = flows.load_design("lcn")
    settings = [f"limits.power_w.high={usual.limits['power_w'].high}", "load_f=0"]
    design = read(flows.design_text(flows.load_design("lcn", settings)), ON)
    assert design.limits["power_w"] == usual.limits["power_w"] and design.conditions.load_f == 0


@pytest.mark.parametrize("form", [[], [ON]])
@pytest.mark.parametrize(
    "name", ["capacitive-feedback", "current-reuse", "inverter-stack", "chopper"]
)
def test_a_presets_limits_on_gain_and_band_follow_what_is_asked(name, form):
    usual = flows.load_design(name, form)
    asked = [f"gain_db={usual.params.gain_db - 6}", f"bandwidth_hz={usual.params.bandwidth_hz / 2}"]
    for design in (flows.load_design(usual, asked), read(flows.design_text(usual), *asked)):
        for before, after in (
            (usual.limits, design.limits),
            (usual.limits_away, design.limits_away),
        ):
            assert after["gain_db"].low == pytest.approx(before["gain_db"].low - 6)
            assert after["gain_db"].high == pytest.approx(before["gain_db"].high - 6)
            assert after["f_high_hz"].low == pytest.approx(before["f_high_hz"].low / 2)
            assert after["f_low_hz"] == before["f_low_hz"]


def test_a_users_own_limit_follows_nothing():
    design = read(SPIKES, "bandwidth_hz=2k", "limits.gain_db.low=45")
    assert design.limits["f_high_hz"].low == 7500 and design.limits["gain_db"] == Limit(45, 46.2)


def test_the_gain_that_is_asked_for_meets_its_limit():
    design = flows.load_design("capacitive-feedback", ["gain_db=46"])
    assert design.limits["gain_db"].admits(flows.simulate(design, ["gain"]).values["gain_db"])


def test_held_limits_stay_as_sizing_turns_the_parameters():
    usual = flows.load_design("capacitive-feedback")
    turned = usual.with_limits_held().with_params(
        usual.params.replace(gain_db=41, bandwidth_hz=5e3)
    )
    for design in (turned, read(flows.design_text(turned))):
        assert (design.limits, design.limits_away) == (usual.limits, usual.limits_away)


def test_without_its_checksums_every_line_of_a_file_is_the_users():
    text = in_format_1(flows.load_design("capacitive-feedback")).replace("format = 1", "format = 2")
    assert read(text, "gain_db=46").limits["gain_db"] == Limit(39.8, 40.2)


@pytest.mark.parametrize("settings", [[], [ON], [ON, "channels=2"], [ON, "limits.core_nef={}"]])
def test_a_file_of_format_1_keeps_its_limits_and_can_change_its_form(settings):
    design = flows.load_design("capacitive-feedback", settings)
    old = read(in_format_1(design))
    assert old.spec == design.spec
    for form in ([ON], ["standalone=false", "channels=1"]):
        assert flows.load_design(old, form).spec == flows.load_design(design, form).spec


def test_a_file_of_format_1_whose_band_was_sized_keeps_the_limit_that_it_was_sized_to():
    usual = flows.load_design("capacitive-feedback")
    old = read(re.sub(r"(?m)^bandwidth_hz = \S+", "bandwidth_hz = 7000", in_format_1(usual)))
    assert (old.limits, old.limits_away) == (usual.limits, usual.limits_away)


def test_a_run_of_a_chip_leaves_out_slow_benches_but_none_that_the_user_asks_for():
    chip = flows.load_design("lcn", [ON, "channels=2"])
    quick = spec_of_a_run(chip)
    assert "settle" not in quick.conditions.benches and "settle_s" not in quick.limits
    asked = spec_of_a_run(flows.load_design(chip, ["limits.settle_s.high=0.1"]))
    assert "settle" in asked.conditions.benches and "settle_s" in asked.limits
    named = flows.load_design(chip, ["benches=gain,step"])
    assert spec_of_a_run(named) == named.spec
