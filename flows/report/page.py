"""The self-contained `report.html`, made from a run's saved files."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from flows.common.templating import template
from flows.report import plots
from flows.report.curves import at_usual_frequencies, bounds_on, cut_to, window
from flows.report.picture import draw_picture
from flows.report.schematics import sheets_of
from flows.report.unchecked import unchecked
from flows.report.viewer import fault_spots, leak_spots, leaks, viewer
from flows.runs.checks import SweepCheck, by_name, sweeps_in
from flows.runs.matching import matching_lines
from flows.runs.results import Results, Row
from flows.runs.run_folder import CHANNEL, REPORT
from flows.runs.saved_run import SavedRun
from topologies.figures import Family, figure
from verification.benches.bench import Curve

_ALWAYS_PLOTTED = ("gain_db", "zin_ohm", "cin_f", "noise_vrms", "cmrr_db", "offset_v")
#: The parts of the report that have curves and tables of their own.
_SECTIONS = ("noise", "electrodes")


def write_report(saved: SavedRun) -> Path:
    """Write `report.html` and `layout.png` into a run's folder.

    Args:
        saved: The run, as `open_run` gives it.
    """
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
    curves, before = (_curves(saved, each) for each in (view, "schematic"))
    drawn = _curve_plots(results, view, curves, before if view == "layout" else {})
    tables = results["views"][view]["tables"].values() if results["views"] else ()
    faults, places = list(fault_spots(checks)), leak_spots(largest)
    if "array" in results:  # its leaks are in one channel, and its faults anywhere
        viewers = [viewer(gds, top, guards, places, "channel")]
        viewers += [viewer(saved.gds, saved.gds.stem, {}, faults, "array")] if faults else []
    else:
        viewers = [viewer(gds, top, guards, [*places, *faults], "layout")]
    sheet = results["datasheet"]
    page = template("report.html").render(
        **results,
        viewers=viewers,
        faults=faults,
        schematics=sheets_of(results),
        leaks=largest,
        intent=matching_lines(results["matching"], 200) if "matching" in results else [],
        post_layout=view == "layout",
        curves=_by_section(drawn),
        usual_frequencies=at_usual_frequencies(curves),
        unchecked=[*unchecked(results)],
        tables=_by_section((table.get("section"), table) for table in tables),
        by_electrode=[row for row in sheet if figure(row["name"]).family is Family.ELECTRODE],
        noise=_noise_pairs(sheet),
        spreads={key: _spreads(sweep) for key, sweep in sweeps_in(by_name(checks)).items()},
        ladder_plot=plots.ladder_plot(results["ladder"]) if "ladder" in results else None,
    )
    (saved.folder / REPORT).write_text(page, encoding="utf-8")
    return saved.folder / REPORT


def _curves(saved: SavedRun, view: str) -> dict[str, Curve]:
    return {key: Curve(**fields) for key, fields in saved.curves(view).items()}


def _curve_plots(
    results: Results, view: str, curves: Mapping[str, Curve], before: Mapping[str, Curve]
) -> Iterator[tuple[str, plots.Plot]]:
    for key, curve in curves.items():
        span, bounds = window(key, results, view), bounds_on(key, results, view)
        dashed = cut_to(before[key], *span) if key in before else None
        yield curve.section, plots.curve_plot(cut_to(curve, *span), dashed, bounds)


def _by_section(items: Iterable[tuple[str | None, Any]]) -> dict[str | None, list[Any]]:
    sections: dict[str | None, list[Any]] = {name: [] for name in (*_SECTIONS, "other")}
    for section, item in items:
        sections.get(section, sections["other"]).append(item)
    return sections


def _noise_pairs(sheet: Iterable[Row]) -> list[tuple[Row, Row]]:
    """Each noise figure at the physical floor, beside the same as the models give it."""
    rows = {row["name"]: row for row in sheet}
    return [(rows[floor], rows[key]) for key in rows if (floor := figure(key).floor) in rows]


def _spreads(sweep: SweepCheck) -> list[plots.Plot]:
    """A plot of each figure that matters: a histogram of random runs, or its value by corner."""
    drawn = []
    for key, spread in sweep["ranges"].items():
        limit: Mapping[str, Any] = sweep["limits"].get(key) or {}
        label, unit = spread["label"], spread["unit"]
        found = [
            (p["point"], v) for p in sweep["points"] if (v := p["metrics"].get(key)) is not None
        ]
        if "yield" in sweep and (limit or key in _ALWAYS_PLOTTED):
            drawn.append(plots.histogram(label, unit, [v for _, v in found], limit))
        elif limit:
            drawn.append(plots.corner_plot(label, unit, found, limit))
    return drawn
