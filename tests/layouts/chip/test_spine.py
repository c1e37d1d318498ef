"""The tracks that join a ring's bays."""

import random
from itertools import combinations

import klayout.db as kdb
import pytest

from layouts.chip.spine import Core, Side, Spine, Stub
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import PITCH
from pdk_cells.sky130.layers import LAYERS
from verification.drc.check import check_cell

CORE = Core(900, 700, dict(zip(Side, (21, 41, 9, 63), strict=True)), dict.fromkeys(Side, 40))


def random_stubs(draw):
    places = [
        (side, along)
        for side in Side
        for along in (range(160, 560, 2) if side.is_upright else range(4, 896, 2))
    ]
    nets = ["vdd", "vss"] * 3 + [f"n{i}" for i in range(14) for _ in range(draw.choice([2, 2, 7]))]
    return [
        Stub(net, side, along, CORE.depths[side] - draw.randint(3, 8))
        for net, (side, along) in zip(nets, draw.sample(places, len(nets)), strict=True)
    ]


@pytest.mark.parametrize("seed", range(8))
def test_each_net_is_one_piece_that_meets_no_other(seed):
    stubs = random_stubs(random.Random(seed))
    spine, layout = Spine(CORE, stubs, "vdd", "vss", {"n0", "n1", "n2", "n3"}), kdb.Layout()
    cell, nets = layout.create_cell("spine"), kdb.LayoutToNetlist("spine", 0.001)
    layers = {name: grid.region_of(boxes).merged() for name, boxes in spine.boxes().items()}
    for name, region in layers.items():
        cell.shapes(layout.layer(*LAYERS[name])).insert(region)
        nets.register(region, name)
        nets.connect(region)
    for metal in ("met3", "met4"):
        nets.connect(layers[metal], layers["via3"])
    nets.extract_netlist()
    places = (kdb.Point(*CORE.node(*stub[1:])) * PITCH for stub in stubs)
    pieces = [nets.probe_net(layers["met3"], place).cluster_id for place in places]
    for (a, one), (b, other) in combinations(zip(stubs, pieces, strict=True), 2):
        assert (one == other) == (a.net == b.net)
    assert len(list(nets.netlist().top_circuit().each_net())) == len({*pieces})
    assert check_cell(cell).violations == ()


def test_a_quiet_net_lies_between_grounds_and_behind_the_rail_from_those_that_switch():
    loud = {"n0", "n1", "n2", "n3"}
    spine = Spine(CORE, random_stubs(random.Random(0)), "vdd", "vss", loud)
    for tracks in spine.tracks.values():
        rail = tracks.index(["vss"])
        assert {net for track in tracks[:rail] for net in track} <= loud
        for i in (i for i in range(rail, len(tracks)) if tracks[i] not in (["vss"], ["vdd"])):
            assert loud.isdisjoint(tracks[i]) and tracks[i - 1] == tracks[i + 1] == ["vss"]


def test_the_links_of_a_chain_share_a_track():
    stubs = [Stub(f"link{i // 2}", Side.TOP, 20 * i + 20, 30) for i in range(40)]
    assert len(Spine(CORE, stubs, "vdd", "vss", {s.net for s in stubs}).tracks[Side.TOP][0]) == 20
