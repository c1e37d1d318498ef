"""What a designer wants of a bench's curves: the part that matters, its limits, and some values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flows.runs.results import Results
from verification.benches.amplifier.response import HALF_POWER_DB
from verification.benches.bench import Curve, Table

_FREQUENCY = "Frequency (Hz)"
_USUAL_HZ = (0.1, 1, 10, 50, 60, 100, 300, 1e3, 3e3, 1e4)
#: The curves that the table has, each with the heading of its first line or else of every line.
_TABULATED = {"gain": "Gain", "zin": "Input impedance", "noise": "Input noise", "rejection": None}
#: By curve, the figures that are a point on it, each with the condition that says where.
_SPOTS = {
    "gain": {"gain_db": "gain_hz"},
    "zin": {"zin_ohm": "zin_hz"},
    "cin": {"cin_f": "zin_hz"},
    "noise": {"noise_v_rthz": "noise_hz"},
    "rejection": {"cmrr_db": "gain_hz", "psrr_db": "gain_hz"},
    "distortion": {"thd_db": "thd_vpp"},
}
#: A gain is shown up to this many times its highest corner or crossover.
_BEYOND = 30


@dataclass(frozen=True)
class Bound:
    """An end of a limit, and the way to go from it to pass. With no `x` it holds all along."""

    x: float | None
    y: float
    allowed: str


def window(key: str, results: Results, view: str) -> tuple[float, float]:
    """The frequencies that matter, of a curve that spans many decades more."""
    c, found = results["design"]["conditions"], results["metrics"][view]
    if key == "zin":
        return min(1, c["zin_hz"] / 10), max(1e4, 10 * c["zin_hz"])
    if key == "gain":
        tops = (found.get(name) or 0 for name in ("f_high_hz", "unity_gain_hz"))
        lows = (found.get(name) or 1 for name in ("f_low_hz", "f_high_hz"))
        return min(1, c["gain_hz"], *lows) / 10, _BEYOND * max(c["gain_hz"], *tops)
    if key in ("loop_gain", "loop_phase"):
        tops = (found.get(f"loop_{loop['name']}_unity_hz") or np.inf for loop in c["loops"])
        return 0.01, _BEYOND * max(tops, default=np.inf)
    return -np.inf, np.inf


def cut_to(curve: Curve, low: float, high: float) -> Curve:
    """The curve between two frequencies, if it is one over frequency."""
    if curve.x_label != _FREQUENCY:
        return curve
    x = np.array(curve.x, float)
    kept = (x >= 0.999 * low) & (x <= 1.001 * high)
    lines = {name: np.array(values, float)[kept] for name, values in curve.lines.items()}
    return replace(curve, x=x[kept], lines=lines)


def bounds_on(key: str, results: Results, view: str) -> Iterator[Bound]:
    """The design's limits that can be drawn on a curve."""
    design, gain_db = results["design"], results["metrics"][view].get("gain_db")

    def ends(name: str, ways: tuple[str, str]) -> Iterator[tuple[float, str]]:
        limit: Mapping[str, Any] = design["limits"].get(name, {})
        both = zip((limit.get("low"), limit.get("high")), ways, strict=True)
        return ((end, way) for end, way in both if end is not None)

    for name, where in _SPOTS.get(key, {}).items():
        yield from (Bound(design["conditions"][where], *end) for end in ends(name, ("up", "down")))
    if key == "gain" and gain_db is not None:
        for name in ("f_low_hz", "f_high_hz"):
            corners = ends(name, ("right", "left"))
            yield from (Bound(hz, gain_db - HALF_POWER_DB, way) for hz, way in corners if hz > 0)
    if key == "peaking" and gain_db is not None:
        peaks = ends("peaking_db", ("up", "down"))
        yield from (Bound(None, gain_db + level, way) for level, way in peaks)


def at_usual_frequencies(curves: Mapping[str, Curve]) -> Table | None:
    """Gain, impedance, noise and rejection, read off their curves."""
    columns: dict[str, np.ndarray] = {}
    for key, heading in _TABULATED.items():
        if (curve := curves.get(key)) and curve.x_label == _FREQUENCY and curve.x:
            unit = curve.y_label[curve.y_label.rfind(" (") :]
            for name in [*curve.lines][: 1 if heading else None]:
                columns[f"{heading or name}{unit}"] = _read_off(curve, name)
    rows = [[*row] for row in zip(_USUAL_HZ, *columns.values(), strict=True)]
    rows = [row for row in rows if np.isfinite(row[1:]).any()]
    return Table("At the usual frequencies", [_FREQUENCY, *columns], rows) if rows else None


def _read_off(curve: Curve, line: str) -> np.ndarray:
    """Between its points a curve is taken as straight, as it is plotted."""
    x, y = np.log(curve.x), np.array(curve.lines[line], float)
    with np.errstate(all="ignore"):
        found = np.interp(np.log(_USUAL_HZ), x, np.log(y) if curve.log_y else y, np.nan, np.nan)
    return np.exp(found) if curve.log_y else found
