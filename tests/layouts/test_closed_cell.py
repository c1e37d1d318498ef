"""A finished layout inside a larger one."""

from dataclasses import replace

import numpy as np
import pytest

from layouts import lay_out
from layouts.chip.closed_cell import as_closed_cell, clear_of_its_vias
from layouts.intent import Intent
from layouts.route import antenna
from layouts.route.connection import connect
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import Instance
from pdk_cells.geometry import grid
from pdk_cells.parts.netlist import Netlist
from tests.flows.packaging.follower import FollowerParams, follower
from tests.layouts.large import framed
from verification.drc import run_drc


def test_the_track_beside_a_landing_that_juts_out_is_closed():
    cell = as_closed_cell(lay_out(follower(FollowerParams())).cell_layout, "core", {"vout": "out"})
    left, bottom, *_ = cell.mesh.extent
    x, y = left * grid.PITCH, (bottom + 3) * grid.PITCH
    landing = grid.region_of([(x - 365, y - 165, x, y + 165)])
    jutting = replace(cell, shapes={**cell.shapes, "met4": cell.shapes["met4"] + landing})
    plain, closed = map(clear_of_its_vias, (cell, jutting))
    assert np.argwhere(closed.mesh.blocked & ~plain.mesh.blocked).tolist() == [[grid.MET4, 0, 4]]
    assert len(closed.terminals[0].nodes) == len(cell.terminals[0].nodes) > 0


@pytest.mark.parametrize("reviewed", [True, False])
def test_a_long_wire_to_a_small_gate_inside_gets_a_jumper(reviewed, tmp_path, monkeypatch):
    c = framed()
    c.pin("g")
    c.fet("small", "nfet_01v8", "vdd", "g", "vss", "vss", w=0.42, l=0.15)
    cell = as_closed_cell(lay_out(c).cell_layout, "core", {"g": "far"})
    inside = cell.terminals[0].inside[grid.MET3]
    assert inside.gate_um2 == pytest.approx(0.42 * 0.15) and not inside.drained

    sketch = CellBuilder("far_end")
    sketch.wire("far", grid.MET3, (40, 0, 400, 0))
    wire = sketch.finish([], open_below=True)
    placed = [Instance(cell, 0, 0), Instance(wire, cell.mesh.extent[2], 0)]
    extent = grid.grown(grid.hull(it.extent for it in placed), 8)
    if not reviewed:
        monkeypatch.setattr(antenna, "gates_at_risk", lambda routing_grid: {})
    gds = connect(Netlist("top", (), ()), placed, extent, Intent()).write_gds(tmp_path / "a.gds")
    assert {it.rule for it in run_drc(gds).violations} == (set() if reviewed else {"ar.met3.1"})


def test_a_gate_that_is_found_at_risk_later_gets_a_jumper_too(monkeypatch):
    """The first one's jumper must stay open, far as it is from the second."""
    c = framed()
    c.pin("g")
    c.fet("small", "nfet_01v8", "vdd", "g", "vss", "vss", w=0.42, l=0.15)
    cell = as_closed_cell(lay_out(c).cell_layout, "core", {"g": "far"})
    (builder := CellBuilder("long")).wire("far", grid.MET3, (20, 0, 380, 0))
    wire = builder.finish([], open_below=True)
    placed = [Instance(cell, 0, 0), Instance(wire, 0, 0), Instance(cell, 400, 0)]
    real, at_risk, reviews = antenna.gates_at_risk, [], []

    def one_at_a_time(routing_grid):
        reviews.append(real(routing_grid))
        at_risk.extend(reviews[0]["far"] if len(reviews) == 1 else [])
        return {"far": [at_risk.pop()]} if at_risk else reviews[-1]

    monkeypatch.setattr(antenna, "gates_at_risk", one_at_a_time)
    extent = grid.grown(grid.hull(instance.extent for instance in placed), 8)
    connect(Netlist("top", (), ()), placed, extent, Intent())
    assert [len(found.get("far", ())) for found in reviews] == [2, 1, 0]


def test_the_wire_from_a_pin_to_a_jumper_counts_against_the_gates_outside():
    sketch = CellBuilder("driver")
    sketch.wire("out", grid.MET3, (0, 0, 39, 0))
    sketch.via("out", grid.MET3, 39, 0)
    cell = as_closed_cell(sketch.finish([], extent=(0, -2, 44, 2)), "core", {"out": "out"})
    assert cell.terminals[0].inside[grid.MET3] == (0, pytest.approx(36), False)
