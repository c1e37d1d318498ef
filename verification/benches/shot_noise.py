"""The least noise that any MOSFET amplifier can have for its current.

A saturated channel makes shot noise of 2qI and gives a transconductance of at most qI/kT. A
differential pair splits the current in two, and stacked pairs use it again.
"""

import math
from dataclasses import dataclass

from scipy.constants import e as CHARGE
from scipy.constants import k as BOLTZMANN

from pdk_cells.parts.primitives import Fet
from topologies.circuit import Circuit, Role

#: What each device of a stack needs to stay saturated, in units of kT/q.
_SATURATION = 4


@dataclass(frozen=True)
class ShotNoiseLimit:
    """The limit for one circuit at one temperature."""

    supply_v: float
    thermal_v: float
    #: How many pairs share the current. A single-ended input counts as four pairs would.
    reuse: float

    @classmethod
    def of(cls, circuit: Circuit, temperature_c: float) -> "ShotNoiseLimit":
        """Count the MOSFETs on the inputs and summing nodes, or else take as many as would fit."""
        supply = max((pin.value or 0 for pin in circuit.pins_of(Role.SUPPLY)), default=0)
        thermal = BOLTZMANN * (temperature_c + 273.15) / CHARGE
        circuit = circuit.flattened()
        sensed = {*circuit.guards, *(p.name for p in circuit.pins_of(Role.INPUT, Role.INPUT_N))}
        count = sum(isinstance(part, Fet) and part.g in sensed for part in circuit.parts.values())
        if (count > 1 and circuit.pins_of(Role.INPUT_N)) or count > 2:
            return cls(supply, thermal, count // 2)
        return cls(supply, thermal, 4 * (count or max(supply / (_SATURATION * thermal), 1)))

    @property
    def nef(self) -> float:
        """The least noise efficiency factor."""
        return math.sqrt(2 / self.reuse)

    def density(self, power_w: float) -> float:
        """The least input-referred noise at a power, V/√Hz."""
        return self.thermal_v * math.sqrt(8 * CHARGE * self.supply_v / (power_w * self.reuse))
