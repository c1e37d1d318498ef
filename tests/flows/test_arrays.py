import re

import klayout.db as kdb
import pytest

import flows
from flows.packaging.job import Job
from flows.packaging.macro import Macro
from flows.pipeline import physical
from pdk_cells.common.errors import InputError, LayoutError
from pdk_cells.sky130.layers import LAYERS
from tests.flows.packaging.follower import PRESET, design
from tests.stock import pins_of, run_on_stock
from topologies.chip.array import array_of
from verification.chip.extraction import extract_channels
from verification.chip.neighbours import farthest_corner
from verification.drc import run_drc
from verification.lvs import run_lvs
from verification.signoff.lef import lef_faults
from verification.spice import read_spice


def run(folder, *lines, **options):
    return flows.run(design(folder, *lines), folder / "out", report=False, **options)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("array")
    run(folder, "channels = 2", "columns = 2", "pitch_um = [75, 60]")
    return flows.open_run(folder / "out")


def test_an_array_is_checked_whole_and_has_its_own_figures(pair):
    results, figures = pair.results, pair.results["metrics"]["layout"]
    assert results["status"] == "pass", results["messages"]
    assert results["array"] | {"columns": 2, "rows": 1, "pitch_um": [75, 60]} == results["array"]
    assert results["checks"]["lvs"]["devices"]["layout"] == 2 * 6 + 1  # the bias diodes are one
    assert -220 < figures["crosstalk_db"] < -80
    assert 0.1 < figures["supply_drop_v"] / figures["supply_a"] < 100
    assert 1e-4 < figures["offset_spread_v"] < 2e-2
    assert "vin[1]" in read_spice(pair.pex_spice, "follower_x2").pins


def test_the_extracted_array_stands_in_for_its_schematic_on_the_stock_library(pair, tmp_path):
    pins = pins_of(pair.spice, "follower_x2")
    assert pins_of(pair.pex_spice, "follower_x2") == pins
    nets = ["0" if pin == "vss" else re.sub(r"\W", "", pin) for pin in pins]
    lines = [f"X1 {' '.join(nets)} follower_x2", "Vdd vdd 0 1.8", "Ib 0 ibias 2u"]
    lines += ["V0 vin0 0 0.9", "V1 vin1 0 dc 0.9 ac 1"]
    commands = ["op", "ac lin 1 1k 1k", "print mag(v(vout1))", "print 1/mag(i(v1))"]
    ours = pair.results["metrics"]["layout"]
    assert run_on_stock(tmp_path, pair.pex_spice, lines, commands) == pytest.approx(
        [10 ** (ours["gain_db"] / 20), ours["zin_ohm"]], rel=0.01
    )


class Edited:
    """A row of four followers, to draw faults on."""

    LINES = ("channels = 4", "columns = 4", "pitch_um = [75, 60]", "conditions.corners = ['ss']")
    LINES += ("conditions.supplies = [1]", "conditions.temperatures_c = [37]")

    def __init__(self, folder):
        self.folder, self.layout = folder, kdb.Layout()
        self.layout.read(flows.write_gds(design(folder, *self.LINES), folder, cache=True)["gds"])
        self.top = self.layout.top_cell()
        self.at = {s.text_string: s.text_pos for s in self.top.each_shape(self.layout.layer(70, 5))}

    def add(self, layer, shape, cell=None):
        (cell or self.top).shapes(self.layout.layer(*LAYERS[layer])).insert(shape)

    def plate(self, pin, width, height):
        """A bare plate on met5 over the array, which is reached from just beside a pin."""
        x, y = self.at[pin].x - 2500, self.at[pin].y
        self.add("met3", kdb.Box(x - 250, y - 250, x + 2500, y + 250))
        self.add("via3", kdb.Box(200).moved(x, y))
        self.add("met4", kdb.Box(1300).moved(x, y))
        self.add("via4", kdb.Box(800).moved(x, y))
        self.add("met5", kdb.Box(x - 1000, y - 1000, x + width, y + height))

    def own_cell(self, number):
        """Give one channel a copy of the cell, as an editor does before that one is changed."""
        cell = self.layout.cell("follower")
        next(inst for inst in self.top.each_inst() if inst.cell == cell).explode()
        placed = (inst for inst in self.top.each_inst() if inst.cell == cell)
        copy = self.layout.create_cell("follower$1")
        copy.copy_shapes(cell)
        copy.copy_instances(cell)
        instance = sorted(placed, key=lambda inst: inst.trans.disp.x)[number]
        instance.cell = copy
        return instance

    def run(self, *lines, **options):
        self.layout.write(gds := self.folder / "edited.gds")
        return run(self.folder, *self.LINES, *lines, gds=gds, **options)


def test_a_bare_plate_on_one_input_fails_that_channel_everywhere(pair, tmp_path):
    row, clean = Edited(tmp_path), pair.results["metrics"]["layout"]["zin_ohm"]
    row.plate("vin[1]", 30_000, 60_000)
    limit = f"limits.zin_ohm.low = {clean / 2}"
    results = row.run(limit, "conditions.wirings = ['high']", corners=True, mc=2)
    checks = results["checks"]
    assert results["status"] == "fail" and checks["lvs"]["status"] == "pass"
    assert checks["array"]["messages"][0].startswith("channel 1: vin[1] is not shielded")
    each = {name: check["status"] for name, check in checks["channels"]["checks"].items()}
    assert each == {"channel 1": "fail", "channels 0, 2 and 3": "pass"}
    assert results["metrics"]["layout"]["zin_ohm"] < clean / 2
    for sweep in (checks["corners"], checks["monte_carlo"]):
        assert sweep["status"] == "fail" and sweep["message"].startswith("channel 1: ")
        assert sweep["ranges"]["zin_ohm"]["max"] > clean / 2 > sweep["ranges"]["zin_ohm"]["min"]


def test_faults_in_a_copy_of_the_cell_on_an_output_and_between_near_channels(pair, tmp_path):
    row = Edited(tmp_path)
    instance = row.own_cell(3)
    pin = instance.trans.inverted() * row.at["vin[3]"].to_p()
    row.add("met3", kdb.Box(pin.x - 3000, pin.y - 250, pin.x, pin.y + 250), instance.cell)
    row.add("via3", kdb.Box(200).moved(pin.x - 2500, pin.y), instance.cell)
    row.add("met4", kdb.Box(3000, 6000).moved(pin.x - 2500, pin.y), instance.cell)
    # The first output runs to just beside the second input, far from the corner that shares most.
    a, b = row.at["vout[0]"], row.at["vin[1]"]
    way = [a, kdb.Point(b.x - 1000, a.y), kdb.Point(b.x - 1000, b.y + 1000)]
    row.add("met4", kdb.Path(way, 500, 250, 250).polygon())
    row.add("via3", kdb.Box(200).moved(a.x, a.y))
    before = pair.results["metrics"]["layout"]["crosstalk_db"]
    results = row.run(f"limits.crosstalk_db.high = {before + 3}")
    (fault,) = results["checks"]["array"]["messages"]
    assert results["status"] == "fail" and fault.startswith("channel 3: ") and "vin" in fault
    assert {"channel 0", "channel 3"} <= results["checks"]["channels"]["checks"].keys()
    assert any("from channel 0" in line for line in results["messages"])
    assert "vin[3]" in read_spice(tmp_path / "out" / "follower_x4.pex.spice", "follower_x4").pins


def test_the_extracted_channels_name_a_bare_lead_and_one_that_is_no_cell(tmp_path):
    row, array = Edited(tmp_path), array_of(PRESET.build(PRESET.params), 4, 4, (75, 60))
    row.plate("vin[3]", 30_000, 60_000)
    row.layout.write(gds := tmp_path / "plate.gds")
    found = extract_channels(gds, array)
    assert found.status == "fail" and found.faults[0].startswith("channel 3: vin[3] is not")
    assert (found.audits(0), found.audits(3)) == ({"vin[0]": "pass"}, {"vin[3]": "fail"})
    assert sorted(map(sorted, found.groups(1e-6))) == [[0, 1, 2], [3]]
    copy = row.own_cell(1).cell
    for layer in row.layout.layer_indexes():
        copy.shapes(layer).clear(kdb.Shapes.STexts)
    row.layout.write(gds)
    found = extract_channels(gds, array)
    assert found.status == "fail" and not found.is_whole
    assert found.faults == ["channel 1 is not drawn as a cell that has the pins of follower"]
    with pytest.raises(InputError, match="neither an array nor a recording chip"):
        extract_channels(gds, PRESET.build(PRESET.params))


def test_an_array_with_a_bus_missing_fails_lvs(pair, tmp_path):
    layout = kdb.Layout()
    layout.read(pair.gds)
    layout.cell("follower_x2_buses").clear(layout.layer(*LAYERS["met1"]))
    layout.write(tmp_path / "cut.gds")
    assert run_lvs(tmp_path / "cut.gds", pair.spice).status == "fail"


def test_an_array_with_a_short_row_is_clean_and_exports_as_a_macro(tmp_path):
    macro = Macro(flows.load_design(PRESET, ["channels=5"]))
    gds = macro.draw(Job(tmp_path, tmp_path))
    assert run_drc(gds).violations == ()
    assert (
        run_lvs(gds, physical.write_schematic(macro.whole, gds.with_suffix(".spice"))).mismatches
        == ()
    )
    assert lef_faults(gds, macro.write_views(gds, tmp_path)) == []
    assert "input wire [4:0] vin" in (tmp_path / "follower_x5.v").read_text()


def test_a_pitch_that_is_too_small_says_what_it_takes(tmp_path):
    with pytest.raises(LayoutError, match=r"pitch of 20 × 20 µm: with its buses it takes \d"):
        flows.write_gds(flows.load_design(PRESET, ["channels=2", "pitch_um=20"]), tmp_path)


@pytest.mark.parametrize(
    "settings",
    [
        ["channels=0"],
        ["channels=2.5"],
        ["channels=5000"],
        ["channels=4", "columns=5"],
        ["channels=4", "pads=true"],
        ["channels=4", "pitch_um=1"],
        ["columns=2"],
    ],
)
def test_bad_arrangements_are_refused(settings, tmp_path):
    with pytest.raises(InputError, match=settings[-1].partition("=")[0]):
        flows.write_gds(flows.load_design("lcn", settings), tmp_path)


@pytest.mark.parametrize(
    ("channels", "columns", "near"),
    [(2, 1, [0, 1]), (2, 2, [0, 1]), (3, 2, [0, 1, 2]), (16, 4, [10, 11, 14, 15])],
)
def test_crosstalk_is_taken_between_the_farthest_neighbours(channels, columns, near):
    assert farthest_corner(array_of(PRESET.build(PRESET.params), channels, columns)) == near
