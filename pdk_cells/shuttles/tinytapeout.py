"""Tiny Tapeout's analog slots as data: outlines, pins, supplies and the path to the package."""

from dataclasses import dataclass

from pdk_cells.geometry.grid import Box

GROUND, CORE_SUPPLY, HIGH_SUPPLY = "VGND", "VDPWR", "VAPWR"
SUPPLIES_V = {CORE_SUPPLY: 1.8, HIGH_SUPPLY: 3.3}
_HEIGHT = 225_760
_WIDTHS = {"1x2": 161_000, "2x2": 334_880, "3x2": 508_760, "4x2": 682_640, "6x2": 1_030_400}
SIZES = tuple(_WIDTHS)
PREFIX = "tt_um_"
#: How many of `ua[0]` to `ua[7]` reach the package.
ANALOG_PINS = 6
#: The most that lies between an analog pin and the package.
PIN_OHMS, PIN_FARADS = 500.0, 5e-12
#: A power stripe's least width, and how near it must come to the top and bottom, nm.
STRIPE_WIDTH, STRIPE_REACH = 1200, 10_000
#: An analog pin counts as connected to met4 that comes this near, nm.
ANALOG_HALO = 500
#: What a cell may be named.
CELL_NAME = r"[A-Za-z0-9_$-]+"
#: The metal resistor that ties an unused output to ground and leaves it a net of its own, nm.
TIE_WIDTH, TIE_LENGTH = 300, 500


def _bus(name: str) -> list[str]:
    return [f"{name}[{bit}]" for bit in range(8)]


INPUTS = ("ena", "clk", "rst_n", *_bus("ui_in"), *_bus("uio_in"))
OUTPUTS = (*_bus("uo_out"), *_bus("uio_out"), *_bus("uio_oe"))
ANALOG = tuple(_bus("ua"))
#: The microcontroller's GPIO on some of those pins, on version 3 of the demo board.
DEMO_BOARD_GPIO = {"ui_in[1]": 18, "ui_in[2]": 19, "ui_in[3]": 20, "ui_in[4]": 21, "uo_out[0]": 33}

#: The 3.3 V power gate takes this much off the left of a slot, nm.
_POWER_GATE = 15_640
#: The centre of the rightmost pin along the top and along the bottom, and the pins' pitch, nm.
_DIGITAL, _ANALOG = (146_740, 2760), (152_260, 19_320)


@dataclass(frozen=True)
class Slot:
    """One of the analog frames. Lengths are nanometres from its lower left corner."""

    tiles: str
    uses_3v3: bool

    @property
    def box(self) -> Box:
        """The outline."""
        return 0, 0, _WIDTHS[self.tiles] - _POWER_GATE * self.uses_3v3, _HEIGHT

    @property
    def supply(self) -> str:
        """The stripe that powers the design."""
        return HIGH_SUPPLY if self.uses_3v3 else CORE_SUPPLY

    @property
    def power(self) -> tuple[str, ...]:
        """The stripes that the tile must have."""
        return (GROUND, CORE_SUPPLY, HIGH_SUPPLY)[: 2 + self.uses_3v3]

    @property
    def pins(self) -> dict[str, Box]:
        """Each signal pin's rectangle on met4."""
        pins = {}
        for names, (first, pitch), half, y in (
            (INPUTS + OUTPUTS, _DIGITAL, 150, _HEIGHT - 1000),
            (ANALOG, _ANALOG, 450, 0),
        ):
            for i, name in enumerate(names):
                x = first - _POWER_GATE * self.uses_3v3 - i * pitch
                pins[name] = (x - half, y, x + half, y + 1000)
        return pins
