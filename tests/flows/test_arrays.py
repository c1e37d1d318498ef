import re
from dataclasses import replace

import klayout.db as kdb
import pytest

import flows
from flows.packaging.macro import Macro
from flows.packaging.target import Job
from pdk_cells.errors import InputError, LayoutError
from pdk_cells.sky130.layers import LAYERS
from tests.flows.packaging.follower import PRESET, design
from tests.stock import pins_of, run_on_stock
from topologies.array import Array
from verification.array.crosstalk import neighbours
from verification.drc import run_drc
from verification.lef import lef_faults
from verification.lvs import run_lvs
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


def test_a_wire_between_neighbours_shows_as_crosstalk(pair, tmp_path):
    layout = kdb.Layout()
    layout.read(pair.gds)
    top = layout.top_cell()
    at = {s.text_string: s.text_pos for s in top.each_shape(layout.layer(70, 5))}
    # One channel's output runs across the street, to just beside the next one's input.
    a, b = at["vout[0]"], at["vin[1]"]
    way = [a, kdb.Point(b.x - 1000, a.y), kdb.Point(b.x - 1000, b.y + 1000)]
    top.shapes(layout.layer(*LAYERS["met4"])).insert(kdb.Path(way, 500, 250, 250).polygon())
    top.shapes(layout.layer(*LAYERS["via3"])).insert(kdb.Box(200).moved(a.x, a.y))
    layout.write(tmp_path / "edited.gds")
    before = pair.results["metrics"]["layout"]["crosstalk_db"]
    lines = ("channels = 2", "columns = 2", "[limits]", f"crosstalk_db = {{ high = {before + 3} }}")
    results = run(tmp_path, *lines, gds=tmp_path / "edited.gds")
    assert results["status"] == "fail" and "Crosstalk" in results["messages"][0]


def test_an_array_with_a_bus_missing_fails_lvs(pair, tmp_path):
    layout = kdb.Layout()
    layout.read(pair.gds)
    layout.cell("follower_x2_buses").clear(layout.layer(*LAYERS["met1"]))
    layout.write(tmp_path / "cut.gds")
    assert run_lvs(tmp_path / "cut.gds", pair.spice).status == "fail"


def test_an_array_with_a_short_row_is_clean_and_exports_as_a_macro(tmp_path):
    macro = Macro(replace(PRESET, channels=5))
    gds = macro.draw(Job(tmp_path, tmp_path, None, {}, print))
    assert run_drc(gds).violations == ()
    assert run_lvs(gds, gds.with_suffix(".spice")).mismatches == ()
    assert lef_faults(gds, macro.write_views(gds, tmp_path)) == []
    assert "input wire [4:0] vin" in (tmp_path / "follower_x5.v").read_text()


def test_a_pitch_that_is_too_small_says_what_it_takes(tmp_path):
    with pytest.raises(LayoutError, match=r"pitch of 20 × 20 µm: with its buses it takes \d"):
        flows.write_gds(replace(PRESET, channels=2, pitch_um=(20, 20)), tmp_path)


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
    assert neighbours(Array.of(PRESET.build(PRESET.params), channels, columns)) == near
