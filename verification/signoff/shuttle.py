"""The shuttles' KLayout decks."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import klayout.db as kdb
from klayout import rdb

from pdk_cells.common.errors import ToolError
from verification.common.status import Status
from verification.drc.result import Violation
from verification.signoff.result import ToolCheck
from verification.signoff.workspace import GDS, TOP, ending, run_tool

#: Without these switches the deck checks nothing, and still exits with 0.
_SWITCHES = "feol=true beol=true offgrid=true seal=false floating_met=false thr=1"
#: A rule from the end of each part of the deck. A rule that ran has a category, even if empty.
_LAST_RULES = {"MR_cap2m.SP.3", "moduleCut.1", "hvntm.2", "areaid_re_OFFGRID"}
#: The checks that Tiny Tapeout adds: each one's deck, and the words after its count of faults.
SMALL_DECKS = {
    "zero_area": ("zeroarea.rb.drc", "total zero-area objects"),
    "pin_labels": ("pin_label_purposes_overlapping_drawing.rb.drc", "total error"),
}


def check_rules(program: str, folder: Path, top: str = TOP) -> ToolCheck:
    """Run the deck, and believe only a report that shows every part of it has run."""
    path, report = folder / "shuttle.lyrdb", rdb.ReportDatabase("")
    settings = [f"input={GDS}", f"top_cell={top}", f"report={path}", *_SWITCHES.split()]
    words = (word for setting in settings for word in ("-rd", setting))
    log = run_tool(folder, program, "-b", "-r", "sky130A_mr.drc", *words)
    try:
        report.load(str(path))
    except RuntimeError:
        raise ToolError(f"the shuttle's deck left no readable report: {ending(log)}") from None
    if not {category.name() for category in report.each_category()} >= _LAST_RULES:
        raise ToolError(f"the shuttle's deck stopped before its last rule: {ending(log)}")
    return ToolCheck.of(_violations(report))


def check_small_deck(name: str, program: str, folder: Path, top: str = TOP) -> ToolCheck:
    """Run one of `SMALL_DECKS`, and believe only a run that ends with its count of faults."""
    (deck, last_words), path = SMALL_DECKS[name], folder / f"{name}.lyrdb"
    settings = (f"input={GDS}", f"top_cell_name={top}", f"report={path}", "threads=1")
    words = (word for setting in settings for word in ("-rd", setting))
    log = run_tool(folder, program, "-b", "-r", deck, *words, counts_faults=True)
    if not (count := re.search(rf"(\d+) {last_words}", log)):
        raise ToolError(f"{deck} stopped before its end: {ending(log)}")
    if not int(count[1]):
        return ToolCheck(Status.PASS)
    report = rdb.ReportDatabase("")
    with contextlib.suppress(RuntimeError):
        report.load(str(path))
    return ToolCheck(
        Status.FAIL, f"{deck} counts {count[1]} faults", tuple(_violations(report))[:5000]
    )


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
