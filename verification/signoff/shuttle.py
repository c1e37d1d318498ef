"""The shuttle's KLayout deck."""

from collections.abc import Iterator
from pathlib import Path

import klayout.db as kdb
from klayout import rdb

from pdk_cells.errors import ToolError
from verification.drc.result import Violation
from verification.signoff.result import ToolCheck
from verification.signoff.workspace import GDS, TOP, ending, run_tool

#: Without these switches the deck checks nothing, and still exits with 0.
_SWITCHES = "feol=true beol=true offgrid=true seal=false floating_met=false thr=1"
#: A rule from the end of each part of the deck. A rule that ran has a category, even if empty.
_LAST_RULES = {"MR_cap2m.SP.3", "moduleCut.1", "hvntm.2", "areaid_re_OFFGRID"}


def check_rules(program: str, folder: Path) -> ToolCheck:
    """Run the deck, and believe only a report that shows every part of it has run."""
    path, report = folder / "shuttle.lyrdb", rdb.ReportDatabase("")
    settings = [f"input={GDS}", f"top_cell={TOP}", f"report={path}", *_SWITCHES.split()]
    words = (word for setting in settings for word in ("-rd", setting))
    log = run_tool(folder, program, "-b", "-r", "sky130A_mr.drc", *words)
    try:
        report.load(str(path))
    except RuntimeError:
        raise ToolError(f"the shuttle's deck left no readable report: {ending(log)}") from None
    if not {category.name() for category in report.each_category()} >= _LAST_RULES:
        raise ToolError(f"the shuttle's deck stopped before its last rule: {ending(log)}")
    return ToolCheck.of(_violations(report))


def _violations(report: rdb.ReportDatabase) -> Iterator[Violation]:
    for item in report.each_item():
        rule, box = report.category_by_id(item.category_id()), kdb.DBox()
        for value in item.each_value():
            for kind in ("polygon", "edge_pair", "edge", "box"):
                if getattr(value, f"is_{kind}")():
                    box += getattr(value, kind)().bbox()
        # A marker in a subcell is shown in the first copy of that cell.
        place = next(report.cell_by_id(item.cell_id()).each_reference(), None)
        box = box.transformed(place.trans) if place else box
        left, bottom, right, top = (round(n, 3) for n in (box.left, box.bottom, box.right, box.top))
        message = rule.description.partition(":")[2].strip() or rule.description
        yield Violation(rule.name(), message, (left, bottom, right, top))
