"""The report's plots, as SVG."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator

from flows.common.quantities import show
from flows.common.templating import name_and_unit
from flows.report.curves import Bound
from verification.benches.bench import Curve

_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "neuroamp", "font.size": 9}
_STYLE |= {"axes.spines.top": False, "axes.spines.right": False, "text.parse_math": False}
_STYLE |= {"axes.titley": 1.0}  # to find room for it, Matplotlib would lay out every tick again
_WIRINGS = {"low": "kv", "high": "k^"}
#: A limit is red, so no line is.
_RED, _COLOURS = "#c00000", [f"C{number}" for number in range(10) if number != 3]
#: Arrowheads with their tip on the point, by the way that they point.
_ARROWS = {"left": 4, "right": 5, "up": 6, "down": 7}
#: A readout has at most this many points, evenly across the picture.
_MOST_READINGS = 400


@dataclass(frozen=True)
class Plot:
    """A picture, and what to read off it: shares of its width, each with the values there."""

    title: str
    svg: bytes
    readings: Sequence[tuple[float, str]] = field(default_factory=list)


def _svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


def _axes(title: str, x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(5, 3.2))
    figure.subplots_adjust(0.15, 0.15, 0.96, 0.9)
    axes = figure.subplots()
    axes.set(title=title, xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.grid(color="#e4e4e4")
    return figure, axes


def _engineering(axis: Any, logarithmic: bool) -> None:
    """Tick labels such as 10k, where they can be told apart."""
    low, high = axis.get_view_interval()
    if logarithmic or not 0.1 < max(abs(low), abs(high)) < 1e4:
        axis.set_major_formatter(EngFormatter(sep=""))
    if logarithmic:
        if 8 * low <= high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        if high > 1e4 * low:
            axis.set_minor_locator(NullLocator())
        axis.set_minor_formatter(EngFormatter(sep="") if high < 8 * low else "")


def _legend_above(axes: Any) -> None:
    axes.figure.subplots_adjust(top=0.84)
    axes.set_title(axes.get_title(), pad=20)
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 0.98)}
    axes.legend(ncols=6, fontsize=8, frameon=False, columnspacing=1, handletextpad=0.3, **place)


def curve_plot(curve: Curve, schematic: Curve | None, bounds: Iterable[Bound]) -> Plot:
    """A curve, with the schematic's dashed behind it and its limits in red."""
    with matplotlib.rc_context(_STYLE):
        figure, axes = _axes(curve.title, curve.x_label, curve.y_label)
        for colour, (name, values) in zip(cycle(_COLOURS), curve.lines.items()):
            axes.plot(curve.x, np.array(values, float), colour, label=name)
            if schematic and name in schematic.lines:
                before = np.array(schematic.lines[name], float)
                axes.plot(schematic.x, before, f"{colour}--", linewidth=0.9, alpha=0.7)
        levels = [_draw_bound(axes, bound) for bound in bounds]
        drawn = np.concatenate([levels, *(np.array(line, float) for line in curve.lines.values())])
        log_y = curve.log_y and bool((drawn > 0).any())
        axes.set(xscale="log" if curve.log_x else "linear", yscale="log" if log_y else "linear")
        if curve.y_label == "Gain (dB)" and np.isfinite(drawn).any():
            top = np.nanmax(drawn)
            axes.set_ylim(max(np.nanmin(drawn) - 2, min(top - 40, -20)), top + 5)
        _engineering(axes.xaxis, curve.log_x)
        _engineering(axes.yaxis, log_y)
        if len(curve.lines) > 1:
            axes.legend(frameon=False, fontsize=8)
        return Plot(curve.title, _svg(figure), _readings(curve, axes))


def _draw_bound(axes: Any, bound: Bound) -> float:
    if bound.x is None:
        axes.axhline(bound.y, color=_RED, linewidth=1)
    else:
        axes.plot(bound.x, bound.y, marker=_ARROWS[bound.allowed], markersize=9, color=_RED)
    return bound.y


def _readings(curve: Curve, axes: Any) -> list[tuple[float, str]]:
    """Of the simulated points, since a value between them would be a guess."""
    x, (x_unit, y_unit) = np.array(curve.x, float), map(_unit, (curve.x_label, curve.y_label))
    to_figure = axes.get_xaxis_transform() + axes.figure.transFigure.inverted()
    shares = to_figure.transform(np.column_stack([x, np.zeros_like(x)]))[:, 0]
    shown = np.flatnonzero((shares > 0) & (shares < 1))
    _, firsts = np.unique(np.round(shares[shown] * _MOST_READINGS), return_index=True)

    def words(i: int) -> str:
        values = (f"{name} {show(line[i], y_unit)}" for name, line in curve.lines.items())
        return f"{show(x[i], x_unit)}: {', '.join(values)}"

    return [(round(float(shares[i]), 4), words(i)) for i in shown[firsts]]


def _unit(label: str) -> str:
    return name_and_unit(label)[1]


def histogram(title: str, unit: str, values: Sequence[float], limit: Mapping[str, Any]) -> Plot:
    """The spread of a figure, with its limits as red lines."""
    with matplotlib.rc_context(_STYLE):
        figure, axes = _axes(title, unit, "Runs")
        flat = np.ptp(values) <= 1e-9 * np.abs(values).max()
        pad = 0.01 * abs(values[0]) or 1
        span = (values[0] - pad, values[0] + pad) if flat else None
        axes.hist(values, bins=min(30, max(5, len(values) // 6)), range=span, edgecolor="#14507a")
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        for end in limit.values():
            if end is not None:
                axes.axvline(end, color=_RED)
        _engineering(axes.xaxis, False)
        return Plot(title, _svg(figure))


def corner_plot(
    title: str,
    unit: str,
    found: Sequence[tuple[Mapping[str, Any], float]],
    limit: Mapping[str, Any],
) -> Plot:
    """A figure at each process corner: colour is temperature, and supply rises to the right."""
    with matplotlib.rc_context(_STYLE):
        figure, axes = _axes(title, "Corner; supply rises to the right within each", unit)
        corners = list(dict.fromkeys(point["corner"] for point, _ in found))
        wired = [(point, value) for point, value in found if point.get("wiring") in _WIRINGS]
        found = [reading for reading in found if reading not in wired]
        supplies = sorted({point["supply"] for point, _ in found})
        shift = {s: 0.6 * ((i + 0.5) / len(supplies) - 0.5) for i, s in enumerate(supplies)}
        for celsius in dict.fromkeys(point["temperature_c"] for point, _ in found):
            own = [(point, value) for point, value in found if point["temperature_c"] == celsius]
            places = [corners.index(point["corner"]) + shift[point["supply"]] for point, _ in own]
            label = "nominal" if celsius is None else f"{celsius:g} °C"
            axes.plot(places, [value for _, value in own], "o", markersize=3.5, label=label)
        for wiring, marker in _WIRINGS.items():
            if own := [(point, value) for point, value in wired if point["wiring"] == wiring]:
                places, values = [corners.index(p["corner"]) for p, _ in own], [v for _, v in own]
                axes.plot(places, values, marker, markersize=3.5, label=f"{wiring} wiring")
        for end in limit.values():
            if end is not None:
                axes.axhline(end, color=_RED, linewidth=1)
        axes.set_xticks(range(len(corners)), corners)
        axes.set_xlim(-0.5, len(corners) - 0.5)
        _engineering(axes.yaxis, False)
        _legend_above(axes)
        return Plot(title, _svg(figure))


def ladder_plot(rungs: Sequence[Mapping[str, Any]]) -> Plot:
    """The input impedance of each variant: schematic, post-layout and the paper's."""
    with matplotlib.rc_context(_STYLE):
        figure, axes = _axes("Input impedance by variant", "", "|Z| (Ω)")
        series = {
            v: [r["metrics"][v].get("zin_ohm") for r in rungs] for v in ("schematic", "layout")
        }
        series["paper"] = [rung["paper_zin_ohm"] for rung in rungs]
        places = np.arange(len(rungs))
        series = {name: values for name, values in series.items() if any(values)}
        colours = {"schematic": "#a9c7e4", "layout": "C0", "paper": "#8b8f98"}
        for number, (name, values) in enumerate(series.items()):
            at = places + 0.27 * (number - (len(series) - 1) / 2)
            axes.bar(at, np.array(values, float), 0.25, label=name, color=colours[name])
        axes.set_xticks(places, [rung["name"] for rung in rungs])
        ohms = [value for values in series.values() for value in values if value]
        if wide := bool(ohms) and max(ohms) > 10 * min(ohms):
            axes.set(yscale="log", ylim=(min(ohms) / 3, max(ohms) * 1.5))
        _engineering(axes.yaxis, wide)
        if series:
            _legend_above(axes)
        return Plot(axes.get_title(), _svg(figure))
