"""The contact between a body and an input, as a network of resistors and capacitors."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, StringConstraints, model_validator

from pdk_cells.common.params import Params

#: A name that becomes part of a metric's key.
Key = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_]*$", max_length=40)]
#: Gives a node that only capacitors touch a DC level, and no more.
INSULATION_OHMS = 1e18
#: Where a constant-phase element passes as much current as its `farads` would.
CAPACITANCE_HZ = 1e3
#: The least phase of such an element, and that of a capacitor, in degrees.
LEAST_DEG, CAPACITOR_DEG = 30, 90
#: The corners of its branches. Two in a decade keep the ripple between them under 0.1%.
_CORNERS_HZ = np.logspace(-3, 7, 21)


class Electrode(Params):
    """A contact: a resistance in series with a capacitance and the resistance across it."""

    name: Key
    series_ohm: float = Field(100, gt=0, description="Spreading and lead resistance, Ω")
    farads: float | None = Field(
        None, gt=0, description="Capacitance at 1 kHz; a plain resistor if none"
    )
    phase_deg: float = Field(
        CAPACITOR_DEG,
        ge=LEAST_DEG,
        le=CAPACITOR_DEG,
        description="Below 90, the capacitance is a constant-phase element that lags so far, °",
    )
    parallel_ohm: float | None = Field(None, gt=0, description="Across it, Ω; insulating if none")
    offset_v: float = Field(0, description="Half-cell potential against the other contact, V")

    @model_validator(mode="after")
    def _has_capacitance(self) -> Self:
        if self.parallel_ohm and not self.farads:
            raise ValueError("parallel_ohm lies across the capacitance, so farads is needed too")
        if self.phase_deg < CAPACITOR_DEG and not self.farads:
            raise ValueError("phase_deg is that of the capacitance, so farads is needed too")
        return self

    def double_layer(self) -> tuple[float, list[tuple[float, float]]]:
        """A capacitor, and the ohms and farads of each series pair beside it. They pass no DC.

        A constant-phase element is a sum of such pairs over every corner frequency. Those beyond
        the last corner make up the capacitor, and those below the first are one more pair.
        """
        if not self.farads or self.phase_deg == CAPACITOR_DEG:
            return self.farads or 0, []
        power, step = self.phase_deg / CAPACITOR_DEG, _CORNERS_HZ[1] / _CORNERS_HZ[0]
        share = math.sin(power * math.pi) / math.pi * math.log(step)
        farads = share * self.farads * (_CORNERS_HZ / CAPACITANCE_HZ) ** (power - 1)
        siemens = 2 * math.pi * _CORNERS_HZ * farads
        slowest = siemens[0] / (step**power - 1)
        pairs = [(1 / slowest, slowest * step / (2 * math.pi * _CORNERS_HZ[0]))]
        pairs += zip(1 / siemens, farads, strict=True)
        fastest = farads[-1] / math.expm1((1 - power) * math.log(step))
        return float(fastest), [(float(ohms), float(own)) for ohms, own in pairs]

    def ohms(self, s: Any) -> Any:
        """The impedance at a complex frequency in rad/s, or at an array of them."""
        if not self.farads:
            return self.series_ohm + 0 * s
        farads, pairs = self.double_layer()
        farads += sum(own / (1 + s * ohms * own) for ohms, own in pairs)
        return self.series_ohm + 1 / (1 / (self.parallel_ohm or INSULATION_OHMS) + s * farads)


#: A large wire or screw, of about 5 kΩ at the mains' frequency.
REFERENCE = Electrode(name="reference", series_ohm=300, farads=640e-9, parallel_ohm=100e3)
#: Typical contacts. Real ones vary by an order of magnitude, so give your own where you know them.
ELECTRODES = {
    electrode.name: electrode
    for electrode in (
        Electrode(name="wet", series_ohm=200, farads=25e-9, parallel_ohm=350e3),
        Electrode(name="dry", series_ohm=2e3, farads=10e-9, parallel_ohm=1.3e6),
        Electrode(name="microelectrode", series_ohm=20e3, farads=160e-12, parallel_ohm=1e9),
        Electrode(name="capacitive", series_ohm=1e3, farads=10e-12),
    )
}
