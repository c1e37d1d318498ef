"""How high a design's supply is swept, and when a lower top needs a waiver."""

import pytest

import flows
from flows.packaging.scope import scope_of
from pdk_cells.common.errors import InputError


@pytest.mark.parametrize("form", [[], ["standalone=true"]])
@pytest.mark.parametrize(
    ("name", "volts", "top_v"),
    [
        ("chopper", 1.8, 1.95),
        ("chopper", 1.6, 1.76),
        ("chopper", 1.9, 2.09),
        ("inverter-stack", 1.8, 1.95),
        ("current-reuse", 1.8, 1.98),
    ],
)
def test_a_preset_that_states_it_ends_at_the_foundrys_highest_supply(name, volts, top_v, form):
    design = flows.load_design(name, [f"supply_v={volts}", *form])
    assert top_v - 1e-3 < volts * max(design.conditions.supplies) <= top_v + 1e-9
    assert scope_of(design, (), False, None).corners


@pytest.mark.parametrize(
    ("volts", "top", "allowed"), [(1.8, 1.0833, True), (1.8, 1.08, False), (3.3, 1.0833, False)]
)
def test_only_a_design_of_1v8_may_stop_there_without_a_waiver(volts, top, allowed):
    design = flows.load_design("lcn", [f"supply_v={volts}", f"supplies=[0.9, 1, {top}]"])
    if allowed:
        assert scope_of(design, (), False, None).waived == ()
    else:
        with pytest.raises(InputError, match=r"conditions\.supplies does not span"):
            scope_of(design, (), False, None)


def test_a_written_range_follows_the_supply_and_a_users_own_stays(tmp_path):
    (file := tmp_path / "chopper.toml").write_text(flows.design_text(flows.load_design("chopper")))
    assert flows.load_design(file, ["supply_v=1.6"]).conditions.supplies == (0.9, 1, 1.1)
    assert flows.load_design(file, ["supplies=[0.9, 1, 1.1]"]).conditions.supplies[-1] == 1.1
