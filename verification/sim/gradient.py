"""How a random chip's devices change across its die. The foundry's models have no such term."""

import random
from dataclasses import dataclass

from pdk_cells.parts.netlist import Element
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind, Polarity

#: The standard deviation of a slope along each axis, for a millimetre: of a MOSFET's threshold in
#: volts, and as shares, of its current and of the value of a capacitor or a resistor.
THRESHOLD_V, CURRENT, PASSIVE = 1e-3, 0.002, 0.01


@dataclass(frozen=True)
class Gradient:
    """The slopes of one chip, `times` the usual ones. A device with no place feels none."""

    seed: int | None = None
    times: float = 0

    def threshold_v(self, element: Element) -> float:
        """What is added to a MOSFET's threshold."""
        return THRESHOLD_V * self._along(f"threshold {_polarity(element)}", element)

    def copies(self, element: Element) -> float:
        """How many of a device at the die's middle would conduct, or hold, what this one does."""
        if is_a(element.model, Kind.FET):
            return 1 + CURRENT * self._along(f"current {_polarity(element)}", element)
        if is_a(element.model, Kind.CAPACITOR) or is_a(element.model, Kind.RESISTOR):
            return 1 + PASSIVE * self._along(element.model, element)
        return 1

    def _along(self, quantity: str, element: Element) -> float:
        if self.seed is None or not self.times or not element.at:
            return 0
        draw = random.Random(f"gradient {self.seed} {quantity}")
        return self.times * sum(draw.gauss() * um / 1000 for um in element.at)


def _polarity(fet: Element) -> Polarity:
    return Polarity.P if is_a(fet.model, Polarity.P) else Polarity.N
