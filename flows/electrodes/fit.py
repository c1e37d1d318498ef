"""The electrode that comes nearest to a table of impedances."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from flows.common.quantities import show
from flows.electrodes.spectrum import Spectrum, read_spectrum
from pdk_cells.common.errors import InputError
from topologies.electrodes import CAPACITANCE_HZ, CAPACITOR_DEG, LEAST_DEG, Electrode

#: A table that is further than this from every electrode, as a share, is not one contact's.
MOST_ERROR = 0.25
#: A path for DC is taken as seen if it leaves less than this share of the error, and is below so
#: many times the table's highest impedance.
_BETTER, _WITHIN = 0.8, 20


@dataclass(frozen=True)
class ElectrodeFit:
    """An `electrode`, and its `error` against the table: the rms share of the impedance."""

    electrode: Electrode
    error: float
    spectrum: Spectrum


def fit_electrode(table: str | Path, name: str = "own") -> ElectrodeFit:
    """Fit an electrode with a constant-phase element to a table of its impedance.

    Args:
        table: A text file or a workbook, with a column of frequencies and the impedance at each.
        name: What the electrode is called in the results.
    """
    spectrum = read_spectrum(Path(table))
    fit, leaky = (_fitted(spectrum, name, conducts=conducts) for conducts in (False, True))
    seen = (leaky.electrode.parallel_ohm or 0) < _WITHIN * max(abs(spectrum.ohms))
    fit = leaky if seen and leaky.error < _BETTER * fit.error else fit
    if fit.error > MOST_ERROR:
        worst = np.argmax(abs(_misfit(fit.electrode, spectrum)))
        raise InputError(
            f"{table} is not the impedance of one contact: the best fit is {fit.error:.0%} off, "
            f"and furthest at {show(spectrum.hertz[worst], 'Hz')}; "
            "check its units, and leave out where the meter's own wires show"
        )
    return fit


def _misfit(electrode: Electrode, spectrum: Spectrum) -> np.ndarray:
    """The logarithm of each ratio. A share of the magnitude counts as much as a radian."""
    ohms = electrode.ohms(2j * np.pi * spectrum.hertz)
    return np.log((ohms if np.iscomplexobj(spectrum.ohms) else abs(ohms)) / spectrum.ohms)


def _fitted(spectrum: Spectrum, name: str, *, conducts: bool) -> ElectrodeFit:
    sizes, keys = abs(spectrum.ohms), ("phase_deg", "series_ohm", "farads", "parallel_ohm")

    def electrode(logs: np.ndarray, digits: int = 17) -> Electrode:
        values = (float(f"{value:.{digits}g}") for value in np.exp(logs))
        given = dict(zip(keys, values, strict=False))
        given["phase_deg"] = min(max(given["phase_deg"], LEAST_DEG), CAPACITOR_DEG)
        return Electrode(name=name, **given)

    def residuals(logs: np.ndarray) -> np.ndarray:
        misfit = _misfit(electrode(logs), spectrum)
        return np.concatenate([misfit.real, misfit.imag])

    # The capacitance that each point would have, were it the double layer's alone.
    usual = (CAPACITANCE_HZ / spectrum.hertz) ** 0.8 / (2 * math.pi * CAPACITANCE_HZ * sizes)
    first = np.log([72, min(sizes) / 2, np.median(usual), 2 * max(sizes)][: 3 + conducts])
    low, high = first - 7 * math.log(10), first + 7 * math.log(10)
    low[:2], high[0] = np.log([LEAST_DEG, min(sizes) / 1e3]), math.log(CAPACITOR_DEG)
    found = electrode(least_squares(residuals, first, bounds=(low, high)).x, digits=4)
    error = math.sqrt(np.mean(abs(_misfit(found, spectrum)) ** 2))
    return ElectrodeFit(found, error, spectrum)
