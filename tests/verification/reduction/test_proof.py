"""When a reduced deck stands in for the whole one, and when it may not."""

from dataclasses import replace
from itertools import pairwise

import pytest

from pdk_cells.parts.netlist import WIRE_R, Element, Netlist
from tests.verification.benches.channel.test_channel import loads_on_a_register
from tests.verification.sim.circuits import fet, ideal
from topologies.conditions import Conditions
from topologies.figures import Limit
from verification.benches.bench import Metric, Reading, bench
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point
from verification.sweep import proof
from verification.sweep.characterise import characterise

DUT = Dut.of(loads_on_a_register())
POINTS = [Point(supply=supply) for supply in (0.8, 0.9, 1.05, 1.1, 1.3)]


def swept(benches=("power",), points=POINTS, reduce=True, **more):
    said = []
    conditions = Conditions(reduce=reduce)
    found = characterise(DUT, conditions, points, benches=benches, say=said.append, **more)
    return found, " ".join(said)


def amperes(results):
    return [result.values["supply_a"] for result in results]


@pytest.fixture(scope="module")
def whole():
    found, _ = swept(reduce=False)
    assert not any(result.reduced for result in found)
    return amperes(found)


def plant(monkeypatch, *extra, rungs=3):
    """Let the first few reductions add some devices."""
    true = proof.reductions

    def wrong(dut, rest):
        for number, deck in enumerate(true(dut, rest)):
            elements = deck.idle.netlist.elements + (extra if number < rungs else ())
            netlist = replace(deck.idle.netlist, elements=elements)
            yield replace(deck, idle=replace(deck.idle, netlist=netlist))

    monkeypatch.setattr(proof, "reductions", wrong)


def test_a_sweep_is_reduced_but_where_it_has_least_to_spare(whole):
    found, said = swept(limits={"supply_a": Limit(high=2 * max(whole))})
    assert [bool(result.reduced) for result in found] == [True] * 4 + [False] and not said
    assert amperes(found) == pytest.approx(whole, rel=1e-3)
    assert found[0].metrics["supply_a"].method.endswith("; reduced deck")
    assert found[0].to_json()["reduced"] == ["power"] and "reduced" not in found[-1].to_json()


def test_no_verdict_is_left_to_the_stated_error(whole):
    found, _ = swept(limits={"supply_a": Limit(whole[1] * 0.997, whole[3] * 1.003)})
    assert [bool(result.reduced) for result in found] == [True, False, True, False, True]


def test_a_reduction_that_differs_at_the_nominal_point_gives_way_to_a_gentler(monkeypatch, whole):
    plant(monkeypatch, fet("leak", "nfet_g5v0d10v5", "vdd vdd vss vss", l=20), rungs=2)
    found, said = swept()
    assert "The reduced deck is not used: power_w is" in said
    assert found[-1].metrics["supply_a"].method.endswith("; deck with idle logic")
    assert amperes(found) == pytest.approx(whole, rel=1e-3)


def test_if_all_differ_the_whole_deck_is_used(monkeypatch, whole):
    plant(monkeypatch, fet("leak", "nfet_g5v0d10v5", "vdd vdd vss vss", l=20))
    found, _ = swept()
    assert amperes(found) == whole and not any(result.reduced for result in found)


def test_one_that_differs_only_at_a_corner_is_not_used_at_any(monkeypatch, whole):
    """A stack of diodes that conducts only on the highest supply."""
    nets = ("vdd", "a", "b", "c", "d", "vss")
    stack = (
        fet(f"m{top}", "nfet_g5v0d10v5", f"{top} {top} {foot} {foot}", w=20)
        for top, foot in pairwise(nets)
    )
    plant(monkeypatch, *stack)
    found, said = swept(limits={"supply_a": Limit(high=2 * max(whole))})
    assert (
        "power takes the whole deck at every point: at tt 130%" in said and "not used" not in said
    )
    assert amperes(found) == whole and not any(result.reduced for result in found)


@bench
def count_devices(tb):
    return Reading({"count": Metric(len(tb.dut.netlist.elements), "", "", "")})


def test_a_users_bench_and_the_nominal_quick_ones_always_get_the_whole_deck():
    found, _ = swept(["power", count_devices], [NOMINAL, *POINTS])
    assert {result.values["count"] for result in found} == {len(DUT.netlist.elements)}
    assert found[0].reduced == () and found[-1].reduced == ("power",)


def test_a_proved_sweep_comes_from_the_cache_as_it_was(tmp_path):
    (first, _), (again, _) = swept(cache=tmp_path), swept(cache=tmp_path)
    assert first == again and all(result.cached for result in again)


def test_a_wire_whose_pin_is_gone_is_reduced_like_any_other():
    path = (("vss", "unused__r1"), ("unused__r1", "unused__r2"))
    wires = (Element(f"left{i}", WIRE_R, ends, {"value": 5}) for i, ends in enumerate(path))
    dut = replace(DUT, netlist=replace(DUT.netlist, elements=(*DUT.netlist.elements, *wires)))
    assert characterise(dut, None, POINTS, benches=["power"])[-1].reduced == ("power",)


def test_a_deck_that_lacks_only_noise_serves_the_other_benches(monkeypatch):
    low_pass = ideal("R vin out 1e5", "C out vss 1e-10", vin=("input", 1.0))
    pins = (*DUT.pins, *(pin for pin in low_pass.pins if pin.name != "vss"))
    elements = (*DUT.netlist.elements, *low_pass.netlist.elements)
    dut = replace(DUT, netlist=Netlist("low", tuple(pin.name for pin in pins), elements), pins=pins)
    source = ideal("R hiss vss 1e6", "G out vss hiss vss 1e-6").netlist.elements
    plant(monkeypatch, *(replace(e, name=f"noisy_{e.name}") for e in source), rungs=1)
    said, conditions = [], Conditions(gain_hz=100, electrodes=())
    found = characterise(dut, conditions, POINTS[:3], benches=["gain", "noise"], say=said.append)
    assert len(said) == 1 and said[0].startswith("  The reduced deck is not used for noise: noise")
    assert found[-1].metrics["gain_db"].method.endswith("; reduced deck")
    assert found[-1].metrics["noise_vrms"].method.endswith("; deck with reduced rails")
