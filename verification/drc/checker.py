"""The kinds of geometric check that rules are written in."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import klayout.db as kdb

from pdk_cells.sky130.rules import RULES
from verification.drc.layers import Layers
from verification.gds.masks import Region

#: A fault in an array's cell is repeated in every copy, so a rule lists this many at most.
MAX_LISTED = 1000
PROJECTED = kdb.Metrics.Projection


class Finding(NamedTuple):
    """A broken rule and its place."""

    rule: str
    message: str
    box: kdb.Box


class Checker:
    """Collects findings, within `core` if one is given. A rule's limit is `RULES[rule]`.

    Distances are taken between edges: KLayout's polygon checks go through a whole shield mesh
    again for each of its neighbours.
    """

    def __init__(
        self, layers: Layers, core: kdb.Box | None = None, most: int | None = MAX_LISTED + 1
    ) -> None:
        self.layers, self.core, self.most = layers, core, most
        self.findings: list[Finding] = []

    def flag(self, rule: str, message: str, found: Region | kdb.Edges | kdb.EdgePairs) -> None:
        """Report everything in `found`."""
        if found.is_empty():
            return
        if self.core:
            found = found.interacting(Region(self.core.enlarged(1)))
        shapes: Iterator[kdb.Polygon | kdb.Edge | kdb.EdgePair] = found.each()
        for shape in islice(shapes, self.most):
            box = shape.bbox() & self.core if self.core else shape.bbox()
            if not box.empty():
                self.findings.append(Finding(rule, message, box))

    def width(self, rule: str, what: str, shapes: Region) -> None:
        """Least width."""
        if not shapes.is_empty():
            pairs = outline(shapes).width_check(RULES[rule])
            found = _without(pairs, lambda lines: lines.outside(shapes))
            self.flag(rule, f"{what} is narrower than {um(rule)}", found)

    def space(self, rule: str, what: str, shapes: Region) -> None:
        """Least gap, between shapes or in a notch."""
        if not shapes.is_empty():
            found = across_space(outline(shapes).space_check(RULES[rule]), shapes)
            self.flag(rule, f"{what} spacing is under {um(rule)}", found)

    def area(self, rule: str, what: str, shapes: Region) -> None:
        """Least area."""
        if not shapes.is_empty():
            message = f"{what} has an area under {RULES[rule] / 1e6:g} µm²"
            self.flag(rule, message, shapes.with_area(0, RULES[rule], False))

    def apart(self, rule: str, what: str, a: Region, b: Region, may_touch: bool = False) -> None:
        """Least distance between two layers, which may neither overlap nor abut by default."""
        if a.is_empty() or b.is_empty():
            return
        message = f"{what} are closer than {um(rule)}"
        found = outline(a).separation_check(outline(b), RULES[rule])
        if may_touch:
            self.flag(rule, message, across_space(found.with_distance(0, True), a + b))
        else:
            self.flag(rule, message, found)
            self.flag(rule, message, a & b)

    def enclosed(self, rule: str, what: str, inner: Region, outer: Region) -> None:
        """Least margin of `outer` all round `inner`."""
        if inner.is_empty():
            return
        message = f"{what} by less than {um(rule)}"
        self.flag(rule, message, outline(inner).enclosed_check(outline(outer), RULES[rule]))
        self.flag(rule, message, inner - outer)

    def enclosed_one_way(self, rule: str, what: str, cuts: Region, outer: Region) -> None:
        """Least margin on one of the two sides that meet at each corner of a cut."""
        if cuts.is_empty():
            return
        pairs = outline(cuts).enclosed_check(outline(outer), RULES[rule], metrics=PROJECTED)
        short = pairs.first_edges()
        corners = short.with_angle(0, False).interacting(short.with_angle(0, True))
        if not corners.is_empty():
            message = f"{what} by less than {um(rule)} in both directions"
            self.flag(rule, message, cuts.interacting(corners))

    def extends(self, rule: str, what: str, edges: kdb.Edges, outer: Region) -> None:
        """Least overhang of `outer`, straight out from some edges."""
        if not edges.is_empty():
            found = edges.enclosed_check(outline(outer), RULES[rule], metrics=PROJECTED)
            self.flag(rule, f"{what} by less than {um(rule)}", found)

    def length(self, rule: str, what: str, edges: kdb.Edges) -> None:
        """Least length of edges."""
        self.flag(rule, f"{what} is under {um(rule)}", edges.with_length(0, RULES[rule], False))

    def square(self, rule: str, what: str, cuts: Region) -> None:
        """The one size that a cut may have."""
        side, message = RULES[rule], f"{what} is not a square of {um(rule)}"
        self.flag(rule, message, cuts.with_area(side * side, True))
        self.flag(rule, message, cuts.with_bbox_max(side, True))


class Group(NamedTuple):
    """Rules that read only some drawn layers, and no further than `reach` nm from a fault."""

    check: Callable[[Checker], None]
    layers: tuple[str, ...]
    reach: int = 5000


def outline(shapes: Region) -> kdb.Edges:
    """The edges of the merged shapes, marked so that KLayout does not merge them again."""
    edges = shapes.edges()
    edges.merged_semantics = False
    return edges


def across_space(pairs: kdb.EdgePairs, shapes: Region) -> kdb.EdgePairs:
    """Drop the edges that face each other only through the shapes, as at the two ends of a jog."""
    return _without(pairs, lambda lines: lines.inside(shapes))


def _without(pairs: kdb.EdgePairs, blocked: Callable[[kdb.Edges], kdb.Edges]) -> kdb.EdgePairs:
    """Drop the pairs whose shortest joining line is blocked. Slanted and touching pairs stay."""
    if pairs.is_empty():
        return pairs
    joined = [(_joining_line(pair), pair.dup()) for pair in pairs.each()]
    lines = kdb.Edges([line for line, _ in joined if not line.is_degenerate()])
    lines.merged_semantics = False
    dropped = {line.dup() for line in blocked(lines).each()}
    return kdb.EdgePairs([pair for line, pair in joined if line not in dropped])


def _joining_line(pair: kdb.EdgePair) -> kdb.Edge:
    a, b = pair.first.bbox(), pair.second.bbox()
    if a.area() or b.area():
        return kdb.Edge()
    x1, x2 = _nearest(a.left, a.right, b.left, b.right)
    y1, y2 = _nearest(a.bottom, a.top, b.bottom, b.top)
    return kdb.Edge(x1, y1, x2, y2)


def _nearest(low: int, high: int, other_low: int, other_high: int) -> tuple[int, int]:
    """The nearest points of two ranges: the middle of their overlap, if they have one."""
    start, end = max(low, other_low), min(high, other_high)
    if start <= end:
        return (start + end) // 2, (start + end) // 2
    return (high, other_low) if high < other_low else (low, other_high)


def um(rule: str) -> str:
    """A rule's limit in words."""
    return f"{RULES[rule] / 1000:g} µm"
