"""Reading figures off a sweep over frequency."""

import numpy as np

#: The ends of the small-signal sweeps, Hz.
LOWEST_HZ, HIGHEST_HZ = 1e-5, 1e9


def db(ratio: np.ndarray | complex) -> np.ndarray:
    """A ratio of amplitudes in decibels."""
    return 20 * np.log10(np.maximum(np.abs(ratio), 1e-30))


def hz(hertz: float) -> str:
    """A frequency for a label."""
    return prefixed(hertz, "Hz")


def prefixed(value: float, unit: str, figures: int = 3) -> str:
    """A value that may be large, for a label."""
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= scale:
            return f"{value / scale:.{figures}g} {prefix}{unit}"
    return f"{value:.{figures}g} {unit}"


def at(f: np.ndarray, y: np.ndarray, hertz: float) -> float:
    """A real curve's value at a frequency."""
    return float(np.interp(np.log(hertz), np.log(f), y))


def crossings(f: np.ndarray, y: np.ndarray, level: float) -> list[float]:
    """The frequencies at which a curve passes through a level, in rising order."""
    before = np.flatnonzero((y[:-1] >= level) != (y[1:] >= level))
    share = (level - y[before]) / (y[before + 1] - y[before])
    return [float(x) for x in f[before] * (f[before + 1] / f[before]) ** share]


def integral(f: np.ndarray, density: np.ndarray, low: float, high: float) -> float:
    """The integral of a power density over a band, taken as a power law between its points."""
    logs = np.log(np.maximum(density, 1e-300))
    x = np.log([low, *f[(f > low) & (f < high)], high])
    y = np.interp(x, np.log(f), logs) + x
    rise = np.diff(y)
    flat = np.abs(rise) < 1e-9
    mean = np.where(flat, np.exp(y[:-1]), np.diff(np.exp(y)) / np.where(flat, 1, rise))
    return float(np.sum(mean * np.diff(x)))


def peak_db(level: np.ndarray) -> float:
    """The highest point of a gain in decibels, even where a resonance falls between samples."""
    top = int(np.argmax(level))
    if not 0 < top < len(level) - 1:
        return float(level[top])
    before, at_top, after = 10 ** ((level[top] - level[top - 1 : top + 2]) / 10)
    bend = before - 2 * at_top + after  # near a resonance 1/|H|² is a parabola
    dip = (after - before) ** 2 / (8 * bend) if bend > 0 else 0
    return float(level[top] - 10 * np.log10(max(at_top - dip, 0.01)))
