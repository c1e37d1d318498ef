"""Every rule, just inside and just outside its limit."""

import re
from pathlib import Path

import pytest

import verification.drc
from pdk_cells.sky130.rules import RULES
from tests.verification.drc.cases import CASES, draw
from verification.drc import check_cell

each_case = pytest.mark.parametrize(
    ("rule", "good", "bad", "drawing"), CASES, ids=[case[0] for case in CASES]
)


def broken(shapes, hierarchical=False):
    _layout, cell = draw(shapes)
    return check_cell(cell, hierarchical, strict=True).rules


@each_case
def test_limit(rule, good, bad, drawing):
    assert rule not in broken(drawing(good))
    assert rule in broken(drawing(bad))


def test_every_rule_has_a_case():
    source = "".join(f.read_text() for f in Path(verification.drc.__file__).parent.glob("*.py"))
    unlimited = set(re.findall(r'flag\(\s*"([^"]+)"', source))
    assert len(unlimited) > 20
    assert {*RULES, *unlimited} - {case[0] for case in CASES} == {"hv.nwell.1"}  # nwell.8's alias
