"""What a check reports, and the density of metal."""

import json

import pytest
from klayout import rdb

from pdk_cells.common.errors import InputError
from tests.verification.drc.cases import B, draw
from verification.common.status import Status
from verification.drc import check_cell
from verification.drc.density import metal_density

NARROW = B("met1", 1000, 2000, 1100, 7000)


def test_a_violation_has_its_rule_limit_and_place():
    _layout, cell = draw(NARROW)
    data = json.loads(json.dumps(check_cell(cell).to_json()))
    assert data["status"] == "fail"
    assert data["violations"] == [
        {"rule": "met1.1", "message": "met1 is narrower than 0.14 µm", "bbox_um": [1, 2, 1.1, 7]}
    ]


def test_layers_that_no_rule_covers_are_named():
    layout, cell = draw(B("met1 vhvi", 0, 0, 900, 900))
    cell.shapes(layout.layer(200, 7)).insert(cell.bbox())
    result = check_cell(cell)
    assert result.status == Status.PASS
    assert result.uncovered_layers == ("74/21 (vhvi)", "200/7")
    assert "200/7" in result.messages[0]


def test_markers_open_in_klayout(tmp_path):
    _layout, cell = draw(NARROW + B("diff nsdm", 0, 0, 100, 900))
    result, report = check_cell(cell), rdb.ReportDatabase("")
    result.write_lyrdb(tmp_path / "out.lyrdb")
    report.load(str(tmp_path / "out.lyrdb"))
    assert report.top_cell_name == "top"
    names = {category.name() for category in report.each_category()}
    assert names == result.rules | {"n/psd.10a (advisory)"} > {"diff/tap.1"}
    assert report.num_items() == len(result.violations) + len(result.advisories)
    (item,) = (
        i for i in report.each_item() if report.category_by_id(i.category_id()).name() == "met1.1"
    )
    assert str(next(item.each_value()).box()) == "(1,2;1.1,7)"
    with pytest.raises(InputError, match="can't be written"):
        result.write_lyrdb(tmp_path / "no" / "folder.lyrdb")


def test_density_of_the_whole_and_of_its_windows(tmp_path):
    half = B("met1", 0, 0, 100_000, 100_000)
    _layout, cell = draw(half + half + B("met2", 0, 0, 400_000, 25_000))
    cell.write(str(tmp_path / "a.gds"))
    found = metal_density(tmp_path / "a.gds", window_um=100)
    assert (found["met1"].whole, found["met1"].least, found["met1"].most) == (0.25, 0, 1)
    assert (found["met2"].whole, found["met2"].least, found["met2"].most) == (0.25, 0.25, 0.25)
    assert found["met5"].most == 0
    with pytest.raises(InputError, match="window"):
        metal_density(tmp_path / "a.gds", window_um=0)


def test_a_tap_beside_thick_oxide_is_an_advisory_and_diffusion_there_is_a_violation():
    def found(layers):
        _layout, cell = draw(B(layers, 0, 0, 500, 500) + B("hvi", 600, -1000, 3000, 1000))
        result = check_cell(cell)
        return [
            "diff/tap.23" in {v.rule for v in own} for own in (result.violations, result.advisories)
        ]

    assert found("tap psdm") == [False, True] and found("diff nsdm") == [True, False]
