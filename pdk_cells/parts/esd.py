"""The parts that protect a pin from electrostatic discharge, and the clamp between the rails."""

import re
from dataclasses import dataclass

from pdk_cells.parts.netlist import Element
from pdk_cells.parts.primitives import Diode, Resistor
from pdk_cells.parts.unit_fingers import lengths_given, with_lengths

#: Each diode at a pad has so many fingers, of this width and length in µm.
FINGERS, FINGER_UM = 5, (2.8, 39.6)
#: A clamp has so many banks, each of so many gates as long as those fingers, and of this length.
BANKS, GATES, GATE_UM = 3, 22, 0.5
#: Between the two pairs of diodes, Ω: for thick oxide, for thin, and for thin where a discharge
#: must pass two diodes in series.
SERIES_OHMS, THIN_SERIES_OHMS, LARGE_SERIES_OHMS = 300.0, 1200.0, 9000.0
UP, DOWN = "diode_pd2nw_11v0", "diode_pw2nd_11v0"
#: How the names of the protection's own parts and nets begin.
ESD = "esd_"


def inner_net(pin: str) -> str:
    """The net behind a pin's series resistor."""
    return f"{_word(pin)}_inner"


def _word(pin: str) -> str:
    return re.sub(r"\W", "", pin)


@dataclass(frozen=True)
class Port:
    """A pin's two large diodes, its series resistor, and two small diodes behind that.

    They go to the rails, or else all to the pin `follower`. With no voltage across them they then
    hardly leak or load it, and a discharge goes on through that pin's own diodes.
    """

    net: str
    supply: str
    ground: str
    follower: str | None = None
    #: The net of the shield round the pin, if it has one.
    shield: str | None = None
    ohms: float = SERIES_OHMS

    @property
    def name(self) -> str:
        """What its parts' names begin with."""
        return ESD + _word(self.net)

    @property
    def primary(self) -> list[Diode]:
        """The fingers of the diodes at the pad."""
        width, length = FINGER_UM
        return [
            diode.replace(name=f"{diode.name}_{i + 1}" if i else diode.name, w=width, l=length)
            for diode in self._pair(self.name, self.net, self.follower)
            for i in range(FINGERS)
        ]

    @property
    def secondary(self) -> list[Resistor | Diode]:
        """The resistor and the diodes behind it."""
        inner, follower = inner_net(self.net), self.follower and inner_net(self.follower)
        ends = {"name": f"{self.name}_series", "a": self.net, "b": inner}
        body = {"body": self.follower or self.ground, "in_nwell": bool(self.follower)}
        width = 5.73 if self.ohms <= SERIES_OHMS else 2.85
        series = Resistor.of(self.ohms, **ends, **body, model="res_high_po", w=width, segments=1)
        return [series, *self._pair(inner_net(self.name), inner, follower)]

    @property
    def parts(self) -> list[Resistor | Diode]:
        """All of them."""
        return [*self.primary, *self.secondary]

    def _pair(self, name: str, net: str, follower: str | None) -> list[Diode]:
        up = Diode(
            name=f"{name}_up", model=UP, anode=net, cathode=follower or self.supply, w=20, l=2
        )
        down = {"model": DOWN, "anode": follower or self.ground, "cathode": net}
        return [up, up.replace(name=f"{name}_down", deep_well=follower, **down)]


@dataclass(frozen=True)
class Clamp:
    """A wide NMOS across the rails. Its driver turns it on while the supply rises fast."""

    name: str
    supply: str
    ground: str

    @property
    def gate(self) -> str:
        """The net that its driver drives."""
        return f"{self.name}_gate"

    def elements(self) -> list[Element]:
        """One device for each bank."""
        width, stripes = FINGER_UM[1], GATES // 2
        size = {"w": width, "l": GATE_UM, "m": GATES}
        for end, share in (("d", stripes / GATES), ("s", (stripes + 1) / GATES)):
            size |= {f"a{end}": share * 0.4 * width, f"p{end}": share * 2 * (width + 0.4)}
        bank = {"l": GATE_UM, "nf": GATES, "sa": 0.4, "sb": 0.4, "sd": 0.4}
        size = with_lengths(size, lengths_given(bank))
        nodes = (self.supply, self.gate, self.ground, self.ground)
        return [Element(f"{self.name}_{i}", "nfet_g5v0d10v5", nodes, size) for i in range(BANKS)]
