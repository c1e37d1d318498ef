"""The kinds of geometric check that rules are written in."""

from itertools import islice

import klayout.db as kdb

from pdk_cells.sky130.rules import RULES
from verification.drc.result import Violation
from verification.gds import microns
from verification.masks import Masks, Region

#: A fault in an array's cell is repeated in every copy, so each check lists this many at most.
MAX_LISTED = 1000
PROJECTED = kdb.Metrics.Projection


class Checker:
    """Collects violations. A limit is `RULES[rule]`.

    Distances are taken between edges: KLayout's polygon checks go through a whole shield mesh
    again for each of its neighbours.
    """

    def __init__(self, masks: Masks) -> None:
        self.masks = masks
        self.violations: set[Violation] = set()
        self.cut_short: set[str] = set()

    def flag(self, rule: str, message: str, found: Region | kdb.Edges | kdb.EdgePairs) -> None:
        """Report everything in `found`."""
        if found.is_empty():
            return
        boxes = [shape.bbox() for shape in islice(found.each(), MAX_LISTED + 1)]
        if len(boxes) > MAX_LISTED:
            self.cut_short.add(rule)
        self.violations.update(Violation(rule, message, microns(b)) for b in boxes[:MAX_LISTED])

    def width(self, rule: str, what: str, shapes: Region) -> None:
        """Least width."""
        self.flag(rule, f"{what} is narrower than {um(rule)}", shapes.width_check(RULES[rule]))

    def space(self, rule: str, what: str, shapes: Region) -> None:
        """Least gap, between shapes or in a notch."""
        found = shapes.edges().space_check(RULES[rule])
        self.flag(rule, f"{what} spacing is under {um(rule)}", found)

    def area(self, rule: str, what: str, shapes: Region) -> None:
        """Least area."""
        message = f"{what} has an area under {RULES[rule] / 1e6:g} µm²"
        self.flag(rule, message, shapes.with_area(0, RULES[rule], False))

    def apart(self, rule: str, what: str, a: Region, b: Region, may_touch: bool = False) -> None:
        """Least distance between two layers, which may neither overlap nor abut by default."""
        if a.is_empty() or b.is_empty():
            return
        message = f"{what} are closer than {um(rule)}"
        found = a.edges().separation_check(b.edges(), RULES[rule])
        self.flag(rule, message, found.with_distance(0, True) if may_touch else found)
        if not may_touch:
            self.flag(rule, message, a & b)

    def enclosed(self, rule: str, what: str, inner: Region, outer: Region) -> None:
        """Least margin of `outer` all round `inner`."""
        if inner.is_empty():
            return
        message = f"{what} by less than {um(rule)}"
        self.flag(rule, message, inner.edges().enclosed_check(outer.edges(), RULES[rule]))
        self.flag(rule, message, inner - outer)

    def enclosed_one_way(self, rule: str, what: str, cuts: Region, outer: Region) -> None:
        """Least margin on two opposite sides of a cut."""
        if cuts.is_empty():
            return
        pairs = cuts.edges().enclosed_check(outer.edges(), RULES[rule], metrics=PROJECTED)
        short = pairs.first_edges()
        if short.is_empty():
            return
        found = cuts.interacting(short.with_angle(0, False)).interacting(short.with_angle(0, True))
        self.flag(rule, f"{what} by less than {um(rule)} in both directions", found)

    def length(self, rule: str, what: str, edges: kdb.Edges) -> None:
        """Least length of edges."""
        self.flag(rule, f"{what} is under {um(rule)}", edges.with_length(0, RULES[rule], False))

    def square(self, rule: str, what: str, cuts: Region) -> None:
        """The one size that a cut may have."""
        side, message = RULES[rule], f"{what} is not a square of {um(rule)}"
        self.flag(rule, message, cuts.with_area(side * side, True))
        self.flag(rule, message, cuts.with_bbox_max(side, True))


def um(rule: str) -> str:
    """A rule's limit in words."""
    return f"{RULES[rule] / 1000:g} µm"
