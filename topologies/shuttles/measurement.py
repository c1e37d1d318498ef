"""What a lab needs on the chip: output buffers, and a test bench for a gigaohm input."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

from pdk_cells.parts.primitives import Capacitor, Diode
from pdk_cells.sky130.devices import FetName
from topologies.channel.assembly import GUARD, inner
from topologies.circuit import Circuit, Pin, Role
from topologies.register import SCLK, SDI, SDO, SETTLE, SLOAD

#: The resistor in series with the input, and the gain of the amplifier across it.
SERIES_OHMS, BENCH_GAIN = 10e6, 20
#: What takes that resistor's place before a standalone channel, F. Its drop is sixteen times larger
#: at 1 kHz, and so stands clear of any drift in the follower's own lag.
SERIES_FARADS = 1e-12
#: The supply of a standalone channel's logic pins, where that is not its own, and its voltage.
LOGIC_SUPPLY, LOGIC_V = "bench_vlogic", 1.8
SERIES_RESISTOR, SWITCH = "bench_rs", "bench_mshort"
#: The test bench's pins: its generator, its output, and the logic input that shorts the resistor.
DRIVE, DIFFERENCE, SHORT = "bench_in", "bench_diff", "bench_short"
_WIDE_F = 10e-12
_BIAS, _BIAS_A, _GAIN_OHMS = "bench_bias", 2e-6, 20e3


def buffered(net: str) -> str:
    """The pin that carries a copy of an output."""
    return f"bench_{net}"


def needs_test_bench(amplifier: Circuit) -> bool:
    """Whether it is a follower that guards its one input, whose impedance a pin would swamp."""
    inputs, outputs = (amplifier.pins_of(role) for role in (Role.INPUT, Role.OUTPUT))
    if len(inputs) != 1 or amplifier.pins_of(Role.INPUT_N) or not amplifier.pins_of(Role.REFERENCE):
        return False
    guard = amplifier.guards.get(inputs[0].name)
    return guard is not None and [guard.by] == [pin.name for pin in outputs]


def instrumented(amplifier: Circuit) -> Circuit:
    """The amplifier with a buffer on each output and, if it needs one, the impedance bench.

    An output `NAME` becomes the pin `bench_NAME`. A guarded follower's input becomes `bench_in`,
    behind 10 MΩ that a high level on `bench_short` bridges, and `bench_diff` gives 20 times the
    drop across that. A channel keeps its own outputs, and has 1 pF in place of the resistor.

    Args:
        amplifier: An amplifier, or a standalone channel.
    """
    if amplifier.register:
        return _instrumented_channel(amplifier)
    c = deepcopy(amplifier)
    bench = _Bench(c)
    bench.bias()
    for pin in amplifier.pins_of(Role.OUTPUT, Role.OUTPUT_N):
        out = buffered(pin.name)
        bench.opamp(f"{out}_buffer", pin.name, out, out, drive=24)
        c.expected[out] = c.expected.get(pin.name, bench.volts / 2)
        _swap(c, pin, out)
    if needs_test_bench(amplifier):
        roles = (Role.INPUT, Role.OUTPUT, Role.REFERENCE)
        vin, vout, vref = (amplifier.pins_of(role)[0] for role in roles)
        bench.add_test_bench(vin, vout.name, vref.name)
    return c


def _instrumented_channel(channel: Circuit) -> Circuit:
    """It has its own buffers. Its logic pins get the slot's levels, and a follower the bench."""
    shifted = (channel.pins["vdd"].value or 0) > LOGIC_V
    logic = {net: f"bench_{net}" for net in (SETTLE, SCLK, SDI, SLOAD, SDO) if shifted}
    c = Circuit(channel.name, dict(channel.pins), most_a=channel.most_a, register=channel.register)
    c.include(
        replace(channel, name="channel"), "", **{net: logic.get(net, net) for net in channel.pins}
    )
    bench = _Bench(c)
    if logic:
        c.pin(LOGIC_SUPPLY, Role.SUPPLY, LOGIC_V)
        with c.island():
            for net, inside in logic.items():
                (bench.level_down if net == SDO else bench.level_up)(net, inside)
    if GUARD in c.pins:
        c.most_a = None
        with c.island():
            bench.bias()
            bench.opamp("bench_a0", "vref", "bench_vref", "bench_vref", drive=12)
            c.expected["bench_vref"] = c.expected["vout"]
            bench.add_test_bench(c.pins["vin"], inner("vout"), "bench_vref")
    for pin in c.pins_of(Role.CLOCK, Role.OTHER):
        if pin.value is not None:  # a long wire from the slot's pin ends on its gates
            size = {"model": "diode_pw2nd_11v0", "w": 1, "l": 1}
            c.add(Diode(name=f"bench_antenna_{pin.name}", anode="vss", cathode=pin.name, **size))
    # In one row, the mirror of the core's current is longer than a slot is tall.
    c.matches = [match for match in c.matches if "mcore_bias" not in match.parts]
    c.match("mcore_bias", "mcore_sink", "mcore_sink2", "mcore_sink1", dummies=0, rows=2)
    # Nor is there room for the largest capacitors side by side, unless a guarded net needs that.
    capacitors = (part for part in c.parts.values() if isinstance(part, Capacitor))
    free = {part.name for part in capacitors if part.farads > _WIDE_F and part.top not in c.guards}
    c.mirrored_parts = [pair for pair in c.mirrored_parts if free.isdisjoint(pair)]
    return c


def _swap(c: Circuit, pin: Pin, net: str) -> None:
    del c.pins[pin.name]
    c.pin(net, pin.role, pin.value)


class _Bench:
    """Adds the parts, on the amplifier's supply and in the oxide that this needs."""

    def __init__(self, c: Circuit) -> None:
        supply = c.pins_of(Role.SUPPLY)[0]
        self.c, self.vdd, self.vss = c, supply.name, c.pins_of(Role.GROUND)[0].name
        self.volts = supply.value or 0
        thick = self.volts > 2
        self.n: FetName = "nfet_g5v0d10v5" if thick else "nfet_01v8"
        self.p: FetName = "pfet_g5v0d10v5" if thick else "pfet_01v8"
        self.pair: FetName = "pfet_g5v0d10v5" if thick else "pfet_01v8_lvt"
        self.n_volts = 0.9 if thick else 0.6

    def nmos(self, name: str, d: str, g: str, s: str, **size: Any) -> None:
        self.c.fet(name, self.n, d, g, s, s, **size)

    def source(self, name: str, net: str, units: int) -> None:
        self.c.fet(name, self.p, net, _BIAS, self.vdd, self.vdd, w=5 * units, l=1, nf=units)

    def resistor(self, name: str, a: str, b: str, ohms: float) -> None:
        self.c.resistor(name, a, b, self.vss, ohms)

    def bias(self) -> None:
        """A resistor sets the current, so that the amplifier's own bias is left alone."""
        self.source("bench_mref", _BIAS, 2)
        self.c.expected[_BIAS] = self.volts - 1.05
        self.resistor("bench_rbias", _BIAS, self.vss, self.c.expected[_BIAS] / _BIAS_A)

    def opamp(self, name: str, plus: str, minus: str, out: str, drive: int) -> None:
        """Two stages, the second of which has `drive` microamperes."""
        c, (tail, x, y, z) = self.c, (f"{name}_{net}" for net in ("tail", "x", "y", "z"))
        self.source(f"{name}_mtail", tail, 4)
        for side, gate, drain in (("a", minus, x), ("b", plus, y)):
            c.fet(f"{name}_m1{side}", self.pair, drain, gate, tail, self.vdd, w=32, l=1, nf=4)
            self.nmos(f"{name}_m2{side}", drain, x, self.vss, w=4, l=2, nf=2)
        c.match(f"{name}_m1a", f"{name}_m1b")
        c.match(f"{name}_m2a", f"{name}_m2b")
        self.source(f"{name}_mload", out, drive)
        self.nmos(f"{name}_mdrive", out, y, self.vss, w=2 * drive, l=2, nf=drive // 2)
        self.resistor(f"{name}_rz", y, z, 20e3)
        c.capacitor(f"{name}_cm", z, out, 1.2e-12)
        c.expected |= dict.fromkeys((x, y, z), self.n_volts) | {tail: self.volts - 0.3}

    def level_up(self, pin: str, inside: str) -> None:
        """From a logic pin to the supply's level. It draws current only while the pin is high."""
        low = f"{inside}_b"
        self.nmos(f"{low}_mpull", low, pin, self.vss, w=4, l=0.5)
        self.resistor(f"{low}_rpull", low, self.vdd, 300e3)
        self.inverter(inside, low, self.vdd, 1)
        self.c.expected |= {pin: 0, low: self.volts}

    def level_down(self, pin: str, inside: str) -> None:
        """From the supply's level to a logic pin."""
        low, high = f"{inside}_b", self.c.expected[inside] > 0
        self.inverter(low, inside, self.vdd, 1)
        self.inverter(pin, low, LOGIC_SUPPLY, 4)
        self.c.expected |= {pin: LOGIC_V * high, low: self.volts * (not high)}

    def inverter(self, out: str, net: str, supply: str, drive: int) -> None:
        self.nmos(f"bench_m{out}_n", out, net, self.vss, w=drive, l=0.5)
        self.c.fet(f"bench_m{out}_p", self.p, out, net, supply, supply, w=4 * drive, l=0.5)

    def add_test_bench(self, vin: Pin, vout: str, vref: str) -> None:
        """The input's pin becomes the generator's."""
        c = self.c
        _swap(c, vin, DRIVE)
        c.pin(DIFFERENCE)
        c.pin(SHORT, Role.OTHER, 0)
        self.series_resistor(vin.name)
        c.weights[vin.name] = 3 * c.weights.get(vin.name, 1)
        self.instrumentation_amplifier(vout, vref)
        resting = (vin.name, DIFFERENCE, "bench_gate", "bench_n1", "bench_o1", "bench_n2")
        c.expected |= dict.fromkeys(resting, vin.value or 0)

    def series_resistor(self, vin: str) -> None:
        """The resistor, or a channel's capacitor, and the switch across it.

        Their wells and, while it is open, the switch's gate follow the generator. On the substrate
        the resistor alone would put ten times the amplifier's capacitance on the input.
        """
        c, gate, opened = self.c, "bench_gate", "bench_open"
        if c.register:
            c.capacitor("bench_cs", vin, DRIVE, SERIES_FARADS)
        else:
            c.resistor(SERIES_RESISTOR, DRIVE, vin, DRIVE, SERIES_OHMS, deep_well=self.vdd)
        self.nmos(SWITCH, vin, gate, DRIVE, w=2, l=0.5)
        self.nmos("bench_mfollow", gate, opened, DRIVE, w=2, l=0.5)
        c.fet("bench_mclose", self.p, gate, opened, self.vdd, self.vdd, w=1, l=1)
        self.nmos("bench_mlevel", opened, SHORT, self.vss, w=4, l=1)
        self.resistor("bench_rlevel", opened, self.vdd, 500e3)
        c.expected[opened] = self.volts

    def instrumentation_amplifier(self, vout: str, vref: str) -> None:
        """Two op-amps that give `vref` plus the gain times the output less the generator."""
        large = (BENCH_GAIN - 1) * _GAIN_OHMS
        self.opamp("bench_a1", DRIVE, "bench_n1", "bench_o1", drive=12)
        self.resistor("bench_r1", vref, "bench_n1", large)
        self.resistor("bench_r2", "bench_n1", "bench_o1", _GAIN_OHMS)
        self.opamp("bench_a2", vout, "bench_n2", DIFFERENCE, drive=12)
        self.resistor("bench_r3", "bench_o1", "bench_n2", _GAIN_OHMS)
        self.resistor("bench_r4", "bench_n2", DIFFERENCE, large)
