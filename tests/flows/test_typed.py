"""Switches, choices, lists, sizes and encodings, as people type and save them."""

import pytest

from flows.design.circuits import circuit_of
from flows.design.loading import load_design
from flows.design.sources import presets
from flows.design.writing import design_text
from pdk_cells.common.errors import InputError
from topologies.blocks.sizes import Size
from verification.common.text import read_text


@pytest.fixture
def load(tmp_path):
    def from_lines(*lines, encoding="utf-8"):
        file = tmp_path / "design.toml"
        file.write_bytes("\n".join(['preset = "lcn"', *lines, ""]).encode(encoding))
        return load_design(file)

    return from_lines


@pytest.mark.parametrize(
    ("word", "meant"),
    [("True", True), ("TRUE", True), ("yes", True), ("1", True), ("False", False), ("Off", False)],
)
def test_a_switch_may_be_in_any_case(load, word, meant):
    assert load_design("lcn", [f"standalone={word}"]).form.keys()["standalone"] is meant
    assert load(f"pads = {word}").form.pads is load(f'esd = "{word}"').form.esd is meant
    assert load_design("lcn", [f"shield={word}"]).params.shield is meant


def test_a_switch_that_is_neither_is_refused():
    with pytest.raises(InputError, match="standalone = 'maybe': must be true or false"):
        load_design("lcn", ["standalone=maybe"])


@pytest.mark.parametrize(
    "typed",
    ["TT,SS", "tt, Ss", "tt ss", "tt;ss", "[TT, SS]", "(tt, ss)", '"TT", "SS"', "['TT', 'SS']"],
)
def test_a_list_of_choices(load, typed):
    clean = load('conditions.corners = ["tt", "ss"]')
    assert load_design("lcn", [f"conditions.corners={typed}"]) == clean
    assert load("[conditions]", f"corners = {typed}  # two") == clean


@pytest.mark.parametrize("typed", ["1k, 10k", "1 kΩ 10 kΩ", "[1000 1e4]", "1000; 10 kohm"])
def test_a_list_of_numbers(load, typed):
    assert load_design("lcn", [f"conditions.source_ohms={typed}"]).conditions.source_ohms == (
        1e3,
        1e4,
    )
    assert load(f"conditions.source_ohms = {typed}").conditions.source_ohms == (1e3, 1e4)


def test_a_decimal_comma_in_a_file_makes_no_list(load):
    with pytest.raises(InputError, match="decimals with a point"):
        load("conditions.temperatures_c = 36,6")


def test_commas_in_text_stay_there(load):
    for typed in ('"EEG, #1"', "“EEG, #1”", "'''EEG,\n#1'''"):
        assert load("pads = True", f"summary = {typed}").summary == "EEG, #1"
    assert load("summary = EEG, dry").summary == "EEG, dry"


def test_other_choices_may_be_in_any_case(load):
    typed = [
        "input.model=PFET_G5V0D10V5",
        "conditions.electrodes=Dry,WET",
        "conditions.benches=Gain",
    ]
    assert load_design("lcn", typed) == load_design("lcn", [line.lower() for line in typed])
    with pytest.raises(InputError, match=r"corners.*'tt'"):
        load_design("lcn", ["conditions.corners=TT,XX"])


@pytest.mark.parametrize("name", presets())
@pytest.mark.parametrize("width", [1, 80, 900])
def test_a_width_alone_gets_fingers_that_can_be_drawn(name, width):
    preset = presets()[name]
    for key in (key for key, value in preset.params if isinstance(value, Size)):
        size = getattr(load_design(preset, [f"{key}.w={width}"]).params, key)
        assert size.w == width and size.nf in (getattr(preset.params, key).nf, None)


def test_chosen_fingers_are_built_and_saved_and_given_ones_are_kept(tmp_path):
    design = load_design("lcn", ["input.w=80"])
    assert circuit_of(design).netlist() != circuit_of(presets()["lcn"]).netlist()
    (tmp_path / "saved.toml").write_text(design_text(design), encoding="utf-8")
    assert load_design(tmp_path / "saved.toml") == design
    with pytest.raises(InputError, match="w / nf = 40"):
        load_design("lcn", ["input.w=80", "input.nf=2"])


@pytest.mark.parametrize(
    ("summary", "encoding"),
    [
        ("Усилитель ЭЭГ", "cp1251"),
        ("Verstärker für EEG", "cp1252"),
        ("Wzmacniacz sygnałów mózgowych", "cp1250"),
        ("脳波アンプ", "cp932"),
        ("5 GΩ − 3 nV/√Hz", "utf-8"),
    ],
)
def test_a_summary_in_a_windows_code_page(load, summary, encoding):
    assert load(f'summary="{summary}"', encoding=encoding).summary == summary


@pytest.mark.parametrize("line", ["a = 30 µA", "v = 20 µV\nt = 37 °C", "w=2µm # 2 × 2", ""])
@pytest.mark.parametrize("padding", [0, 30_000])
def test_a_lone_micro_sign_stays_one_however_far_down(tmp_path, line, padding):
    text = "name = eeg\n" * padding + line
    for encoding in ("cp1252", "utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        assert read_text(tmp_path / "file").partition("#")[0] == text.partition("#")[0]
