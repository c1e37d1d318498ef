"""First-order device figures, for turning a wanted bandwidth into a capacitor.

The tables are of 40/2 µm devices at the typical corner and 27 °C.
"""

import math

from pdk_cells.sky130.devices import FETS
from topologies.blocks.sizes import Size

#: gm/Id in 1/V, at 10 pA per square and at each decade above it.
_GM_OVER_ID = {
    "nfet_01v8": (26.9, 26.7, 26.1, 24.8, 23.1, 17.6, 6.9),
    "nfet_01v8_lvt": (31.7, 31.4, 30.4, 28.1, 24.4, 17.1, 6.9),
    "nfet_g5v0d10v5": (17.7, 17.4, 17.4, 17.9, 18.5, 12.1, 4.1),
    "pfet_01v8": (29.7, 26.9, 21.5, 17.7, 17.1, 10.6, 3.5),
    "pfet_01v8_lvt": (27.0, 25.9, 23.5, 19.9, 16.3, 9.2, 3.8),
    "pfet_01v8_hvt": (28.6, 27.4, 24.3, 19.8, 17.0, 10.1, 3.5),
    "pfet_g5v0d10v5": (24.3, 23.8, 22.5, 20.3, 16.4, 8.2, 2.4),
}


def transconductance(size: Size, amperes: float) -> float:
    """The gate transconductance of a saturated device, in siemens."""
    table = _GM_OVER_ID[size.model]
    decades = max(math.log10(amperes * size.l * size.stack / size.w / 1e-11), 0)
    i = min(int(decades), len(table) - 2)
    return amperes * table[i] * (table[i + 1] / table[i]) ** (decades - i)


def gate_farads(size: Size) -> float:
    """The gate capacitance of a device in weak inversion."""
    per_um2 = 1.1e-15 if FETS[size.model].thick_oxide else 2.8e-15
    return per_um2 * size.w * size.l * size.stack


def overdrive(size: Size, amperes: float) -> float:
    """How far a saturated device's gate is beyond weak inversion, in volts."""
    weakest = max(_GM_OVER_ID[size.model][3:5])
    return max(2 * amperes / transconductance(size, amperes) - 2 / weakest, 0)
