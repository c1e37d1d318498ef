"""Blocks of standard cells, wired at the metals' own pitch."""

import math

import numpy as np
import pytest

from layouts import lay_out
from pdk_cells.common.errors import LayoutError
from pdk_cells.logic.annealing import EMPTY, HELD
from tests.layouts.checked import faults
from tests.layouts.logic import PORT, cells_um2, circuit_in, random_logic
from tests.marks import long, needs, needs_magic
from verification import run_drc, run_signoff
from verification.extract import extract_layout


def drawn(text, folder):
    (spice := folder / "top.spice").write_text(text)
    return lay_out(circuit_in(spice)).write_gds(folder / "top.gds"), spice


def test_a_serial_port_takes_little_more_than_its_cells(tmp_path):
    layout = lay_out(circuit := circuit_in(PORT))
    assert cells_um2(circuit) == pytest.approx(3497, abs=1)
    assert math.prod(layout.size_um) < 1.5 * cells_um2(circuit)
    assert faults(layout.write_gds(tmp_path / "port.gds"), PORT) == []


@pytest.mark.parametrize(("seed", "count"), list(enumerate([1, 1, 2, 3, 5, 9, 20, 60])))
def test_any_cells_are_clean_and_wired_as_their_netlist(seed, count, tmp_path):
    assert faults(*drawn(random_logic(seed, count), tmp_path)) == []


def test_wells_that_are_not_on_the_rails_get_taps_of_their_own(tmp_path):
    assert faults(*drawn(random_logic(9, 12, wells=("vss", "vwell")), tmp_path)) == []


def test_the_same_cells_give_the_same_bytes_and_their_inner_nets_keep_their_names(tmp_path):
    first, again = (drawn(random_logic(5, 9), tmp_path)[0].read_bytes() for _ in range(2))
    assert first == again
    assert any(net.startswith("n0_") for net in extract_layout(tmp_path / "top.gds").nets)


def test_a_gate_at_the_end_of_a_long_wire_gets_a_jumper(tmp_path, monkeypatch):
    """The cells stand in a tall column, with 280 µm of met2 between two gates."""

    def in_a_column(widths, tap):
        rows = np.full((110, 12), EMPTY)
        rows[:, 0] = HELD
        return rows, np.array([[2, 1 + 52 * i, 0] for i in range(len(widths))]), [0]

    monkeypatch.setattr("pdk_cells.logic.placement._packed", in_a_column)
    monkeypatch.setattr("pdk_cells.logic.annealing.annealed", lambda *_: None)
    lines = [
        f"X{i} {net} vss vss vdd vdd y{i} sky130_fd_sc_hd__buf_1" for i, net in enumerate("aba")
    ]
    text = "\n".join([".subckt top a b y0 y1 y2 vdd vss", *lines, ".ends", ""])

    def antennas():
        return [v for v in run_drc(drawn(text, tmp_path)[0]).violations if v.rule.startswith("ar")]

    assert antennas() == []
    monkeypatch.setattr("pdk_cells.logic.antenna.protect", lambda *_: [])
    assert antennas()


def test_cells_that_can_not_be_routed_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr("pdk_cells.logic.routing._ROUNDS", 1)
    monkeypatch.setattr("pdk_cells.generators.cell_rows._ROOMS", [0.0])
    with pytest.raises(LayoutError, match="the 60 standard cells from X0 on can't be routed"):
        drawn(random_logic(7, 60), tmp_path)


@long
@needs_magic
@needs("klayout", "netgen-lvs")
@pytest.mark.parametrize("seed", range(4))
def test_the_shuttles_tools_pass_them(seed, tmp_path):
    assert run_signoff(*drawn(random_logic(seed, 150), tmp_path)).status == "pass"
