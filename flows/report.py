"""The self-contained `report.html`, made from a run's saved files."""

import base64
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from flows import plots
from flows.array import CHANNEL
from flows.findings import TITLES, findings
from flows.folder import REPORT
from flows.physical import leaks
from flows.picture import MARKS, STYLES, draw_picture
from flows.quantities import limit_text, show
from flows.saved import SavedRun
from verification.benches.bench import Curve

_ALWAYS_PLOTTED = ("gain_db", "zin_ohm", "cin_f", "noise_vrms", "cmrr_db", "offset_v")
#: The sections that have curves and tables of their own, by how the keys of these begin.
_SECTIONS = ("noise", "electrodes")


def write_report(saved: SavedRun) -> Path:
    """Write `report.html` and `layout.png` into a run's folder."""
    results, png = saved.results, saved.folder / "layout.png"
    checks, largest = results["checks"], leaks(results["checks"]["pex"])
    guards = {guard["net"]: guard["by"] if guard["drawn"] else None for guard in results["guards"]}
    spots = [leak["at_um"] for leak in largest]
    gds, top = saved.gds, results["design"]["name"]
    if "array" in results:
        top = results["array"]["channel"]
        gds = saved.folder / CHANNEL / f"{top}.gds"
    draw_picture(gds, png, guards, spots, top=top)
    view = "layout" if "layout" in results["views"] else "schematic"
    before = {k: Curve(**c) for k, c in saved.curves("schematic").items() if view == "layout"}
    curves = {
        key: (c["title"], plots.curve_plot(Curve(**c), before.get(key)))
        for key, c in saved.curves(view).items()
    }
    pages = Environment(loader=PackageLoader("flows", "templates"), autoescape=True)
    pages.filters |= {"show": show, "limit": limit_text, "findings": findings, "data": _data}
    pages.filters |= {"cell": _cell, "heading": lambda column: _split(column)[0]}
    page = pages.get_template("report.html").render(
        **results,
        titles=TITLES,
        picture=png.read_bytes(),
        legend={name: colour for name, (colour, _) in (MARKS | STYLES).items()},
        leaks=largest,
        post_layout=view == "layout",
        curves=_by_section(curves),
        tables=_by_section(results["views"].get(view, {}).get("tables", {})),
        noise=_noise_pairs(results["datasheet"]),
        spreads={key: _spreads(checks[key]) for key in checks if "points" in checks[key]},
        ladder_plot=plots.ladder_plot(results["ladder"]) if "ladder" in results else None,
    )
    (saved.folder / REPORT).write_text(page, encoding="utf-8")
    return saved.folder / REPORT


def _by_section(items: Mapping[str, Any]) -> dict[str, list[Any]]:
    sections: dict[str, list[Any]] = {name: [] for name in (*_SECTIONS, "other")}
    for key, item in items.items():
        sections[next((name for name in _SECTIONS if key.startswith(name)), "other")].append(item)
    return sections


def _noise_pairs(sheet: Iterable[Mapping[str, Any]]) -> list[tuple[Any, Any]]:
    """Each noise figure at the physical floor, beside the same as the models give it."""
    rows = {row["name"]: row for row in sheet}
    twins = {key: key.replace("_model", "") for key in rows if "_model" in key}
    return [(rows[floor], rows[model]) for model, floor in twins.items() if floor in rows]


def _spreads(sweep: Mapping[str, Any]) -> list[tuple[str, bytes]]:
    """A plot of each figure that matters: a histogram of random runs, or its value by corner."""
    drawn = []
    for key, figure in sweep["ranges"].items():
        limit, label, unit = sweep["limits"].get(key, {}), figure["label"], figure["unit"]
        found = [
            (p["point"], v) for p in sweep["points"] if (v := p["metrics"].get(key)) is not None
        ]
        if "yield" in sweep and (limit or key in _ALWAYS_PLOTTED):
            drawn.append((label, plots.histogram(label, unit, [v for _, v in found], limit)))
        elif limit:
            drawn.append((label, plots.corner_plot(label, unit, found, limit)))
    return drawn


def _split(column: str) -> tuple[str, str]:
    """A column's name, and the unit in brackets at its end if that can take a prefix."""
    found = re.fullmatch(r"(.*) \((V|Vrms|A|S|s|F|Ω|Hz|W|dB|%)\)", column)
    return (found[1], found[2]) if found else (column, "")


def _cell(value: str | float | None, column: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return show(value, _split(column)[1])


def _data(content: bytes, kind: str = "svg+xml") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
