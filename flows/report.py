"""The self-contained `report.html`."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from flows import plots
from flows.datasheet import limit_text
from flows.design import Design, design_text
from flows.picture import MARKS, STYLES, draw_picture
from flows.pipeline import findings
from flows.quantities import show
from verification.sim.results import PointResult

_CHECKS = {"drc": "DRC", "lvs": "LVS", "pex": "Extraction", "benches": "Post-layout benches"}
_CHECKS |= {"corners": "Corners", "monte_carlo": "Monte Carlo"}
_ALWAYS_PLOTTED = ("gain_db", "zin_ohm", "cin_f", "noise_vrms", "cmrr_db", "offset_v")


def write_report(
    results: Mapping[str, Any], views: Mapping[str, PointResult], design: Design, folder: Path
) -> None:
    """Write `report.html` and `layout.png` beside the run's GDS."""
    png = folder / "layout.png"
    guards = {g["net"]: g["by"] if g["drawn"] else None for g in results["wiring"]["guards"]}
    leaks = results["checks"]["pex"].get("leaks_um", ())
    draw_picture(folder / f"{results['design']['name']}.gds", png, guards, leaks)
    shown = views.get("layout", views["schematic"])
    before = views["schematic"].curves if "layout" in views else {}
    curves = [(c.title, plots.curve_plot(c, before.get(key))) for key, c in shown.curves.items()]
    histograms = []
    random = results["checks"].get("monte_carlo", {})
    for key, figure in random.get("ranges", {}).items():
        if key in random["limits"] or key in _ALWAYS_PLOTTED:
            values = [v for p in random["points"] if (v := p["metrics"].get(key)) is not None]
            limit = random["limits"].get(key, {})
            plot = plots.histogram(figure["label"], figure["unit"], values, limit)
            histograms.append((figure["label"], plot))
    pages = Environment(loader=PackageLoader("flows", "templates"), autoescape=True)
    pages.filters |= {"show": show, "limit": limit_text, "findings": findings, "data": _data}
    page = pages.get_template("report.html").render(
        **results,
        titles=_CHECKS,
        picture=png.read_bytes(),
        legend={name: f"#{colour:06x}" for name, (colour, _) in (MARKS | STYLES).items()},
        post_layout="layout" in views,
        curves=curves,
        histograms=histograms,
        ladder_plot=plots.ladder_plot(results["ladder"]) if "ladder" in results else None,
        tables=shown.tables,
        schematic_messages=views["schematic"].messages,
        citation=design.citation,
        design_file=design_text(design),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _data(content: bytes, kind: str = "svg+xml") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
