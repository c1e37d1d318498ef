"""A built-in bench gives no figure that it does not declare."""

import pytest

from tests.verification.periodic.clocked import chopped_stage
from tests.verification.sim.circuits import ideal, read
from verification.benches.amplifier.response import gain
from verification.sweep.characterise import characterise

LOW_PASS = ("R vin out 1e6", "C out vss 1e-11")


def test_a_figure_that_a_bench_does_not_declare_is_caught(monkeypatch):
    assert "f_high_hz" in read(ideal(*LOW_PASS), "gain").values
    fewer = [figure for figure in gain.declared["figures"] if figure.name != "f_high_hz"]
    monkeypatch.setitem(gain.declared, "figures", tuple(fewer))
    with pytest.raises(AssertionError, match="gain does not declare f_high_hz"):
        read(ideal(*LOW_PASS), "gain")


def test_plain_names_run_the_clocked_benches_and_give_their_figures():
    tb = chopped_stage(1e-14)
    names = ["power", "gain", "impedance", "noise", "offset", "stopped_clock"]
    (result,) = characterise(tb.dut, tb.conditions, benches=names)
    assert list(result.readings) == ["steady_state", "response", "step", "noise", "stopped_clock"]
    assert result.values["gain_db"] == pytest.approx(20, abs=0.05)
    assert {"power_w", "zin_ohm", "noise_lfp_vrms", "flicker_vrms"} <= result.values.keys()
