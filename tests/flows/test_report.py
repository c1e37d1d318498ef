import base64
import copy
import re
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import klayout.db as kdb
import numpy as np
import pytest
from PIL import Image

from flows import draw_picture
from flows.common.quantities import show
from flows.report.curves import Bound, at_usual_frequencies, bounds_on
from flows.report.page import write_report
from flows.report.schematics import sheets_of
from flows.runs.saved_run import SavedRun
from pdk_cells.common.errors import InputError
from pdk_cells.sky130.layers import LAYERS
from verification.benches.bench import Curve


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.links, self.ids, self.words = set(), [], set(), []
        self.feed(file.read_text("utf-8").partition("</style>")[2])
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.ids |= {value for name, value in attributes if name == "id"}

    def handle_data(self, data):
        self.words.append(data)


def test_the_report_stands_alone_with_the_verdict_first(follower_run):
    page = Page(follower_run.folder / "report.html")
    assert page.text.startswith("follower pass")
    assert {"variants", "corners", "monte_carlo"} <= page.ids
    assert "3 of 3 runs pass" in page.text
    assert "too few runs" in page.text
    for link in page.links:
        assert link.startswith("data:image/") or link.removeprefix("#") in page.ids
        if link.startswith("data:image/svg"):
            ElementTree.fromstring(base64.b64decode(link.partition(",")[2]))


def test_the_report_of_lcn_shows_its_results(lcn_run):
    page, figures = Page(lcn_run.folder / "report.html"), lcn_run.results["metrics"]["layout"]
    assert page.text.startswith(f"lcn {lcn_run.status}")
    for heading in ("Guard audit", "Largest leaks", "Balance of mirrored nets", "Noise by device"):
        assert heading in page.text
    assert "electrodes" in page.ids
    assert show(figures["zin_ohm"], "Ω") in page.text
    twice = [re.escape(show(figures[key], "V")) for key in ("noise_vrms", "noise_model_vrms")]
    assert re.search(r"\w* ".join(twice), page.text)


def test_users_text_stays_text(follower_run, tmp_path):
    text = '</pre><script>alert("x")</script> {{ 7 * 7 }} $\\oops$ &amp;'
    results = copy.deepcopy(follower_run.results)
    results["design"] |= dict.fromkeys(("summary", "citation", "toml"), text)
    results["messages"] = [text]
    results["ladder"][0]["name"] = results["datasheet"][0]["label"] = results["options"]["gds"] = (
        text
    )
    page = Page(
        write_report(SavedRun(shutil.copytree(follower_run.folder, tmp_path / "r"), results))
    )
    assert (tmp_path / "r" / "report.html").read_text("utf-8").count("<script") == 1  # the viewer
    assert page.text.count(text) == 7


def colours(png):
    return {colour: count for count, colour in Image.open(png).getcolors(1 << 20)}


def test_the_picture_shows_the_layers_and_window_asked_for(tmp_path):
    layout = kdb.Layout()
    cell = layout.create_cell("two")
    cell.shapes(layout.layer(*LAYERS["met1"])).insert(kdb.DBox(0, 0, 10, 10))
    cell.shapes(layout.layer(*LAYERS["poly"])).insert(kdb.DBox(10, 0, 20, 10))
    layout.write(str(gds := tmp_path / "two.gds"))

    def shown(**options):
        found = colours(draw_picture(gds, tmp_path / "a.png", pixels=200, **options))
        large = [colour for colour, count in found.items() if count > 5000]
        return {"blue" if b > r else "red" for r, _, b in large if abs(r - b) > 30}

    assert shown() == {"blue", "red"}
    assert shown(layers=["poly"]) == {"red"}
    assert shown(window_um=(1, 1, 9, 9)) == {"blue"}
    with pytest.raises(InputError, match="must have an area"):
        shown(window_um=(5, 1, 1, 9))


def test_the_picture_marks_a_guarded_net_only_when_asked(follower_run, tmp_path):
    def reds(png):
        return sum(n for (r, g, b), n in colours(png).items() if r > 190 and g < 30 and b < 30)

    assert reds(follower_run.folder / "layout.png") > 1000
    assert reds(draw_picture(follower_run.gds, tmp_path / "a.png", pixels=400)) == 0


def test_noise_is_blamed_on_parts_of_the_schematic(lcn_run):
    """The nets inside the loads' stacks have no labels in the layout."""
    rows = lcn_run.results["views"]["layout"]["tables"]["noise_ranking"]["rows"]
    blamed = [row[0].split()[0] for row in rows]
    stacks = {f"a{amp}_m{load}_s{i}" for amp in (1, 2) for load in (3, 4) for i in (1, 2, 3)}
    assert stacks <= {*blamed} and not [name for name in blamed if re.fullmatch(r"d\d+", name)]


def test_the_report_gives_the_supply_the_margins_and_what_was_not_checked(lcn_run, follower_run):
    text = Page(lcn_run.folder / "report.html").text
    assert "with 3.3 V on vdd, 250 fF on each output" in text
    spare = 100 * (lcn_run.results["metrics"]["layout"]["zin_ohm"] / 42e9 - 1)
    assert f"+{spare:.0f}% pass" in text
    for words in ("Corners were not run", "Monte Carlo was not run", "run: mains,", "latch-up"):
        assert words in text
    assert "was not run, so" not in Page(follower_run.folder / "report.html").text


def test_limits_are_drawn_where_their_figures_are_read():
    limits = {"gain_db": {"low": 39, "high": 41}, "f_low_hz": {"low": None, "high": 0.5}}
    limits |= {"peaking_db": {"low": None, "high": 3}, "power_w": {"low": None, "high": 1}}
    design = {"conditions": {"gain_hz": 100, "zin_hz": 10}, "limits": limits}
    results = {"design": design, "metrics": {"layout": {"gain_db": 40}}}
    corner = Bound(0.5, pytest.approx(36.99, abs=0.01), "left")
    on_gain = [Bound(100, 39, "up"), Bound(100, 41, "down"), corner]
    assert [*bounds_on("gain", results, "layout")] == on_gain
    assert [*bounds_on("peaking", results, "layout")] == [Bound(None, 43, "down")]
    assert [*bounds_on("zin", results, "layout")] == []


def test_the_usual_frequencies_are_read_off_a_curve_and_not_beyond_it():
    f = np.geomspace(7, 700, 9)
    curve = Curve("Z", "Frequency (Hz)", "|Z| (Ω)", f, {"|Z|": 1e9 / f}, log_y=True)
    table = at_usual_frequencies({"zin": curve})
    assert table.columns == ["Frequency (Hz)", "Input impedance (Ω)"]
    assert table.rows == [[hz, pytest.approx(1e9 / hz, rel=1e-5)] for hz in (10, 50, 60, 100, 300)]
    assert at_usual_frequencies({}) is None


def test_the_schematic_has_the_sizes_of_the_run_and_the_blocks_of_its_form(lcn_run):
    results = copy.deepcopy(lcn_run.results)
    (load,) = (part for part in results["parts"]["lcn"] if part["name"] == "a1_m3")
    assert (load["device"], load["size"]) == ("nfet_g5v0d10v5", "0.7/(3×20)")
    load["size"] = "7<9"
    results["design"] |= {"standalone": True, "channels": 4}
    sheets = dict(sheets_of(results))
    assert [*sheets] == ["The chip", "The channel", "The amplifier", "Each op-amp"]
    words = {title: [*ElementTree.fromstring(sheets[title]).itertext()] for title in sheets}
    assert words["Each op-amp"][words["Each op-amp"].index("m3") + 1] == "7<9"
    assert words["The amplifier"][words["The amplifier"].index("Cb") + 1] == "500 fF"


def test_a_run_of_an_earlier_release_still_gets_its_report(lcn_run, tmp_path):
    newer = ("parts", "supplies_v", "left_out")
    results = {key: value for key, value in lcn_run.results.items() if key not in newer}
    page = Page(write_report(SavedRun(shutil.copytree(lcn_run.folder, tmp_path / "r"), results)))
    assert "with 250 fF on each output" in page.text and "schematic" in page.ids
