"""Harrison's amplifier: capacitive feedback around a Miller OTA, or his current-mirror one."""

import math
from typing import Literal

from pydantic import Field

from pdk_cells.sky130.devices import FETS
from topologies.blocks.devices import THICK_N, THICK_P, resistor
from topologies.blocks.estimates import gate_farads, overdrive, transconductance
from topologies.blocks.sizes import Size, Sized, size
from topologies.blocks.stages import (
    capacitor_pair,
    expect,
    fet,
    frame,
    gain_network,
    halves,
    pair,
    settle_summing_nodes,
)
from topologies.channel.buffers import Buffer
from topologies.channel.declaration import QUIET, Channel
from topologies.circuit import Circuit
from topologies.conditions import Conditions, Loop
from topologies.preset import Limit, Preset

#: The tail current over the reference current.
TAIL_RATIO = 32
#: What output conductance, Miller effect and wiring leave of the input pair's gm, in each OTA.
MIRRORED_SHARE, _MILLER_SHARE = 0.765, 0.92
#: At any corner a mirror has this share of the supply beside its cascode, less some volts.
_ROOM_SHARE, _ROOM_LESS_V = 0.39, {"n": 1.02, "p": 1.2}
#: The pole at the mirrors' inputs, over the bandwidth, and how much wider it makes the band. It
#: steepens the roll-off, so that less noise passes above the band.
_SECOND_POLE, _WIDENING = 1.9, 1.3
#: What the Miller OTA's load may take, of the one gate-source voltage that it has, V.
_LOAD_V = 0.45
#: The bias of its cascodes runs on this many reference devices in series.
_FEED_STACK = 4
#: Its output capacitor over its Miller capacitor. The pole that it makes steepens the roll-off.
_OUTPUT_SHARE = 0.5
#: A smaller drop than this, V, is not worth a resistor.
_LEAST_DROP_V = 0.05
#: Up to the first value a resistor is wide, to match well, and none is above the second, Ω.
_WIDE_OHMS, _MOST_OHMS = 500e3, 10e6


class OtaParams(Sized):
    """The current-mirror OTA."""

    bias_a: float = Field(7.72e-6, ge=1e-8, le=1e-4, description="Tail current, A")
    supply_v: float = Field(5.0, ge=2.5, le=5.0, description="Supply, V; vref is half of it")
    input: Size = size("pfet_g5v0d10v5", 1200, 1.5, "Input pair M1, weak inversion", nf=60)
    n_mirror: Size = size("nfet_g5v0d10v5", 200, 4, "NMOS mirrors M3, M5", nf=10)
    p_mirror: Size = size("pfet_g5v0d10v5", 160, 2, "PMOS mirror M7", nf=16)
    n_cascode: Size = size("nfet_g5v0d10v5", 60, 1, "NMOS cascodes", nf=4)
    p_cascode: Size = size("pfet_g5v0d10v5", 80, 1, "PMOS cascodes", nf=4)
    bias: Size = size("pfet_g5v0d10v5", 2, 4, "Reference diode; the tail is 32 of them")


class AmplifierParams(OtaParams):
    """An OTA with its feedback network. The Miller OTA has no `p_mirror` and no `n_cascode`."""

    bias_a: float = Field(13.4e-6, ge=1e-8, le=1e-4, description="Tail current, A")
    supply_v: float = Field(3.3, ge=2.5, le=5.0, description="Supply, V; vref is half of it")
    input: Size = size("pfet_g5v0d10v5", 1200, 2, "Input pair M1, weak inversion", nf=60)
    ota: Literal["miller", "current_mirror"] = Field(
        "miller", description="Two stages, or Harrison's one, whose mirrors double the current"
    )
    output_ratio: int = Field(2, ge=1, le=32, description="Second-stage current over the reference")
    driver: Size = size("nfet_g5v0d10v5", 4, 4, "Second stage M5 of the Miller OTA")
    gain_db: float = Field(40, ge=20, le=54, description="Mid-band gain, dB")
    bandwidth_hz: float = Field(7.9e3, ge=10, le=1e5, description="Upper corner; sets Cc or CL, Hz")
    input_f: float = Field(40e-12, ge=1e-12, le=100e-12, description="Input capacitor C1, F")
    stacked: bool = Field(True, description="Stack two MiM layers; needs met5")
    unit_plates: bool = Field(False, description="Make the gain a count of equal plates; larger")
    pseudo_resistor: Size = size("pfet_g5v0d10v5", 1, 1.5, "MOS-bipolar devices", stack=2)


def ota(p: OtaParams) -> Circuit:
    """The OTA alone."""
    c = _frame("capacitive_feedback_ota", p, input_v=p.supply_v / 2)
    _add_current_mirror_ota(c, p, "vin+")
    return c


def amplifier(p: AmplifierParams) -> Circuit:
    """The closed-loop amplifier."""
    c = _frame("capacitive_feedback", p, input_v=0)
    gain_network(c, "", "g+", ("vref", "vout"), p)
    r = p.pseudo_resistor
    for name, node, back in (("ra", "gp", "vref"), ("rb", "gn", "vout")):
        c.pseudo_resistor(
            name, node, back, kind="mos_bipolar", model=r.model, w=r.w, l=r.l, devices=r.stack
        )
        c.expected[node] = p.supply_v / 2
    c.mirror("ra", "rb")
    feedback_f = p.input_f / 10 ** (p.gain_db / 20)
    settle_summing_nodes(c, "g+", ("vref", "vout"), feedback_f, p.bandwidth_hz)
    if p.ota == "miller":
        _add_miller_ota(c, p)
    else:
        _add_current_mirror_ota(c, p, "g+")
        _add_poles(c, p)
    return c


def _add_miller_ota(c: Circuit, p: AmplifierParams) -> None:
    """Nearly all of the current is the input pair's."""
    fet(c, "mref", p.bias, d="ibias", g="ibias", s="vdd")
    fet(c, "mtail", p.bias.times(TAIL_RATIO), d="tail", g="ibias", s="vdd")
    fet(c, "m6", p.bias.times(p.output_ratio), d="vout", g="ibias", s="vdd")
    c.match("mref", "m6", "mtail", dummies=0)
    c.most_a = p.bias_a * (1 + (1 + p.output_ratio) / TAIL_RATIO)

    c.match(*pair(c, "m1", p.input, d="p+", g="g+", s="tail", b="tail"))
    # The cascodes keep the pair's drains alike. Otherwise the tail's noise and the common mode
    # would reach the output.
    c.match(*pair(c, "mcp", p.p_cascode, d="d+", g="casc", s="p+", b="tail"))
    fet(c, "mfeed", p.bias.replace(stack=_FEED_STACK * p.bias.stack), d="casc", g="ibias", s="vdd")
    fet(c, "mcasc", p.driver, d="casc", g="casc", s="vss")
    drop = _worth_a_resistor(p, _LOAD_V - overdrive(p.n_mirror, p.bias_a / 2))
    c.match(*pair(c, "m3", p.n_mirror, d="d+", g="dn", s="s3+" if drop else "vss"), dummies=0)
    if drop:
        _add_degeneration(c, p, "3", "vss", drop)
        c.match("r3a", "r3b")
        c.mirror("r3a", "r3b")
    for net in ("p+", "d+"):
        c.mirror_nets(*halves(net))

    fet(c, "m5", p.driver, d="vout", g="dp", s="vss")
    gm = transconductance(p.driver, p.bias_a * p.output_ratio / TAIL_RATIO)
    # Without Rz the input pair's noise would pass through Cc, far above the band.
    resistor(c, "rz", "dp", "z", min(1 / gm, _MOST_OHMS))
    farads = miller_farads(p, gm)
    capacitor_pair(c, "cc", "z", "vout", farads / 2, stacked=p.stacked)
    capacitor_pair(c, "cl", "vout", "vss", _OUTPUT_SHARE * farads / 2, stacked=p.stacked)
    expect(c, {"ibias": p.supply_v - 1.15, "tail": p.supply_v / 2 + 0.9, "p+": 1.8})
    expect(c, {"dp": 0.9, "casc": 0.75, "z": 0.9, "dn": _LOAD_V + 0.9})


def miller_farads(p: AmplifierParams, second_gm: float) -> float:
    """The Cc that gives the bandwidth. The second pole widens the band by their ratio."""
    alone = _farads_for(p, _MILLER_SHARE * transconductance(p.input, p.bias_a / 2))
    ratio = 2 * math.pi * p.bandwidth_hz * _OUTPUT_SHARE * alone / second_gm
    return alone * (1 + min(ratio, 0.4))


def _add_poles(c: Circuit, p: AmplifierParams) -> None:
    """The capacitors that set the band of the current-mirror OTA."""
    if drop := _drop_v(p, p.n_mirror):
        ohms = 2 * drop / p.bias_a + 1 / transconductance(p.n_mirror, p.bias_a / 2)
        farads = 1 / (2 * math.pi * _SECOND_POLE * p.bandwidth_hz * ohms) / 4
        capacitor_pair(c, "cd", "d+", "d-", min(farads, p.input_f / 3), stacked=p.stacked)
    # Low and wide like the input pair, the load lies across the middle, over the small devices.
    load = c.capacitor("cl", "vout", "vss", load_farads(p), stacked=p.stacked)
    c.match("cl", dummies=0, rows=math.ceil(load.units / 4))
    c.mirror("cl")


def load_farads(p: AmplifierParams) -> float:
    """The load that gives the current-mirror OTA its bandwidth."""
    gm = MIRRORED_SHARE * transconductance(p.input, p.bias_a / 2)
    return _farads_for(p, gm * (_WIDENING if _drop_v(p, p.n_mirror) else 1))


def _farads_for(p: AmplifierParams, gm: float) -> float:
    """A transconductance over the noise gain and the bandwidth's angular frequency."""
    noise_gain = 1 + 10 ** (p.gain_db / 20) * (1 + gate_farads(p.input) / p.input_f)
    return gm / (2 * math.pi * p.bandwidth_hz * noise_gain)


def _frame(name: str, p: OtaParams, input_v: float) -> Circuit:
    reference_a = p.bias_a / TAIL_RATIO
    return frame(name, p.supply_v, p.supply_v / 2, reference_a, input_v=input_v, outputs=1)


def _drop_v(p: OtaParams, mirror: Size) -> float:
    """The room that a mirror's devices leave to resistors, which are quieter for the same volts."""
    room = _ROOM_SHARE * p.supply_v - _ROOM_LESS_V[FETS[mirror.model].polarity]
    return _worth_a_resistor(p, room - overdrive(mirror, p.bias_a / 2))


def _worth_a_resistor(p: OtaParams, volts: float) -> float:
    return min(volts, _MOST_OHMS * p.bias_a / 2) if volts > _LEAST_DROP_V else 0


def _add_degeneration(c: Circuit, p: OtaParams, number: str, rail: str, drop: float) -> None:
    """The resistors from the sources of a mirror's two devices to their rail."""
    ohms = 2 * drop / p.bias_a
    for side, source in zip("ab", halves(f"s{number}+"), strict=True):
        width = 1.41 if ohms < _WIDE_OHMS else 0.35
        c.resistor(f"r{number}{side}", source, rail, "vss", ohms, w=width)
        c.expected[source] = drop if rail == "vss" else p.supply_v - drop


def _add_current_mirror_ota(c: Circuit, p: OtaParams, gates: str) -> None:
    fet(c, "mref", p.bias, d="ibias", g="ibias", s="vdd")
    fet(c, "mtail", p.bias.times(TAIL_RATIO), d="tail", g="ibias", s="vdd")
    c.match("mref", "mtail", dummies=0)
    c.most_a = 2.1 * p.bias_a

    c.match(*pair(c, "m1", p.input, d="d+", g=gates, s="tail", b="tail"))
    low, high = (_drop_v(p, mirror) for mirror in (p.n_mirror, p.p_mirror))
    pair(c, "m3", p.n_mirror, d="d+", g="d+", s="s3+" if low else "vss")
    pair(c, "m5", p.n_mirror, d="n+", g="d+", s="s5+" if low else "vss")
    for number, rail, drop in (("3", "vss", low), ("5", "vss", low), ("7", "vdd", high)):
        if drop:
            _add_degeneration(c, p, number, rail, drop)
    if low:
        c.match("r3a", "r5a", "r5b", "r3b")
    if high:
        c.match("r7a", "r7b")
    for side in "ab":
        c.match(f"m3{side}", f"m5{side}", dummies=0)
    c.mirror_nets("dp", "dn")

    # Cascodes with their gates on vref need no bias, and let the output swing one threshold.
    for side, drain, bottom, top in (("a", "vout", "np", "pp"), ("b", "x", "nn", "pn")):
        fet(c, f"m7{side}", p.p_mirror, d=top, g="x", s=f"s7{top[1]}" if high else "vdd")
        fet(c, f"mcp{side}", p.p_cascode, d=drain, g="vref", s=top)
        fet(c, f"mcn{side}", p.n_cascode, d=drain, g="vref", s=bottom)
    c.mirror("m7a", "m7b")
    c.match("mcpa", "mcpb")
    c.match("mcna", "mcnb")

    middle, supply = p.supply_v / 2, p.supply_v
    expect(c, {"ibias": supply - 1.15, "tail": middle + 0.87, "x": 0.55 * supply})
    expect(c, {"d+": 0.4 * supply, "n+": middle - 1.15, "p+": middle + 1.3})


def _buffer(p: AmplifierParams) -> Buffer:
    return Buffer(2.5e-6, Size(model=THICK_P, w=40, l=2), Size(model=THICK_N, w=4, l=8, nf=2))


_CHANNEL = Channel(
    shorting_s=6e-3,
    settling_s=14e-3,
    ratiometric=True,
    buffer=_buffer,
    limits={"noise_band_vrms": Limit(high=2.6e-6), **QUIET},
)

CITATION = "Harrison, A low-power, low-noise CMOS amplifier for neural recording applications, 2002"

PRESET = Preset(
    name="capacitive-feedback",
    summary="Capacitive feedback around a Miller OTA, for spikes and field potentials",
    build=amplifier,
    params=AmplifierParams(),
    conditions=Conditions(
        temperature_c=37,
        gain_hz=100,
        noise_band_hz=(0.13, 7.2e3),
        thd_vpp=16.7e-3,
        thd_hz=1e3,
        startup_s=1e5,
        loops=(Loop(name="feedback", gates=("gn",), gates_n=("gp",), touching=("tail",)),),
    ),
    limits={
        "gain_db": Limit(39.8, 40.2),
        "f_low_hz": Limit(high=0.13),
        "f_high_hz": Limit(low=7.2e3),
        "noise_vrms": Limit(high=2.2e-6),
        "nef": Limit(high=4.0),
        "supply_a": Limit(high=16e-6),
        "cmrr_db": Limit(low=83),
        "psrr_db": Limit(low=85),
        "thd_db": Limit(high=-40),
        "area_mm2": Limit(high=0.06),
    },
    follows={"gain_db": "gain_db", "f_high_hz": "bandwidth_hz"},
    corner_limits={
        "gain_db": Limit(39.7, 40.3),
        "f_low_hz": Limit(high=0.5),
        "f_high_hz": Limit(low=5.5e3),
        "peaking_db": Limit(high=3),
    },
    channel=_CHANNEL,
    paper={
        "gain_db": Limit(low=39.5),
        "f_low_hz": Limit(high=0.13),
        "f_high_hz": Limit(low=7.2e3),
        "noise_total_vrms": Limit(high=2.2e-6),
        "nef": Limit(high=4.0),
        "power_w": Limit(high=80e-6),
        "cmrr_db": Limit(low=83),
        "psrr_db": Limit(low=85),
        "thd_db": Limit(high=-40),
        "area_mm2": Limit(high=0.16),
    },
    citation=CITATION,
)

OTA_PRESET = Preset(
    name="capacitive-feedback-ota",
    summary="Harrison's current-mirror OTA, alone and in open loop",
    build=ota,
    params=OtaParams(),
    conditions=Conditions(
        temperature_c=37, open_loop=True, gain_hz=1, noise_band_hz=(0.13, 7.2e3), load_f=13e-12
    ),
    limits={"gain_db": Limit(low=70)},
    citation=CITATION,
)
