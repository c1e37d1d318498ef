"""The constant-gm cell with its start-up, and the trimmed currents that the core takes from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pdk_cells.common.errors import InputError
from topologies.blocks.devices import (
    MOST_PLATE_V,
    THICK_N,
    THICK_P,
    Family,
    resistor,
    rests,
    scaled,
)
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.circuit import Circuit, Role
from topologies.register import TrimField

BIAS = TrimField("bias", 3, 4, "The core's current is (8 + code) / 12 of its nominal value")
#: About the cell's current, A, and the fingers of the diodes that carry it.
NOMINAL_A, FINGERS = 25e-9, 4
#: Across the cell's resistor at 37 °C, by its NMOS, V.
_DROP_V = {"nfet_01v8": 0.069, THICK_N: 0.087}
#: One finger of the mirror of the current that a rising supply drives through a capacitor.
RISE = Size(model=THICK_N, w=1, l=2)
#: The range of a bias pin's current, and the most that the trim's mirror is fed, A.
_LEAST_A, _MOST_A, _MOST_FEED_A = 1e-10, 40e-6, 2e-6
#: The usual units of that mirror's diode. Other counts correct a feed of whole fingers to 2%.
_DIODE_UNITS, _DIODE_CHOICES, _TOLERANCE = 12, range(6, 25), 0.02


@dataclass(frozen=True)
class Bias:
    """Adds current sources. Each finger on `gm_p` or `gm_n` carries a quarter of `amperes`."""

    c: Circuit
    family: Family
    amperes: float

    @property
    def p_unit(self) -> Size:
        """One finger on `gm_p`."""
        return Size(model=self.family.source, w=1, l=12)

    @property
    def n_unit(self) -> Size:
        """One finger on `gm_n`."""
        return Size(model=self.family.n, w=1, l=4)

    def source(self, name: str, net: str, amperes: float) -> None:
        """Feed about this current into a net."""
        size, drain = scaled(self.p_unit, FINGERS * amperes / self.amperes), net
        if self.family.source == THICK_P:  # whose current would follow the supply
            drain, wide = f"{name}_drain", Size(model=THICK_P, w=2 * max(size.w, 1), l=1)
            fet(self.c, f"{name}_cascode", wide, d=net, g="gm_p", s=drain)
            self.c.expected[drain] = self.family.volts - 0.15
        fet(self.c, name, size, d=drain, g="gm_p", s="vdd")

    def sink(self, name: str, net: str, amperes: float, when: str | None = None) -> None:
        """Draw about this current from a net, always or while the net `when` is high."""
        size = scaled(self.n_unit, FINGERS * amperes / self.amperes)
        fet(self.c, name, size, d=net, g="gm_n", s=self.foot(name, when))

    def rail(self, net: str, diode: Size, amperes: float, volts: float) -> None:
        """Add a PMOS diode that carries this current, `volts` below the supply."""
        fet(self.c, f"m{net}", diode, d=net, g=net, s="vdd")
        self.sink(f"m{net}_sink", net, amperes)
        self.c.expected[net] = self.family.volts - volts

    def foot(self, name: str, when: str | None) -> str:
        """The net for a sink's source: ground, or a switch to it that is on while `when` is."""
        if not when:
            return "vss"
        fet(self.c, f"{name}_switch", self.family.switch, d=f"{name}_foot", g=when, s="vss")
        return f"{name}_foot"


def bias_for(c: Circuit, family: Family, core_a: float) -> Bias:
    """The cell whose current is in a ratio of whole fingers to `core_a`. Nothing is added yet."""
    feed_a = core_a / _mirror_gain(core_a)
    share = scaled(Bias(c, family, 0).p_unit, FINGERS * feed_a / NOMINAL_A)
    return Bias(c, family, feed_a * FINGERS * share.stack / (share.nf or 1))


def bias_cell(name: str, supply_v: float, amperes: float, users: Sequence[str]) -> Circuit:
    """A constant-gm cell that draws one untrimmed current out of each of several amplifiers.

    Args:
        name: The circuit's name.
        supply_v: The voltage on its pin `vdd`, over that on `vss`.
        amperes: The current that it draws into each other pin, at most 2 µA.
        users: A name for each amplifier, whose pin is then `ibias_NAME`.
    """
    if not _LEAST_A <= amperes <= _MOST_FEED_A:
        raise InputError(f"amperes = {amperes:g}: must be from {_LEAST_A:g} to {_MOST_FEED_A:g}")
    c = Circuit(name)
    c.pin("vdd", Role.SUPPLY, supply_v)
    c.pin("vss", Role.GROUND)
    bias = bias_for(c, Family.of(supply_v), amperes)
    add_cell(bias)
    for user in users:
        c.pin(f"ibias_{user}")
        bias.sink(f"m{user}", f"ibias_{user}", amperes)
    return c


def add_cell(bias: Bias) -> None:
    """Add the constant-gm cell. The net `rising` tells of power-up."""
    c, family = bias.c, bias.family
    small = Size(model=family.n, w=10, l=8, nf=2)
    bias.source("mgm_p1", "gm_p", bias.amperes)
    bias.source("mgm_p2", "gm_gate", bias.amperes)
    fet(c, "mgm_wide", small.times(8), d="gm_p", g="gm_gate", s="gm_source")
    fet(c, "mgm_narrow", small, d="gm_gate", g="gm_gate", s="vss")
    resistor(c, "rgm", "gm_source", "vss", _DROP_V[family.n] / bias.amperes)
    c.match("mgm_wide", "mgm_narrow", dummies=0)

    # A rising supply pushes a fixed charge through this mirror, however slowly it rises.
    if family.volts > MOST_PLATE_V:
        fet(c, "crising", Size(model=THICK_P, w=20, l=16, nf=1), d="vdd", g="rising", s="vdd")
    else:
        c.capacitor("crising", "rising", "vdd", 1e-12)
    fet(c, "mrising", RISE, d="rising", g="rising", s="vss")
    fet(c, "mstart", RISE.times(8), d="gm_p", g="rising", s="vss")

    bias.source("mgm_n_feed", "gm_n", bias.amperes)
    fet(c, "mgm_n", bias.n_unit.times(FINGERS), d="gm_n", g="gm_n", s="vss")
    c.match("mgm_p1", "mgm_p2", "mgm_n_feed", dummies=0, rows=2)
    c.expected |= dict.fromkeys(("gm_gate", "gm_n"), family.n_v)
    c.expected |= {"gm_p": family.volts - family.source_v, "gm_source": 0.07}
    rests(c, family, "rising", 0)


def add_copy(bias: Bias) -> None:
    """Make `gm_p` anew from `gm_n`. On a long wire, `gm_p` itself could not follow the supply."""
    c, family = bias.c, bias.family
    bias.source("mgm_p", "gm_p", bias.amperes)
    fet(c, "mgm_cascode", Size(model=family.n, w=20, l=1), d="gm_p", g="gm_n", s="gm_copy")
    bias.sink("mgm_copy", "gm_copy", bias.amperes)
    c.expected |= {"gm_p": family.volts - family.source_v, "gm_copy": 0.12}


def check_current(pin: str, amperes: float) -> None:
    """Refuse a bias that the cell can't make."""
    if not _LEAST_A <= abs(amperes) <= _MOST_A:
        able = f"the bias cell gives {_LEAST_A:g} to {_MOST_A:g} A"
        raise InputError(f"{pin} takes {abs(amperes):g} A, and {able}")


def add_core_currents(bias: Bias, currents: Mapping[str, float]) -> None:
    """Send each net its current, as trimmed. A negative one is drawn out of it."""
    c, family = bias.c, bias.family
    for index, (net, amperes) in enumerate(currents.items()):
        stem = f"core_{net}" if index else "core"
        if amperes < 0:
            _add_trimmed_sink(bias, stem, net, -amperes)
            continue
        gate = f"{stem}_turn"
        _add_trimmed_sink(bias, stem, gate, amperes)
        size = Size(model=family.source, w=2, l=16).times(2 * math.ceil(amperes / 200e-9))
        fet(c, f"m{gate}", size, d=gate, g=gate, s="vdd")
        fet(c, f"m{stem}_source", size, d=net, g=gate, s="vdd")
        c.match(f"m{gate}", f"m{stem}_source", dummies=0)
        c.expected[gate] = family.volts - family.source_v


def _add_trimmed_sink(bias: Bias, stem: str, net: str, amperes: float) -> None:
    c, gate, gain = bias.c, f"{stem}_bias", _mirror_gain(amperes)
    unit, diode_units = bias.n_unit.replace(l=8), _diode_units(bias, amperes / gain)
    bias.source(f"m{stem}_feed", gate, amperes / gain * diode_units / _DIODE_UNITS)
    c.expected[gate] = bias.family.n_v
    fet(c, f"m{gate}", unit.times(diode_units), d=gate, g=gate, s="vss")
    fet(c, f"m{stem}_sink", unit.times(8 * gain), d=net, g=gate, s="vss")
    legs = [f"m{stem}_sink{bit}" for bit in range(BIAS.width)]
    for bit, name in enumerate(legs):
        foot = bias.foot(name, BIAS.net(bit))
        fet(c, name, unit.times(2**bit * gain), d=net, g=gate, s=foot)
    c.match(f"m{gate}", f"m{stem}_sink", *legs, dummies=0)


def _mirror_gain(amperes: float) -> int:
    return math.ceil(amperes / _MOST_FEED_A)


def _diode_units(bias: Bias, amperes: float) -> int:
    """The count nearest the usual one for which whole fingers feed the right current."""

    def misfit(units: int) -> tuple[float, int]:
        wanted = FINGERS * amperes / bias.amperes * units / _DIODE_UNITS
        feed = scaled(bias.p_unit, wanted)
        error = abs((feed.nf or 1) / feed.stack / wanted - 1)
        return max(error, _TOLERANCE), abs(units - _DIODE_UNITS)

    return min(_DIODE_CHOICES, key=misfit)
