"""The declarations of figures."""

from topologies.amplifiers.catalogue import PRESETS
from topologies.figures import FIGURES, Family, Figure, figure


def test_a_cores_figure_and_the_wholes_know_each_other():
    whole, core = figure("power_w"), figure("core_power_w")
    assert (whole.of_core, core.base) == (core, whole)
    assert (core.unit, core.span, core.label) == ("W", whole.span, "Core alone: Power")
    assert (whole.base, core.of_core, figure("gain_db").of_core) == (None, None, None)


def test_a_family_has_a_member_for_any_name():
    member = figure("electrode_my_dry_one_max_load_f")
    assert (member.family, member.unit) == (Family.ELECTRODE, "F")
    assert member.labelled() == "Largest stable load, my_dry_one electrode"
    assert figure("loop_servo_gain_db").family == Family.LOOP
    assert figure("electrode_offset_gain_db").family is None


def test_the_spelling_of_a_users_key_gives_it_no_trait():
    for key in ("noise_of_mine", "core_gain_db", "my_gain_db", "{}"):
        assert figure(key) == Figure(key, "", key)


def test_every_figure_that_a_preset_names_is_declared():
    for preset in PRESETS.values():
        keys = {*preset.limits, *preset.limits_away, *preset.paper}
        assert [key for key in keys if key not in FIGURES and not figure(key).family] == []
