"""Design files of an earlier format."""

import pytest

import flows
from pdk_cells.common.errors import InputError

PATHS = '"verification.periodic.benches:response", "verification.benches.pickup:pickup"'


def load(folder, text):
    (folder / "old.toml").write_text(f'preset = "chopper"\n{text}', encoding="utf-8")
    return flows.load_design(folder / "old.toml")


@pytest.mark.parametrize("header", ["format = 1", ""])
def test_format_1_may_name_built_in_benches_by_their_modules(tmp_path, header):
    lists = f'benches = [{PATHS}, "my.verification.benches.a:b"]\n'
    lists += 'sweep_benches = "verification.periodic.artifacts:step, noise"'
    conditions = load(tmp_path, f"{header}\n[conditions]\n{lists}").conditions
    assert conditions.benches == ("response", "pickup", "my.verification.benches.a:b")
    assert conditions.sweep_benches == ("step", "noise")


def test_format_2_may_not(tmp_path):
    with pytest.raises(InputError, match="write response"):
        flows.simulate(load(tmp_path, f"format = 2\nconditions.benches = [{PATHS}]"))


@pytest.mark.parametrize("text", ["conditions = 3", "conditions.benches = [3]"])
def test_a_damaged_table_is_still_refused_in_words(tmp_path, text):
    with pytest.raises(InputError):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("lines", "ota"),
    [
        ("format = 1\nparameters.p_mirror.w = 80", "current_mirror"),
        ("format = 1\nparameters.gain_db = 46", "miller"),
        ("format = 2\nparameters.p_mirror.w = 80", "miller"),
    ],
)
def test_a_file_that_sized_harrisons_ota_keeps_it(tmp_path, lines, ota):
    file = tmp_path / "old.toml"
    file.write_text(f'preset = "capacitive-feedback"\n{lines}', encoding="utf-8")
    design = flows.load_design(file)
    assert design.params.ota == ota
    assert ("m7a" in flows.circuit_of(design).parts) == (ota == "current_mirror")


@pytest.mark.parametrize(
    ("lines", "biased"),
    [
        ("format = 1\nparameters.servo_resistor.stack = 6", False),
        ("format = 1\n[parameters]\nservo_resistor.stack = 6\nlower_corner_hz = 0.02", True),
        ("format = 1\nparameters.gain_db = 20", True),
        ("format = 2\nparameters.servo_resistor.stack = 6", True),
    ],
)
def test_a_chopper_that_was_saved_with_a_plain_servo_resistor_gains_no_biased_one(
    tmp_path, lines, biased
):
    file = tmp_path / "old.toml"
    file.write_text(f'preset = "chopper"\n{lines}', encoding="utf-8")
    assert ("mcorner_sink" in flows.circuit_of(flows.load_design(file)).parts) == biased
