"""The wires as the foundry makes them, and at the ends of its spread.

Every figure is SkyWater's: the coats are from its drawing of the stack, the width biases from
`sky130_fd_pr__model__r+c.model.spice`, and the spread from `models/r+c` and `models/parameters`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal, get_args

import numpy as np

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import hint
from pdk_cells.sky130.stack import CUT_OHMS, DIELECTRICS, HEIGHTS, SHEET_OHMS

#: `low` has the least capacitance and the most resistance, and `high` the other way round.
#: `drawn` takes the shapes as they are drawn, in planar dielectrics.
Wiring = Literal["typical", "low", "high", "drawn"]
WIRINGS: tuple[Wiring, ...] = get_args(Wiring)

#: How much wider than drawn a wire is made, and how far that may vary either way, µm.
_WIDTHS = {
    "poly": (-0.056, 0.041),
    "li1": (0.017, 0.020),
    "met1": (-0.039, 0.025),
    "met2": (-0.039, 0.025),
    "met3": (-0.025, 0.065),
    "met4": (-0.025, 0.065),
    "met5": (-0.09, 0.17),
}
#: The films on a wire: thickness on its top and on its sides in µm, and permittivity.
_COATS = {
    "poly": ((0.121, 0.0431, 7.5),),
    "li1": ((0.075, 0.075, 7.3),),
    "met1": ((0.0, 0.03, 3.5),),
    "met2": ((0.0, 0.03, 3.5),),
    "met5": ((0.09, 0.07, 3.9), (0.54, 0.3777, 7.5)),
}
#: Above met4's dielectric lie the passivation's nitride, polyimide, and air.
_PASSIVATION = ((5.3711, 7.5), (5.7934, 2.94), (11.8834, 1.0))
#: From each wire's underside to the conductor below, aF/µm²: typical, low and high.
_PLATES = {
    "poly": (106.0, 80.4, 155.0),
    "li1": (94.1, 64.5, 174.0),
    "met1": (114.0, 77.2, 215.0),
    "met2": (128.0, 80.4, 313.0),
    "met3": (82.2, 59.5, 131.0),
    "met4": (88.5, 57.6, 191.0),
    "met5": (68.4, 48.7, 115.0),
}
#: Ohms a square, or a cut: typical, low and high. A contact to silicon goes by what it lands on.
_OHMS = {
    **{
        name: ((SHEET_OHMS | CUT_OHMS)[name], *ends)
        for name, ends in {
            "poly": (55.8, 42.2),
            "li1": (14.8, 9.5),
            "met1": (0.145, 0.105),
            "met2": (0.145, 0.105),
            "met3": (0.056, 0.038),
            "met4": (0.056, 0.038),
            "met5": (0.0358, 0.0212),
            "licon": (243.28, 25.28),
            "mcon": (22.6, 1.6),
            "via": (15.0, 2.0),
            "via2": (8.0, 0.5),
            "via3": (8.0, 0.5),
            "via4": (0.891, 0.012),
        }.items()
    },
    "n+": (120.0, 132.0, 108.0),
    "p+": (197.0, 228.0, 166.0),
    "licon.n+": (185.0, 345.0, 70.0),
    "licon.p+": (585.0, 870.0, 330.0),
}
#: The most direct current at 90 °C, from the technology LEF: A for each µm of width, or each cut.
MOST_AMPERES = {
    "mcon": 0.36e-3,
    "met1": 2.8e-3,
    "via": 0.29e-3,
    "met2": 2.8e-3,
    "via2": 0.48e-3,
    "met3": 6.8e-3,
    "via3": 0.48e-3,
    "met4": 6.8e-3,
    "via4": 2.49e-3,
    "met5": 10.17e-3,
}


@dataclass(frozen=True)
class Stack:
    """A cross-section for the field solver, in µm, with its resistances."""

    #: The bottom and top of each conductor.
    heights: Mapping[str, tuple[float, float]]
    #: Planar dielectrics from the substrate up: the height where each starts, and its permittivity.
    dielectrics: tuple[tuple[float, float], ...]
    #: How far each side of a wire lies outside its drawn edge.
    growth: Mapping[str, float]
    #: For a square of each conductor, and for each cut.
    ohms: Mapping[str, float]


@cache
def stack_of(wiring: Wiring = "typical") -> Stack:
    """The stack at one of `WIRINGS`.

    The solver's dielectrics are planar, so a coat is taken into its wire. A film of thickness t and
    permittivity ε, in a dielectric of ε0, acts as if the wire reached t (1 - ε0 / ε) further.
    """
    if wiring not in WIRINGS:
        raise InputError(f"there is no wiring named {wiring}; {hint(str(wiring), WIRINGS)}")
    end = {"low": 1, "high": 2}.get(wiring, 0)
    ohms = {name: values[end] for name, values in _OHMS.items()}
    if wiring == "drawn":
        return Stack(HEIGHTS, DIELECTRICS, dict.fromkeys(_WIDTHS, 0.0), ohms)
    layers = (*(layer for layer in DIELECTRICS if layer[0] < _PASSIVATION[0][0]), *_PASSIVATION)
    heights, growth = dict(HEIGHTS), {}
    for name, (bias, spread) in _WIDTHS.items():
        bottom, top = HEIGHTS[name]
        level, around = max(layer for layer in layers if layer[0] < top)
        # The foot of li1 and of met5 stands in the planar part of its nitride.
        exposed = (top - max(level, bottom)) / (top - bottom)
        coats = np.array(_COATS.get(name, [(0.0, 0.0, 1.0)]))
        above, beside = (1 - around / coats[:, 2]) @ coats[:, :2]
        heights[name] = (bottom, top + float(above))
        growth[name] = (bias + (0, -spread, spread)[end]) / 2 + exposed * float(beside)

    drawn, made = [0.0], [0.0]
    for name, plates in _PLATES.items():
        bottom, top = heights[name]
        made.append(made[-1] + (bottom - drawn[-1]) * plates[0] / plates[end])
        made.append(made[-1] + top - bottom)
        drawn += [bottom, top]

    def moved(z: float) -> float:
        return round(float(np.interp(z, drawn, made)) + max(z - drawn[-1], 0), 4)

    return Stack(
        {name: (moved(bottom), moved(top)) for name, (bottom, top) in heights.items()},
        tuple((moved(z), epsilon) for z, epsilon in layers),
        growth,
        ohms,
    )
