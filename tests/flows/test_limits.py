"""Where a user's limits hold, and which are refused."""

import re
from dataclasses import replace

import pytest

import flows
from flows.design.loading import load_design
from flows.design.sources import presets
from flows.design.writing import design_text
from pdk_cells.common.errors import InputError
from tests.topologies.channels import CHANNELS
from topologies.preset import Limit

LCN, ON = presets()["lcn"], "standalone=true"


@pytest.fixture
def load(tmp_path):
    def from_text(text, *settings):
        (file := tmp_path / "design.toml").write_text(text, encoding="utf-8")
        return load_design(file, settings)

    return from_text


@pytest.mark.parametrize(
    ("preset", "settings", "key", "away"),
    [
        ("lcn", ["limits.power_w.high=3.05u"], "power_w", Limit(high=3.05e-6)),
        (
            "lcn",
            [f"limits.power_w.high={LCN.limits['power_w'].high}"],
            "power_w",
            LCN.limits["power_w"],
        ),
        ("lcn", ["limits.power_w.low=1u"], "power_w", Limit(low=1e-6)),
        ("lcn", ["limits.zin_ohm.low=77G"], "zin_ohm", Limit(low=77e9)),
        ("lcn", ["limits.thd_db.high=-70"], "thd_db", Limit(high=-70)),
        (
            "lcn",
            ["limits.zin_ohm.low=77G", "corner_limits.zin_ohm.low=30G"],
            "zin_ohm",
            Limit(low=30e9),
        ),
        ("lcn", ["limits.power_w.high=3u", "corner_limits.power_w={}"], "power_w", None),
        ("lcn", ["limits.peaking_db={}"], "peaking_db", None),
        ("lcn", ["corner_limits.peaking_db={}"], "peaking_db", None),
        ("lcn", ["limits.noise_v_rthz={}"], "noise_v_rthz", None),
        ("lcn", ["limits.gain_db={low=-2,high=none}"], "gain_db", Limit(low=-2)),
        (
            "lcn",
            ["limits.gain_db={low=-2,high=2}", "corner_limits.gain_db.low=-3"],
            "gain_db",
            Limit(-3, 2),
        ),
        ("lcn", [ON, "limits.settle_s.high=0.1"], "settle_s", Limit(high=0.1)),
        ("lcn", [ON, "limits.core_power_w.high=3u"], "core_power_w", Limit(high=3e-6)),
        ("lcn", [ON, "limits.zin_trimmed_ohm={}"], "zin_trimmed_ohm", None),
        ("lcn-low-noise", ["limits.noise_v_rthz.high=15n"], "noise_v_rthz", Limit(high=15e-9)),
        ("capacitive-feedback", ["corner_limits.nef={}"], "nef", None),
        (
            "current-reuse-ota",
            ["limits.power_w.high=9u", "corner_limits.gain_db.low=9"],
            "power_w",
            Limit(high=9e-6),
        ),
        ("current-reuse-ota", ["corner_limits.gain_db={}"], "gain_db", None),
    ],
)
def test_a_users_limit_holds_away_from_the_nominal_point(load, preset, settings, key, away):
    design = load_design(preset, settings)
    assert design.limits_away.get(key) == away
    assert load(design_text(design)) == design
    assert load_design(design, ["corner_limits.cmrr_db.low=20"]).limits_away.get(key) == away


def test_a_file_that_drops_a_limit_drops_it_everywhere(load):
    design = load('preset = "lcn"\n[limits]\npeaking_db = {}\npower_w = { high = "3 µW" }')
    assert "peaking_db" not in {**design.limits, **design.limits_away}
    assert design.limits_away["power_w"] == Limit(high=3e-6)


def test_a_later_setting_moves_a_limit_but_not_the_users_corner_limit(load):
    text, later = 'preset = "lcn"\n[limits]\nzin_ohm.low = 50G\n', "limits.zin_ohm.low=60G"
    assert load(text, later).limits_away["zin_ohm"].low == 60e9
    assert load(f"{text}[corner_limits]\nzin_ohm.low = 9G", later).limits_away["zin_ohm"].low == 9e9


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize("form", [[], [ON], [ON, "channels=2"]])
def test_a_file_that_spells_out_the_presets_limits_keeps_their_meaning(load, name, form):
    design = load_design(name, form)
    assert load(design_text(design)).limits_away == design.limits_away


def test_only_the_edited_line_of_such_a_file_is_the_users(load):
    design = load(re.sub(r"(?m)^power_w = .*", "power_w = {high = 3e-6}", design_text(LCN)))
    assert design.limits_away == LCN.limits_away | {"power_w": Limit(high=3e-6)}


def test_a_dropped_limit_does_not_come_back_as_the_cores():
    core = load_design("capacitive-feedback", ["limits.nef={}"])
    assert not {"nef", "core_nef"} & load_design(core, [ON]).limits.keys()
    channel = load_design("capacitive-feedback", [ON, "limits.core_nef={}"])
    assert "nef" not in load_design(channel, ["standalone=false"]).limits


def test_a_presets_limit_on_peaking_holds_at_the_corners_unnamed():
    assert replace(LCN, corner_limits={}).limits_away["peaking_db"] == LCN.limits["peaking_db"]


@pytest.mark.parametrize("table", ["limits", "corner_limits"])
@pytest.mark.parametrize(
    ("setting", "meant"),
    [
        ("cmrr_db.low=-120", "mean 120 dB"),
        ("thd_db.high=60", "mean -60 dB"),
        ("noise_vrms.high=2", '"2 µV"'),
        ("zin_ohm.low=500 mohm", '"500 MΩ"'),
        ("zin_ohm.low=42", '"42 GΩ"'),
        ("psrr_db={low=-80,high=150}", "mean 80 dB"),
        ("crosstalk_db.high=80", "mean -80 dB"),
        ("noise_v_rthz.high=50", '"50 nV/√Hz"'),
        ("core_noise_band_vrms.high=0.5", '"0.5 µV"'),
        ("power_w.high=3.1", '"3.1 µW"'),
        ("supply_a={low=0,high=2}", '"2 µA"'),
        ("cin_f.high=5", '"5 fF"'),
        ("offset_v.high=10", '"10 mV"'),
        ("area_mm2.high=20000", "write 0.02"),
        ("gain_db.high=1000", "write 60 dB"),
        ("loop_a1_phase_margin_deg.low=-60", "mean 60°"),
        ("nef.low=0", "mean high"),
        ("f_high_hz.low=7", "mean 7 kHz"),
        ("f_low_hz.high=2k", "raise gain_hz"),
    ],
)
def test_a_limit_that_cannot_fail_is_refused(table, setting, meant):
    with pytest.raises(InputError, match=rf"^{table}\.\w+\.(low|high) = .* can't fail") as error:
        load_design("lcn", [f"{table}.{setting}"])
    assert meant in str(error.value)


@pytest.mark.parametrize(
    "setting",
    [
        *(
            "power_w={low=0,high=3u}",
            "zin_ohm={low=45,high=55}",
            "zin_ohm.low=1k",
            "gain_db.low=-6",
        ),
        *(
            "unstable_poles.high=0",
            "noise_vrms.high=1m",
            "cin_f.low=0",
            "offset_v={low=-5m,high=5m}",
        ),
        *("phase_margin_deg={low=60,high=180}", "zout_ohm.low=0.5", "f_low_hz.high=0"),
    ],
)
def test_a_loose_limit_that_can_fail_is_taken(setting):
    assert re.match(r"\w+", setting)[0] in load_design("lcn", [f"limits.{setting}"]).limits


def test_a_design_made_in_python_is_held_to_the_same(tmp_path):
    with pytest.raises(InputError, match="can't fail"):
        flows.run(replace(LCN, limits={"thd_db": Limit(high=60)}), tmp_path)


@pytest.mark.parametrize("name", [name for name in presets() if not name.endswith("-ota")])
def test_every_amplifier_has_a_limit_on_peaking_at_every_point(name):
    assert presets()[name].limits_away["peaking_db"].high <= 20
