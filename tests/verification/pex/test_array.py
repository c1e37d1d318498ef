"""Extraction through the hierarchy agrees with flat extraction."""

from collections import Counter

import klayout.db as kdb
import pytest

from pdk_cells.common.errors import InputError
from tests.verification.pex.drawn import FF, Drawn
from tests.verification.pex.test_resistance import ohms
from verification.chip.supply import drops, seen_by
from verification.pex import run_array_pex, run_pex, surroundings

PITCH = 30


def array(count):
    """Channels with a wire at each side and a rail that abuts, under a top-level wire."""
    top = Drawn()
    cell = Drawn("channel", top.layout).wire("vdd", "met3", 0, 22, PITCH, 23)
    cell.wire("in", "met2", 0.25, 0, 0.75, 20).wire("out", "met2", 29.25, 0, 29.75, 20)
    top.wire("clk", "met3", 0, 10, PITCH * count, 11).pin("vdd", "met3", 0.06, 22.5)
    for k in range(count):
        top.cell.insert(kdb.DCellInstArray(cell.cell, kdb.DVector(PITCH * k, 0)))
        top.pin(f"in{k}", "met2", PITCH * k + 0.5, 1).pin(f"out{k}", "met2", PITCH * k + 29.5, 1)
    return top


def test_agrees_with_flat_extraction(tmp_path, monkeypatch):
    monkeypatch.setattr(surroundings, "_WALKS", (200_000, 200_000))
    gds = array(3).write(tmp_path)
    found, flat = run_array_pex(gds, "channel", resistance=["vdd"]), run_pex(gds).capacitance_f
    assert found.status == "pass"
    assert found.channels[1].nets == {"vdd": "vdd", "in": "in1", "out": "out1"}
    netlist, farads = found.netlist(), Counter()
    for e in (e for e in netlist.elements if e.model == "C"):
        farads[frozenset(e.nodes)] += e.params["value"]
    for a, b in (("out0", "in1"), ("out1", "in2"), ("in1", "clk")):
        assert farads[frozenset((a, b))] / FF == pytest.approx(flat[a][b] / FF, rel=0.12, abs=0.04)
    assert ohms(netlist, "vdd", found.channels[2].nodes["vdd"]) == pytest.approx(
        60 * 0.047, rel=0.03
    )
    assert not any(e.name.startswith("ch0__") for e in found.netlist(only=[1]).elements)


def test_like_tiles_are_solved_once(tmp_path, monkeypatch):
    solves = []
    monkeypatch.setattr(surroundings, "_solve", lambda *_: solves.append(1) or [])
    run_array_pex(array(40).write(tmp_path), "channel")
    assert len(solves) == 3


def test_a_grid_cut_down_to_some_channels_keeps_its_resistances(tmp_path, monkeypatch):
    monkeypatch.setattr(surroundings, "_solve", lambda *_: [])
    found = run_array_pex(array(8).write(tmp_path), "channel", resistance=["vdd"])
    wiring, taps = seen_by(found, ["vdd"], [3, 7]).wiring, [c.nodes["vdd"] for c in found.channels]
    step = PITCH * 0.047
    assert len(wiring.elements) == 2
    assert ohms(wiring, "vdd", taps[7]) == pytest.approx(7 * step, rel=0.03)
    assert ohms(wiring, taps[3], taps[7]) == pytest.approx(4 * step, rel=0.03)
    assert drops(found, ["vdd"], 1)[7] == pytest.approx(28 * step, rel=0.03)


def test_contact_away_from_a_pin_is_refused(tmp_path):
    top = array(2).box("met1", 5, -3, 6, 5)
    top.layout.cell("channel").shapes(top.layout.layer(68, 20)).insert(kdb.DBox(5, 4, 9, 5))
    with pytest.raises(InputError, match=r"on met1 at \(5, 4\) µm, but not at a pin"):
        run_array_pex(top.write(tmp_path), "channel")


def test_a_rail_may_be_reached_on_its_other_layer(tmp_path, monkeypatch):
    monkeypatch.setattr(surroundings, "_solve", lambda *_: [])
    top = Drawn().wire("supply", "met2", -10, 0, 0, 1)
    cell = Drawn("channel", top.layout).wire("vdd", "met3", 0, 0, 10, 1).box("met2", 0, 0, 10, 1)
    top.cell.insert(kdb.DCellInstArray(cell.cut("via2", 1, 0.5).cell, kdb.DVector()))
    found = run_array_pex(top.write(tmp_path), "channel", resistance=True)
    assert ohms(found.wiring, "supply", found.channels[0].nodes["vdd"]) == pytest.approx(4.8, 0.05)
