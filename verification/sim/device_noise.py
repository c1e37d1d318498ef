"""The least noise that a MOSFET can make, and a circuit's noise by the device that makes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from verification.sim.models import DeckDevice

BOLTZMANN, CHARGE = 1.380649e-23, 1.602176634e-19


@dataclass(frozen=True)
class Spectrum:
    """Output noise in V²/Hz by netlist element, and the gain that refers it to the input."""

    f: np.ndarray
    gain: np.ndarray
    #: The total as the models give it.
    model: np.ndarray
    #: Each element's white noise, raised to its floor, and its flicker noise.
    white: dict[str, np.ndarray]
    flicker: dict[str, np.ndarray]

    @property
    def honest(self) -> np.ndarray:
        """The total with every device at or above its floor."""
        return sum((*self.white.values(), *self.flicker.values()), np.zeros_like(self.f))


def channel_floor(device: DeckDevice, op: Mapping[str, Any], kelvin: float) -> Any:
    """The least noise of a MOSFET's channel, A²/Hz, at one operating point or at an array of them.

    By its conductances that is 2kT(gm + gmb) in saturation, and 4kT gds at rest. In weak inversion
    this must come to shot noise, but most of the models' slopes are too shallow for that. So it is
    also found from the current, of whose shot noise less is left as inversion grows stronger.
    """
    kt, amperes = BOLTZMANN * kelvin, np.abs(op["id"])
    conducted = 2 * kt * np.maximum(op["gm"] + op["gmbs"] + 2 * op["gds"], 0)
    left = 2 / (1 + np.sqrt(1 + 4 * amperes / device.specific_a))
    # Out of saturation the current is the difference of two, each of which has its noise.
    both_ways = 1 / np.tanh(np.maximum(np.abs(op["vds"]) * CHARGE / (2 * kt), 1e-3))
    return np.maximum(conducted, 2 * CHARGE * amperes * left * both_ways)
