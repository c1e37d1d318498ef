"""A circuit's pins, and what each is for."""

from enum import StrEnum

from pdk_cells.common.params import Params
from pdk_cells.parts.primitives import Net


class Role(StrEnum):
    """What a pin is for. Benches and the layout's pin placement go by it."""

    SUPPLY = "supply"
    GROUND = "ground"
    REFERENCE = "reference"
    BIAS = "bias"
    INPUT = "input"
    INPUT_N = "input_n"
    OUTPUT = "output"
    OUTPUT_N = "output_n"
    CLOCK = "clock"
    OTHER = "other"


class Pin(Params):
    """A pin and what the outside world puts on it.

    `value` is volts for a supply or reference, amperes into the pin for a bias (negative when the
    current is drawn out), the DC level for an input, and hertz for a clock.
    """

    name: Net
    role: Role = Role.OTHER
    value: float | None = None
