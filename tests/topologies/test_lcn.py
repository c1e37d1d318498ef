import json

import pytest

from flows.neutralisation import TRIM_F, compare_neutralisation
from pdk_cells.common.errors import InputError
from topologies.amplifiers.lcn import LcnParams, front_end
from topologies.amplifiers.lcn_presets import LCN, LCN_LOW_NOISE
from verification.common.status import Status
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL
from verification.sim.testbench import Testbench
from verification.sweep.characterise import characterise


def simulate(circuit, *benches):
    return characterise(Dut.of(circuit), LCN.conditions, [NOMINAL], benches=benches)[0]


def cin(**changes):
    return simulate(front_end(LcnParams(**changes)), "impedance").values["cin_f"]


@pytest.mark.parametrize("preset", [LCN, LCN_LOW_NOISE], ids=lambda preset: preset.name)
def test_the_op_amps_are_mirrored_twins_with_matched_pairs(preset):
    c = front_end(preset.params)
    assert list(c.pins) == ["vin", "vout", "vref", "ibias", "vdd", "vss"]
    for name in (name for name in c.parts if name.startswith("a1_")):
        assert (name, name.replace("a1_", "a2_")) in c.mirrored_parts
    assert {("a1_m1", "a1_m2"), ("a2_m1", "a2_m2")} <= {match.parts for match in c.matches}
    assert c.parts["cneu"].farads == pytest.approx(2 * c.parts["cneuf"].farads, abs=0)


@pytest.mark.parametrize("rung", LCN.ladder)
def test_each_rung_has_what_its_name_says(rung):
    c = front_end(LCN.params.replace(**LCN.ladder[rung]))
    assert ("cb" in c.parts) == ("B" in rung)
    assert ("cneuf" in c.parts) == ("N" in rung)
    assert {(g.net, g.by, g.drawn) for g in c.guards.values()} == {
        (net, "vout", "S" in rung) for net in ("vin", "vf")
    }


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"neutralisation": "auto"}, "neutralisation"),
        ({"tail_ratio": 0}, "tail_ratio"),
        ({"input": {"l": 0.2}}, "input"),
        ({"input": {"model": "nfet_g5v0d10v5"}}, "must be a pfet"),
        ({"input": {"model": "pfet_01v8"}}, "supply_v = 3.3 is above the 1.8 V"),
        ({"pseudo_resistor": {"nf": 2}}, "pseudo_resistor.nf"),
        ({"margin_f": 2e-15}, "margin_f"),
    ],
)
def test_bad_parameters_are_refused_by_name(changes, cause):
    with pytest.raises(InputError, match=cause):
        LcnParams(**changes)


@pytest.mark.parametrize("width", [40, 160])
def test_the_loop_cancels_whatever_capacitance_the_pair_has(width):
    pair = {"w": width, "nf": width // 20}
    bare = cin(input=pair, neutralisation="none")
    assert bare > width * 0.15e-15
    assert 0 < cin(input=pair) < 0.15 * bare


def test_half_of_a_stray_on_vf_comes_off_the_input_and_fails_the_bench():
    c = front_end(LcnParams(margin_f=0))
    c.capacitor("stray", "vf", "vss", 10e-15)
    result = simulate(c, "impedance")
    assert result.values["cin_f"] - cin(margin_f=0) == pytest.approx(-5e-15, abs=0.3e-15)
    assert result.status == Status.FAIL
    assert "over-neutralised" in result.messages[0]


@pytest.mark.parametrize("preset", [LCN, LCN_LOW_NOISE], ids=lambda preset: preset.name)
@pytest.mark.parametrize("rail", [0, 1])
def test_vf_comes_back_from_either_rail(preset, rail):
    tb = Testbench(Dut.of(front_end(preset.params)), preset.conditions)
    # A switch pins vf to the rail for 10 ms, which leaves Cneu charged the wrong way.
    deck = tb.deck("stuck", signal="dc 0", transient=True)
    # The further corners keep steps short after the release; a long one can find a false root.
    released = " ".join(f"{11 + step / 20}m 0" for step in range(400))
    deck.circuit.V("tb_held", "tb_held", 0, f"dc 0 pwl(0 0 1m 1 10m 1 {released})")
    deck.circuit.B("tb_hold", "vf", 0, i=f"1e-3*v(tb_held)*(v(vf)-{rail * tb.supply_v})")
    (plot,) = tb.run(deck, "tran 1m 300 0 1")
    error = abs(plot["vout"] - preset.params.reference_v)
    assert error.max() > 0.3
    assert error[-1] < 0.01


def test_a_fixed_capacitor_drifts_over_process_and_the_loop_does_not(tmp_path):
    results = compare_neutralisation("lcn", tmp_path, layout=False)
    assert json.loads((tmp_path / "neutralisation.json").read_text()) == results
    assert (tmp_path / "neutralisation.png").read_bytes().startswith(b"\x89PNG")
    fixed, loop = ([r["cin_f"] for r in results["process"][kind]] for kind in ("fixed", "loop"))
    assert results["process"]["at"][0] == "tt" and abs(fixed[0]) <= TRIM_F
    assert min(fixed) < -0.5e-15 and min(loop) > 0
    assert max(fixed) - min(fixed) > 5 * (max(loop) - min(loop))


def test_only_lcn_has_a_neutralisation_to_compare(tmp_path):
    with pytest.raises(InputError, match="no neutralisation loop"):
        compare_neutralisation("current-reuse", tmp_path / "out")
    assert not (tmp_path / "out").exists()
