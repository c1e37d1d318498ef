"""The devices that suit a supply, and the mirrors that are made of them."""

import math
from dataclasses import dataclass
from typing import Self

from pdk_cells.parts.gates import THICK, THIN, Library
from pdk_cells.sky130.devices import FetName
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.circuit import Circuit

#: The highest nominal supplies, V, for logic of thin oxide, which must stand a tenth more, and for
#: the thin-oxide devices that carry a signal, which never see all of it.
_THIN_LOGIC_V, _THIN_SIGNAL_V = 1.7, 1.8
#: The highest nominal supply that a MiM may have across it, V.
MOST_PLATE_V = 4.0
THICK_N: FetName = "nfet_g5v0d10v5"
THICK_P: FetName = "pfet_g5v0d10v5"
_LONGEST_STACK, _SEGMENT_OHMS = 16, 500e3


@dataclass(frozen=True)
class Family:
    """A supply and its devices. `source` is the PMOS that needs least room, and leaks most."""

    volts: float
    n: FetName
    p: FetName
    source: FetName
    #: About the gate-source voltages of `n`, `p` and `source` at nanoamperes.
    n_v: float
    p_v: float
    source_v: float

    @classmethod
    def of(cls, volts: float) -> Self:
        """The family for a nominal supply."""
        if volts > _THIN_LOGIC_V:
            return cls(volts, THICK_N, THICK_P, THICK_P, 0.7, 0.8, 1.0)
        return cls(volts, "nfet_01v8", "pfet_01v8", "pfet_01v8_lvt", 0.45, 0.7, 0.5)

    @property
    def signal(self) -> "Family":
        """The devices whose terminals all stay near the signal's level."""
        return self if self.volts > _THIN_SIGNAL_V else Family.of(_THIN_LOGIC_V)

    @property
    def library(self) -> Library:
        """The standard cells of its logic."""
        return THICK if self.n == THICK_N else THIN

    @property
    def switch(self) -> Size:
        """The NMOS of the timers and of the switches."""
        return Size(model=self.n, w=1, l=0.5)

    @property
    def pull_up(self) -> Size:
        """The PMOS of the timers and of the level shifters."""
        return Size(model=self.p, w=0.42, l=0.6)


def scaled(unit: Size, ratio: float) -> Size:
    """Units side by side, or in series, that carry about `ratio` times the current of one."""
    if ratio > 0.7:
        return unit.times(round(ratio))
    return unit.replace(stack=min(round(1 / ratio), _LONGEST_STACK))


def resistor(
    c: Circuit, name: str, a: str, b: str, ohms: float, most: float = _SEGMENT_OHMS
) -> None:
    """Add a narrow poly resistor in long segments, of which few simulate sooner than many."""
    c.resistor(name, a, b, "vss", ohms, segments=math.ceil(ohms / most))


def rests(c: Circuit, family: Family, net: str, level: int | None) -> None:
    """Note a net as one of the logic, with its level at rest if it has one."""
    c.logic.append(net)
    if level is not None:
        c.expected[net] = level * family.volts


def shifted(c: Circuit, family: Family, net: str, inverse: str, rail: str) -> str:
    """Add a copy of a logic net that swings only up to a lower rail, and give its name."""
    copy = f"{net}_{rail}"
    fet(c, f"m{copy}_n", family.switch, d=copy, g=inverse, s="vss")
    fet(c, f"m{copy}_p", family.pull_up, d=copy, g=inverse, s=rail)
    return copy
