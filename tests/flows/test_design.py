import codecs
import contextlib
import random
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import flows.design
from flows.design.circuits import circuit_of
from flows.design.loading import MIGRATIONS, load_design
from flows.design.sources import presets
from flows.design.writing import describe, design_text
from pdk_cells.common.errors import InputError
from tests.flows.tutorial import ROOT
from topologies.preset import Limit

CLEAN = """\
preset = "lcn"
[parameters]
bias_a = 3e-8
miller_f = 2e-12
zero_ohm = 1500000
shield = false
input = { w = 120, nf = 8 }
[conditions]
corners = ["tt", "ss"]
noise_band_hz = [0.5, 10000]
electrodes = ["dry", { name = "tip", series_ohm = 2000, farads = 2e-11 }]
[limits]
zin_ohm = { low = 5e10 }
"""
TYPED = """\
# Électrode sèche, it's "new" = 1M
preset = lcn
[parameters]
bias_a = 0.03 µA   # it's 30 nA
miller_f = “2 pF”
zero_ohm\t=\t1.5meg
shield = False
input.w = '120 um'
input.nf = 8
[conditions]
corners = "tt, ss"
noise_band_hz = [ # two ends
    500 mHz,
    10 kHz
]
electrodes = ["dry", { name = tip, series_ohm = 2k, farads = 20p }]
[limits]
zin_ohm.low = 50 Gohm"""


@pytest.fixture
def load(tmp_path):
    def from_text(content, *settings):
        file = tmp_path / "mes données" / "ampli été.toml"
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_design(file, settings)

    return from_text


def test_a_file_changes_what_it_names_and_no_more(load):
    design, lcn = load(CLEAN), presets()["lcn"]
    assert (design.params.bias_a, design.params.shield) == (3e-8, False)
    assert design.params.input == lcn.params.input.replace(w=120, nf=8)
    assert [electrode.name for electrode in design.conditions.electrodes] == ["dry", "tip"]
    assert design.limits == {**lcn.limits, "zin_ohm": Limit(low=5e10)}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_files_as_people_save_them_read_like_the_clean_one(load, encoding, line_end):
    assert load(TYPED.replace("\n", line_end).encode(encoding)) == load(CLEAN)


def test_settings_read_like_a_file(load):
    settings = [
        *("bias_a=30n", "miller_f = 2 pF", "zero_ohm=1.5meg", "shield=false", "input.w=120"),
        "input.nf=8",
        *("conditions.corners=tt,ss", "conditions.noise_band_hz=[0.5, 10k]"),
        'conditions.electrodes=["dry", {name=tip, series_ohm=2k, farads=20p}]',
        "limits.zin_ohm.low=50 GΩ",
    ]
    assert load_design("lcn", settings) == load(CLEAN)


@pytest.mark.parametrize("name", presets())
def test_the_file_of_every_preset_reads_back(load, name):
    assert load(design_text(presets()[name])) == load_design(name)


def test_what_a_user_took_away_stays_away_in_the_written_file(load):
    settings = ["limits.power_w={}", "limits.gain_db.high=none", "conditions.noise_band_hz=none"]
    design = load_design("lcn", [*settings, "input.nf=none", 'summary=a "b" \\ \x7f # c', "name=x"])
    assert "power_w" not in design.limits
    assert design.limits["gain_db"].high is design.conditions.noise_band_hz is None
    assert load(design_text(design)) == design


def test_setting_one_end_of_a_limit_keeps_the_other():
    before = presets()["lcn"].limits["gain_db"]
    after = load_design("lcn", ["limits.gain_db.low=-1"]).limits["gain_db"]
    assert after == replace(before, low=-1)
    assert after.high is not None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[parameters]\nbais_a = 1", "unknown parameter bais_a; did you mean bias_a"),
        ("[parameters]\ninput.ww = 1", "did you mean input.w"),
        ("[paramters]", "did you mean parameters"),
        ("bias_a = 1", r"bias_a belongs under \[parameters\]"),
        ("[parameters]\nload_f = 1", r"load_f belongs under \[conditions\]"),
        ("[parameters]\nzero_ohm = 1M", "1m to SPICE and 1meg in SI"),
        ("[parameters]\nmiller_f = 2 nA", "miller_f.*in F"),
        ("[parameters]\nsupply_v = 40", "supply_v = 40.*less than or equal to"),
        ("[parameters]\nsupply_v = true", "supply_v"),
        ("[parameters]\nsupply_v = 3,3", "line 3.*decimals with a point"),
        ("[parameters]\nshield = true\nshield = false", "line 4"),
        ("[conditions]\ncorners = ['xx']", "corners.*'tt'"),
        ("[limits]\nzin_ohm = 5", "low = ..., high = ..."),
        ("[limits]\nzin_ohm = { low = 2, high = 1 }", "is above high"),
        ("[limits]\nzin_ohm = { low = nan }", "zin_ohm.low"),
        ("name = '../up'", "letters, digits"),
        ("name = 'a\\n.control'", "letters, digits"),
        ("min_yield = 0", "above 0"),
        ("format = 3", "newer neuroamp"),
        ("format = true", "whole number"),
        ("topology = 'a.py'", "both preset and topology"),
    ],
)
def test_a_mistake_is_named_with_its_file(load, text, cause):
    with pytest.raises(InputError, match=f"été.toml.*{cause}"):
        load(f'preset = "lcn"\n{text}\n')


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "none of the keys preset"),
        (b"presett = 'lcn'", "did you mean preset"),
        (b"preset = 'lnc'", "did you mean lcn"),
        (b"\x00\x06\x00\x02\x02\x58\x00\x1c\x01\x02\x00\x00", "not a text file"),
        (codecs.BOM_UTF8 + b"a = " + b"[" * 5000, "not TOML"),
        (b"#" * 1_000_001, "over 1 MB"),
    ],
    ids=range(6),
)
def test_what_is_no_design_file_is_refused(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_an_earlier_format_goes_through_its_migrations(load, monkeypatch):
    monkeypatch.setitem(MIGRATIONS, 1, lambda old: {"preset": old["kind"]})
    assert load('kind = "lcn"') == load('format = 2\npreset = "lcn"') == load_design("lcn")


def test_damaged_files_give_a_design_or_a_message(load):
    chance, read = random.Random(1), 0
    values = ["true", "[]", "{}", "[[1]]", "[{}]", "{a=1}", "{w={}}", "''", "none", "-1", "inf"]
    values += ["1979-05-27", "07:32:00", "1e400", "9" * 400, "[1, 'a']", "{low=[]}", "[{name=1}]"]
    texts = [CLEAN, TYPED, design_text(presets()["lcn"])]
    for _ in range(300):
        lines = chance.choice(texts).split("\n")
        at = chance.randrange(len(lines))
        if chance.random() < 0.6:
            lines[at] = f"{lines[at].partition('=')[0]} = {chance.choice(values)}"
        else:
            cut = chance.randrange(len(lines[at]) + 1)
            lines[at] = (
                lines[at][:cut] + chance.choice("\"'[]{}=,.#\\\0é9M ") + lines[at][cut + 1 :]
            )
        with contextlib.suppress(InputError):
            design = load("\n".join(lines))
            read += 1
            assert describe(design)["preset"] == "lcn"
    assert 25 < read < 275


def test_a_topology_from_outside_is_found_beside_its_design_file(load, tmp_path):
    (tmp_path / "mes données").mkdir()
    shutil.copy(Path(__file__).with_name("follower.py"), tmp_path / "mes données" / "à moi.py")
    design = load('topology = "à moi.py:PRESET"\nname = "mine"', "input.w=8")
    circuit = circuit_of(design)
    assert (circuit.name, circuit.parts["m1"].w) == ("mine", 8)
    assert describe(load(design_text(design))) == describe(design)
    assert (
        load('topology = "topologies.amplifiers.lcn_presets:LCN"').params == presets()["lcn"].params
    )


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (None, "can't be read"),
        ("x = 1", "no Preset named PRESET"),
        ("x = (", "SyntaxError.*line 1"),
        ("\n1 / 0", "ZeroDivisionError.*mine.py, line 2"),
    ],
)
def test_a_broken_topology_is_bad_input(load, tmp_path, code, cause):
    if code:
        (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=cause):
        load('topology = "../mine.py"')


def test_the_example_in_the_docs_is_a_design(load):
    page = (ROOT / "docs" / "design-files.md").read_text("utf-8")
    design = load(page.split("```toml\n")[1].split("```")[0])
    assert circuit_of(design).name == "eeg_front_end"
    assert design.conditions.electrodes[1].farads == 200e-12


@pytest.mark.parametrize(
    ("preset", "settings", "named"),
    [
        ("inverter-stack", ["bandwidth_hz=10k"], "bandwidth_hz = 10000 is out of reach"),
        ("current-reuse", ["gain_db=46", "reference_v=1.3"], "reference_v = 1.3"),
        ("lcn", ["bias_a=25n", "zero_ohm=2k"], "zero_ohm = 2000 can't be built"),
        ("capacitive-feedback", ["gain_db=41", "bias_a=10n"], "bias_a = 1e-08 can't be built"),
        (
            "chopper",
            ["bias_a=2.1u", "input_f=0.2p", "gain_db=34"],
            "gain_db = 34 with input_f = 2e-13 can't be built",
        ),
    ],
)
def test_a_circuit_that_cannot_be_built_names_the_setting_and_no_other(
    preset, settings, named, tmp_path
):
    with pytest.raises(InputError) as refusal:
        flows.write_gds(flows.load_design(preset, settings), tmp_path)
    assert named in str(refusal.value)
    if len(settings) > 1:
        assert settings[0].partition("=")[0] not in str(refusal.value)
