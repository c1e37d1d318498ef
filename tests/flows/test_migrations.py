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
