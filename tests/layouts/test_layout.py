import os
import subprocess
import sys

import klayout.db as kdb
import numpy as np
import pytest

import flows
from layouts import flow, lay_out
from layouts.place import placer
from layouts.route import antenna, router
from pdk_cells.common.errors import InputError, LayoutError
from pdk_cells.geometry.grid import MET4, hull
from tests.layouts.checked import faults
from tests.layouts.large import framed
from tests.marks import long
from tests.pdk_cells.random_blocks import random_circuit
from topologies.circuit import Role
from topologies.shuttles.tinytapeout import Tile
from verification.extract import extract_layout

METALS = ("met1", "met2", "met3", "met4")


def differential(shield=True):
    c = framed()
    c.pin("bias")
    c.fet("tail", "nfet_01v8", "t", "bias", "vss", "vss", w=4, l=2, nf=2)
    c.mirror("tail")
    for side in "pn":
        c.pin(f"in{side}", Role.INPUT)
        c.capacitor(f"c{side}", f"g{side}", f"in{side}", 2e-13)
        c.fet(f"m{side}", "nfet_01v8", f"o{side}", f"g{side}", "t", "vss", w=8, l=1, nf=4)
        c.fet(f"l{side}", "pfet_01v8", f"o{side}", "bias", "vdd", "vdd", w=2, l=2)
        c.guard(f"g{side}", "t", drawn=shield)
    c.match("mp", "mn")
    for part in "cml":
        c.mirror(f"{part}p", f"{part}n")
    for net in ("in", "g", "o"):
        c.mirror_nets(f"{net}p", f"{net}n")
    return c


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    layout = lay_out(differential())
    gds = layout.write_gds(tmp_path_factory.mktemp("layout") / "test.gds")
    return layout, gds, extract_layout(gds, flat=True)


def test_it_is_clean_and_uses_no_met5(built):
    layout, gds, _ = built
    assert faults(gds, differential().netlist()) == []
    assert not layout.cell_layout.has("met5")


def test_pins_reach_the_boundary_and_rails_span_it(built):
    layout, _, found = built
    box = found.masks["boundary"].bbox()
    assert (
        set(layout.pins)
        == {port.name for port in layout.component.ports}
        == set(differential().pins)
    )
    for p in layout.pins.values():
        assert min(p.x - box.left, box.right - p.x, p.y - box.bottom, box.top - p.y) == 450
    for rail in ("vdd", "vss"):
        assert found.shapes(rail, "met4").sized(-650).bbox().width() > box.width() - 3000


@pytest.mark.parametrize("net", ["in", "g", "o"])
def test_mirrored_nets_are_mirror_images_outside_the_interleaved_pair(built, net):
    layout, _, found = built
    pair = next(i for i in layout.cell_layout.instances if i.cell_layout.name == "test_mp")
    inside = kdb.Region(kdb.Box(*(side * 900 for side in pair.extent)).enlarged(450))
    left, right = ([found.shapes(f"{net}{s}", metal) - inside for metal in METALS] for s in "pn")
    assert sum(region.area() for region in left) > 0
    different = sum(
        (a ^ b.transformed(kdb.Trans.M90)).area() for a, b in zip(left, right, strict=True)
    )
    # The two drains leave the pair on neighbouring tracks, and must make that up.
    assert different <= (0.4 * sum(region.area() for region in left) if net == "o" else 0)


def test_a_guarded_wire_has_a_floor_walls_and_a_lid(built):
    layout, _, found = built
    cells = kdb.Region(
        [
            kdb.Box(*(s * 900 for s in i.extent)).enlarged(450)
            for i in layout.cell_layout.instances[:-1]
        ]
    )
    layers, seen = ("li1", *METALS), 0
    for level in (1, 2, 3):
        wire = (found.shapes("gp", layers[level]) - cells).sized(-60)
        floor, wall, lid = (
            found.shapes("t", n) | found.shapes("gp", n).sized(530)
            for n in layers[level - 1 : level + 2]
        )
        seen += wire.area()
        assert (wire - floor).is_empty()
        assert (wire - lid).is_empty()
        assert (wire.sized(750) - cells - wall).is_empty()
    assert seen > 0


def test_an_undrawn_shield_leaves_a_clean_layout_without_it(tmp_path):
    circuit = differential(shield=False)
    gds = lay_out(circuit).write_gds(tmp_path / "bare.gds")
    found = extract_layout(gds, flat=True)
    assert faults(gds, circuit.netlist()) == []
    assert (found.shapes("gp", "met3") & found.shapes("t", "met4")).is_empty()


def test_the_same_circuit_gives_the_same_bytes_in_another_process(built, tmp_path):
    code = "from tests.layouts.test_layout import *; lay_out(differential()).write_gds(sys.argv[1])"
    environment = os.environ | {"PYTHONHASHSEED": "12345", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run(
        [sys.executable, "-c", code, tmp_path / "again.gds"], env=environment, check=True
    )
    assert (tmp_path / "again.gds").read_bytes() == built[1].read_bytes()


def test_neighbouring_wells_on_a_supply_are_joined(tmp_path):
    c = framed()
    for i in range(2):
        c.fet(f"m{i}", "pfet_01v8", "d", "g", "vdd", "vdd", w=4 + i, l=1)
    gds = lay_out(c).write_gds(tmp_path / "wells.gds")
    found = extract_layout(gds, flat=True)
    assert found.masks["nwell"].merged().count() == 1
    assert faults(gds, c.netlist()) == []


def test_devices_may_lie_under_a_capacitor_on_a_quiet_net(tmp_path):
    c = framed()
    c.capacitor("c", "d", "vss", 3e-12)
    c.fet("m", "nfet_01v8", "d", "d", "vss", "vss", w=40, l=8, nf=4)
    apart = lay_out(c)
    c.under_capacitors = True
    under = lay_out(c)
    assert under.area_mm2 < 0.85 * apart.area_mm2
    assert faults(under.write_gds(tmp_path / "under.gds"), c.netlist()) == []


def test_an_outline_is_kept_to():
    circuit = random_circuit(2, devices=12)
    width, height = lay_out(circuit).size_um
    assert lay_out(circuit, outline_um=(0.8 * width, 3 * height)).size_um[0] <= 0.8 * width


@long
def test_a_large_floorplan_that_comes_out_too_wide_is_squeezed(monkeypatch):
    tile = Tile.of(flows.circuit_of(flows.load_design("chopper", ["standalone=true"])), "6x2")
    job, found, real = flow._Job(tile.circuit, flow.Subcells(flow._lay_out)), [], placer.floorplan
    monkeypatch.setattr(placer, "floorplan", lambda *args: found.append(real(*args)) or found[-1])
    placed = placer.Placer(job.cells, job.intent, placer.Wishes(), 2, 0).place((231, 1123))
    left, _, right, _ = hull(instance.extent for instance in placed)
    assert right - left < 231 and any(plan.too_wide for plan in found)


def test_a_small_gate_on_a_large_plate_gets_a_jumper(tmp_path, monkeypatch):
    c = framed()
    c.fet("small", "nfet_01v8", "vdd", "g", "vss", "vss", w=0.42, l=0.15)
    c.capacitor("c", "vdd", "g", 1e-12)
    assert faults(lay_out(c).write_gds(tmp_path / "a.gds"), c.netlist()) == []
    monkeypatch.setattr(antenna, "gates_at_risk", lambda routing_grid: {})
    assert faults(lay_out(c).write_gds(tmp_path / "b.gds"), c.netlist())


def test_no_terminal_of_a_net_bridges_the_moat_round_its_gate(monkeypatch):
    routing_grids = []
    monkeypatch.setattr(
        antenna, "gates_at_risk", lambda routing_grid: routing_grids.append(routing_grid) or {}
    )
    lay_out(differential())
    routing_grid = routing_grids[-1]
    ends = [routing_grid.mask(nodes).any(axis=0) for _, nodes in routing_grid.terminals["gp"]]
    x, y = (
        int(track)
        for track in np.argwhere(ends[0])[0] + (routing_grid.mesh.left, routing_grid.mesh.bottom)
    )
    ring = antenna.moats(routing_grid, "gp", [(x - 1, y, x - 1, y)])[:MET4].any(axis=0)
    assert ring.any() and not (ring & np.any(ends, axis=0)).any()


def test_a_net_that_finds_no_way_is_named(monkeypatch):
    monkeypatch.setattr(router, "grow_tree", lambda *_: None)
    with pytest.raises(LayoutError, match=r"test can't be laid out: g[pn] is walled in"):
        lay_out(differential())


def test_circuits_that_make_no_sense_are_refused_by_name():
    with pytest.raises(InputError, match="no devices"):
        lay_out(framed())
    c = differential()
    c.guard("gp", "nowhere")
    with pytest.raises(InputError, match="no net named nowhere"):
        lay_out(c)
