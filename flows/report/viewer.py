"""The layout in a report: a drawing that zooms, and the places on it that tables lead to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TypedDict

from markupsafe import Markup

from flows.report.picture import MARKS, guard_shapes, pin_places
from flows.runs.checks import PexCheck, RunChecks
from pdk_cells.formats.svg import layer_styles, layout_svg
from verification.gds.reading import read_layout

#: A capacitance past a guard, and the place where most of it is.
Leak = TypedDict("Leak", {"from": str, "to": str, "farads": float, "at_um": list[float]})
#: A report lists this many findings of a check.
MOST_FINDINGS = 200


@dataclass(frozen=True)
class Spot:
    """Something at a place: its id in the page, what it is, and its box in µm."""

    id: str
    title: str
    text: str
    box_um: Sequence[float]


@dataclass(frozen=True)
class Viewer:
    """A layout's SVG, and the colour of each of its layers."""

    svg: Markup
    colours: Mapping[str, str]


def leak_spots(leaks: Sequence[Leak]) -> list[Spot]:
    """The places of the leaks, numbered from 1."""
    return [
        Spot(f"leak-{i}", str(i), f"{leak['from']} to {leak['to']}", leak["at_um"][:2] * 2)
        for i, leak in enumerate(leaks, 1)
    ]


def fault_spots(checks: RunChecks) -> Iterator[Spot]:
    """The DRC violations, and those LVS mismatches that have a place."""
    for i, found in enumerate(checks["drc"].get("violations", [])[:MOST_FINDINGS], 1):
        yield Spot(f"drc-{i}", found["rule"], found["message"], found["bbox_um"])
    for i, wrong in enumerate(checks["lvs"].get("mismatches", [])[:MOST_FINDINGS], 1):
        if at := wrong.get("at_um"):
            yield Spot(f"lvs-{i}", f"LVS: {wrong['kind']}", wrong["message"], [*at, *at])


def viewer(
    gds: Path, top: str, guards: Mapping[str, str | None], spots: Sequence[Spot], name: str
) -> Viewer:
    """The drawing of a cell, with its guards, pins and spots marked. `name` is its id."""
    _layout, cell = read_layout(gds, top)
    regions = guard_shapes(gds, top, guards) if guards else ()
    marks = {mark: (region, MARKS[mark]) for mark, region in zip(MARKS, regions, strict=False)}
    pins = "".join(_label(x, y, "pin", text) for text, (x, y) in pin_places(cell, cell.dbbox()))
    overlay = f'<g data-layer="pins">{pins}</g><g data-layer="places">{_marked(spots)}</g>'
    overlay += '<g class="scale"><line/><g class="fixed"><text y="-6"></text></g></g>'
    styles = layer_styles(cell) | {mark: style for mark, (_, style) in marks.items()}
    colours = {layer: colour for layer, (colour, _) in styles.items()} | {"pins": "#1c2128"}
    colours |= {"places": "#cf222e"} if spots else {}
    return Viewer(Markup(layout_svg(cell, marks, overlay, name)), colours)


def _marked(spots: Sequence[Spot]) -> str:
    parts = []
    for spot in spots:
        left, bottom, right, top = spot.box_um
        size = f'width="{(right - left) * 1000:.0f}" height="{(top - bottom) * 1000:.0f}"'
        parts.append(
            f'<g id="{spot.id}" class="spot"><title>{escape(spot.text)}</title>'
            f'<rect x="{left * 1000:.0f}" y="{-top * 1000:.0f}" {size}/>'
            f"{_label((left + right) / 2, (bottom + top) / 2, 'ring', spot.title)}</g>"
        )
    return "".join(parts)


def _label(x: float, y: float, kind: str, text: str) -> str:
    """A dot and its text, which keep their size on the screen."""
    radius = 9 if kind == "ring" else 2.5
    return (
        f'<g transform="translate({x * 1000:.0f} {-y * 1000:.0f})"><g class="fixed {kind}">'
        f'<circle r="{radius}"/><text x="{radius + 2}" y="-4">{escape(text)}</text></g></g>'
    )


def leaks(pex: PexCheck, most: int = 8) -> list[Leak]:
    """The largest leaks past the guards, each with the place where most of it is."""
    found: list[Leak] = [
        {"from": net, "to": leak["net"], "farads": leak["farads"], "at_um": leak["at_um"][0]}
        for net, audit in pex.get("audits", {}).items()
        for leak in audit["leaks"]
        if leak["at_um"] and not leak["intended"]
    ]
    return sorted(found, key=lambda leak: -leak["farads"])[:most]
