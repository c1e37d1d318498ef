import base64
import copy
import re
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import klayout.db as kdb
import pytest
from PIL import Image

from flows import draw_picture
from flows.common.quantities import show
from flows.report.page import write_report
from flows.runs.saved_run import SavedRun
from pdk_cells.common.errors import InputError
from pdk_cells.sky130.layers import LAYERS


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
