"""Making waveforms, and reading times off them."""

from collections.abc import Iterable

import numpy as np

#: A step has settled within this share of itself, and an output is back within it of the supply.
TOLERANCE = 0.01
#: A pole within this factor of a corner of the band is part of that corner, and no tail.
APART = 3
_SECOND_POLE = 2


def pwl(points: Iterable[tuple[float, float]]) -> str:
    """A source that runs straight from point to point, each a time and a value."""
    return f"pwl({' '.join(f'{t:.9g} {value:.12g}' for t, value in points)})"


def last_outside(t: np.ndarray, error: np.ndarray) -> float:
    """When an error, in units of its tolerance, is last above 1."""
    outside = np.flatnonzero(error > 1)
    if not len(outside):
        return float(t[0])
    i = outside[-1]
    if i == len(t) - 1:
        return float(t[-1])
    return float(
        t[i] + (t[i + 1] - t[i]) * np.log(error[i]) / np.log(error[i] / max(error[i + 1], 1e-9))
    )


def tail_modes(
    poles: np.ndarray, sizes: np.ndarray, gain: float, low_hz: float
) -> tuple[np.ndarray, np.ndarray]:
    """Those of a unit step's slow modes that are no part of the droop of AC coupling.

    A mode is part of it if it lies near the lower corner, or if it moves the output little faster
    than that corner does, as the second pole of a droop does, which only holds the first one back.
    """
    droop = 2 * np.pi * low_hz
    tail = (abs(poles) > APART * droop) & (abs(poles * sizes) > _SECOND_POLE * gain * droop)
    return poles[tail], sizes[tail]


def tail_of(poles: np.ndarray, sizes: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The sum of some modes over time. One that grows is held at its first size."""
    return (np.exp(np.outer(t, np.minimum(poles.real, 0) + 1j * poles.imag)) @ sizes).real


def beyond(poles: np.ndarray, stop: float) -> np.ndarray:
    """Times after the end of a transient, until some modes have died away."""
    slowest = min(np.abs(poles.real), default=np.inf)
    return np.geomspace(stop, max(10 / max(slowest, 1e-12), stop), 2000)[1:]
