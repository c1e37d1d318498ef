"""The trade between the figure that is minimised and the limit that binds it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flows.runs.overwrite import PICTURE_MARK
from flows.sizing.judge import FigureAt, Figures
from topologies.figures import Limit
from verification.sim.points import NOMINAL

TradePoint = tuple[float, float]


def pairs(candidates: Sequence[Figures], binding: FigureAt, goal: str) -> list[TradePoint]:
    """Each candidate's binding figure and goal."""
    keys = (binding, (NOMINAL, goal))
    return [
        (c.values[keys[0]], c.values[keys[1]]) for c in candidates if set(keys) <= set(c.values)
    ]


def front_of(
    candidates: Sequence[Figures],
    limits: Mapping[FigureAt, Limit],
    binding: FigureAt,
    end: str,
    goal: str,
) -> list[TradePoint]:
    """Of the candidates that meet all the other limits, those that no other beats on both."""
    others = {key: limit for key, limit in limits.items() if key[1] != binding[1]}
    found = pairs([c for c in candidates if not c.shortfall(others)], binding, goal)
    front: list[TradePoint] = []
    for x, y in sorted(found, key=lambda pair: (pair[0] if end == "high" else -pair[0], pair[1])):
        if not front or y < front[-1][1]:
            front.append((x, y))
    return front


def plot(
    path: Path, labels: tuple[str, str], bound: float, series: Mapping[str, Sequence[TradePoint]]
) -> None:
    """Draw the candidates, the front and the layouts, with the limit as a line."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    styles: tuple[dict[str, Any], ...] = (
        {"fmt": ".", "color": "#bbb"},
        {"fmt": ".-", "color": "C0"},
        {"fmt": "s", "color": "C1"},
        {"fmt": "*", "color": "C3", "markersize": 14},
    )
    for (name, points), style in zip(series.items(), styles, strict=True):
        if points:
            xs, ys = zip(*points, strict=True)
            axes.errorbar(xs, ys, label=name, **style)
    axes.axvline(bound, color="k", linestyle="--", linewidth=1, label="limit")
    axes.set(xlabel=labels[0], ylabel=labels[1], title="Simulated trade-off")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(color="#e4e4e4")
    axes.legend()
    figure.savefig(path, dpi=110, metadata=PICTURE_MARK)
