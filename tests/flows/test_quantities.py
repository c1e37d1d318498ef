import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flows.common.quantities import margin_text, parse, show
from pdk_cells.common.errors import InputError


@pytest.mark.parametrize(
    ("key", "value", "spellings"),
    [
        ("load_f", 20e-12, ["20p", "20 pF", "20pf", "0.02n", "2e-11", "20000f", "20\u202fpF"]),
        ("zin_ohm", 42e9, ["42 GΩ", "42 G\u2126", "42g", "42 Gohm", "42000meg", "42000 MΩ"]),
        ("zero_ohm", 1.5e6, ["1.5meg", "1.5MEG", "1.5 MΩ", "1500k", "1.5 megohms"]),
        ("zero_ohm", 1.5e-3, ["1.5m", "1.5 mΩ"]),
        ("bias_a", 3e-6, ["3u", "3 \u00b5A", "3 \u03bcA", "3uA", "3000 nA"]),
        ("input.w", 200, ["200", "200u", "200 µm", "0.2 mm", "200000 nm"]),
        ("gain_db.low", -0.1, ["-0.1 dB", "−0.1", "-.1dB"]),
        ("noise_v_rthz.high", 18.2e-9, ["18.2 nV/√Hz", "18.2 nV/rtHz", "18.2n"]),
        ("area_mm2.high", 0.021, ["0.021 mm²", "0.021mm2"]),
        ("temperatures_c", 37, ["37 °C", "37C", "37 ℃"]),
        ("min_yield", 0.95, ["95%", "95 %"]),
    ],
)
def test_spellings_give_exactly_the_same_value(key, value, spellings):
    assert [parse(key, text) for text in spellings] == [value] * len(spellings)


def test_what_spice_and_si_read_differently_is_refused_with_both_readings():
    with pytest.raises(InputError, match=r"zero_ohm = '1M' is 1m to SPICE and 1meg in SI"):
        parse("zero_ohm", "1M")
    with pytest.raises(InputError, match="to SPICE and"):
        parse("load_f", "10F")


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("load_f", "20 pA", "must be a value in F"),
        ("bias_a", "3 V", "must be a value in A"),
        ("supply_v", "3 A", "must be a value in V"),
        ("supply_v", "3,3", "decimals with a point"),
        ("supply_v", "nan", "must be a value in V"),
        ("supply_v", "1e999", "must be a value in V"),
        ("tail_ratio", "5%", "a plain number"),
    ],
)
def test_a_wrong_unit_names_the_key_and_what_is_allowed(key, text, cause):
    with pytest.raises(InputError, match=f"{key}.*{cause}"):
        parse(key, text)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(1e-17, 1e14))
def test_what_is_shown_reads_back(value):
    assert math.isclose(parse("zin_ohm", show(value, "Ω")), value, rel_tol=6e-4)


@pytest.mark.parametrize(
    ("low", "high", "unit", "values", "text"),
    [
        (15e9, None, "Ω", [30e9], "+100%"),
        (None, 2e-6, "W", [2.1e-6], "-5%"),
        (39.5, 40.5, "dB", [39.9, 40.3], "+0.2 dB"),
        (None, -60, "dB", [-57], "-3 dB"),
        (-2e-3, 1e-3, "V", [-1.5e-3], "+25%"),
        (0, None, "F", [2e-15], "+2 fF"),
        (1, None, "", [None], ""),
    ],
)
def test_a_margin_is_taken_from_the_nearer_end(low, high, unit, values, text):
    assert margin_text({"low": low, "high": high}, unit, *values) == text
