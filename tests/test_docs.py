"""The docs' links and paths, and the manual's examples that need no layout or simulation."""

import re

import pytest

import neuroamp
from tests.flows.tutorial import ROOT, follow
from tests.test_structure import MAY_IMPORT

PAGES = sorted((*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")))
FOLDERS = "|".join((*MAY_IMPORT, "tests", "benchmarks", "examples", "docs/scripts"))
TOML = r"(?s)```toml[^\n]*\n(.*?)```"


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def anchors(page):
    """Those of a page's headings, as GitHub spells them."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def missing_paths(page):
    paths = re.findall(rf"`(?:python |pytest )?((?:{FOLDERS})/[\w./]*)[` ]", prose(page))
    return [path for path in paths if not (ROOT / path).exists()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_path_leads_somewhere(page):
    assert broken_links(page) == []
    assert missing_paths(page) == []


def test_a_broken_link_anchor_picture_and_path_are_seen(tmp_path):
    (tmp_path / "b.md").write_text("## The `tile's` pins\n```sh\n# comment\n```\n")
    (page := tmp_path / "a.md").write_text(
        "# Top\n[a](#top) [b](b.md#the-tiles-pins) [c](https://example.com) `flows/cli.py`\n"
        '[d](c.md) [e](b.md#comment) [f](#pins) <img src="g.svg"> `flows/gone.py`\n'
    )
    assert broken_links(page) == ["c.md", "b.md#comment", "#pins", "g.svg"]
    assert missing_paths(page) == ["flows/gone.py"]


def test_the_index_leads_to_every_page():
    index = prose(ROOT / "docs" / "README.md")
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in (ROOT / "docs").rglob("*.md")}
    assert {page for page in pages if f"]({page})" not in index} == {"README.md"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files that a reader of the chapter on their own amplifier has saved."""
    folder = tmp_path_factory.mktemp("manual")
    follow("manual/07-your-amplifier.md", folder)
    return folder


def built(design, *settings):
    return neuroamp.circuit_of(neuroamp.load_design(design, settings))


def test_the_manuals_own_amplifier_has_its_guard(folder):
    assert built(folder / "follower.toml", "bias_a=2u").guards["vin"].by == "vout"


def test_the_manuals_include_copies_each_circuit_with_its_guards(folder):
    guards = built(folder / "front_end.toml").guards
    assert [guards[net].by for net in ("vinp", "bp_vf", "vinn")] == ["plus", "plus", "minus"]


def test_the_manuals_amplifier_becomes_a_channel_and_a_chip(folder):
    printed = "".join(follow("manual/08-channels.md", folder).values())
    assert "[0, 1, 1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0]" in printed
    assert "'settle'" in printed and "'stage_ib'" not in printed and "'vref'" not in printed
    assert len(built(folder / "front_end.toml", "standalone=true", "channels=2").channels) == 2


def test_the_manuals_own_chip_has_two_amplifiers_behind_pads(tmp_path):
    follow("manual/09-chips.md", tmp_path)
    (tmp_path / "chip.toml").write_text('topology = "two_gains.py"')
    chip = built(tmp_path / "chip.toml")
    assert chip.pads and [block.name for block in chip.instances] == ["high", "low"]
    assert neuroamp.Dut.of(chip).inputs == ["vinp_high", "vinn_high"]


def test_each_design_file_that_names_a_preset_loads(tmp_path):
    blocks = [block for page in PAGES for block in re.findall(TOML, page.read_text("utf-8"))]
    designs = [block for block in blocks if re.search(r"(?m)^ *preset =", block)]
    assert len(designs) > 5
    for text in designs:
        (tmp_path / "design.toml").write_text(text, "utf-8")
        assert neuroamp.load_design(tmp_path / "design.toml").limits
