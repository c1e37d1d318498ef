import re
import shutil

import klayout.db as kdb
import pytest

from flows.packaging import submission
from layouts.shuttles.tinytapeout import lay_out_tile
from pdk_cells.shuttles.tinytapeout import SIZES, Slot
from pdk_cells.sky130.layers import LAYERS
from tests.flows.packaging.follower import PRESET
from topologies.shuttles.tinytapeout import Tile
from verification.drc import run_drc
from verification.lvs import run_lvs
from verification.shuttles.tinytapeout import slot_faults

TILE = Tile.of(PRESET.build(PRESET.params), "1x2")
GDS = "gds/tt_um_follower.gds"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tile")
    submission.write_views(TILE, lay_out_tile(TILE).write_gds(folder / "drawn.gds"), folder)
    submission.write_info(TILE, "A follower", 'A "quoted": name', folder)
    (folder / "docs").mkdir()
    (folder / "docs/info.md").write_text("## How it works")
    return folder


@pytest.mark.parametrize("tiles", SIZES)
@pytest.mark.parametrize("uses_3v3", [False, True])
def test_pins_and_outline_equal_the_def_frames(reference, tiles, uses_3v3):
    text = (
        reference / f"tinytapeout/tt_analog_{tiles}{'_3v3' if uses_3v3 else ''}.def"
    ).read_text()
    point = r"\( (-?\d+) (-?\d+) \)"
    pins = {}
    for name, *numbers in re.findall(
        rf"- (\S+) \+ NET [^;]*met4 {point} {point}\s+\+ PLACED {point} N", text
    ):
        left, bottom, right, top, x, y = map(int, numbers)
        pins[name] = (x + left, y + bottom, x + right, y + top)
    slot = Slot(tiles, uses_3v3)
    assert len(pins) == 51 and slot.pins == pins
    assert slot.box == tuple(map(int, re.search(rf"DIEAREA {point} {point}", text).groups()))


def test_a_slot_has_its_stated_outline_and_pins():
    widths = [Slot(tiles, high).box[2] for tiles in SIZES for high in (False, True)]
    assert widths[:4] + widths[-2:] == [161_000, 145_360, 334_880, 319_240, 1_030_400, 1_014_760]
    pins = Slot("1x2", False).pins
    assert (len(pins), pins["ua[0]"]) == (51, (151_810, 0, 152_710, 1000))


def test_a_tile_meets_every_rule(folder):
    assert not any(slot_faults(folder).values())
    assert run_drc(folder / GDS).violations == ()
    assert run_lvs(folder / GDS, TILE.netlist()).mismatches == ()


def draw(layer, *boxes):
    def edit(layout, top):
        for box in boxes:
            top.shapes(layout.layer(*LAYERS.get(layer, layer))).insert(kdb.Box(*box))

    return edit


def reshape(pin, change):
    def edit(layout, top):
        at = next(s for s in top.each_shape(layout.layer(71, 5)) if s.text_string == pin).bbox()
        for shape in list(top.each_touching_shape(layout.layer(71, 16), at)):
            shape.box = change(shape.bbox())

    return edit


def cut_ties(layout, top):
    frame = layout.cell("tt_um_follower_frame").shapes(layout.layer(*LAYERS["met4"]))
    left = kdb.Region(frame) - kdb.Region(kdb.Box(20_000, 222_000, 32_000, 223_900))
    frame.clear()
    frame.insert(left)


def near_urpm(layout, top):
    draw("nwell", (150_000, 200_000, 152_000, 202_000))(layout, top)
    draw("urpm", (152_600, 200_000, 154_000, 202_000))(layout, top)


def in_a_well(implant, right):
    def edit(layout, top):
        draw("nwell", (150_000, 200_000, 152_000, 202_000))(layout, top)
        draw(implant, (right - 1000, 200_500, right, 201_500))(layout, top)

    return edit


def boundary_in_a_subcell(layout, top):
    shapes = top.shapes(layer := layout.layer(235, 4))
    layout.cell("tt_um_follower_frame").shapes(layer).insert(shapes)
    shapes.clear()


@pytest.mark.parametrize(
    ("rule", "edit"),
    [
        ("cells", lambda layout, top: layout.create_cell("spare")),
        ("cells", lambda layout, top: setattr(layout.cell("tt_um_follower_core"), "name", "a#b")),
        ("boundary", draw("met1", (-500, 0, 500, 500))),
        ("boundary", lambda layout, top: layout.clear_layer(layout.layer(235, 4))),
        ("layers", draw("met5", (5000, 5000, 9000, 9000))),
        ("layers", draw((250, 7), (5000, 5000, 9000, 9000))),
        ("pins", reshape("ena", lambda box: box.moved(5, 0))),
        ("lef", reshape("ena", lambda box: box.moved(5, 0))),
        ("power", reshape("VDPWR", lambda box: box.enlarged(-600, 0))),
        ("power", reshape("VGND", lambda box: box.enlarged(0, -7000))),
        ("analog_pins", draw("met4", (55_000, 1400, 56_000, 2000))),
        ("unused_outputs", cut_ties),
        ("urpm_to_nwell", near_urpm),
        ("lvtn_in_nwell", in_a_well("lvtn", 152_000)),
        ("hvtp_in_nwell", in_a_well("hvtp", 150_300)),
        ("boundary", boundary_in_a_subcell),
        ("cells", lambda layout, top: setattr(layout.cell("tt_um_follower_core"), "name", "a.b")),
    ],
)
def test_each_rule_catches_its_fault_in_the_gds(folder, tmp_path, rule, edit):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    layout = kdb.Layout()
    layout.read(folder / GDS)
    edit(layout, layout.top_cell())
    layout.write(tmp_path / GDS)
    assert slot_faults(tmp_path)[rule]


@pytest.mark.parametrize(
    ("rule", "file", "old", "new"),
    [
        ("analog_pins", "info.yaml", "analog_pins: 3", "analog_pins: 4"),
        ("analog_pins", "info.yaml", "ua[0]: Input", "ua[0]: ''"),
        ("boundary", "info.yaml", "1x2", "2x2"),
        ("files", "info.yaml", "tt_um_follower", "tt_um_other"),
        ("power", "lef/tt_um_follower.lef", "USE GROUND", "USE SIGNAL"),
        ("verilog", "src/project.v", "VDPWR", "VAPWR"),
    ],
)
def test_each_rule_catches_its_fault_in_the_other_files(folder, tmp_path, rule, file, old, new):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / file).write_text((folder / file).read_text().replace(old, new))
    assert slot_faults(tmp_path)[rule]
