"""Shad's amplifier: complementary inputs, cross-coupled loads and a boosted input impedance."""

import math

from pydantic import Field

from topologies.blocks.estimates import gate_farads, transconductance
from topologies.blocks.sizes import Size, Sized, size
from topologies.blocks.stages import (
    capacitor_pair,
    common_mode_feedback,
    expect,
    fet,
    frame,
    gain_network,
    halves,
    pair,
    pseudo_resistor_pair,
    settle_summing_nodes,
)
from topologies.channel.bias import Bias
from topologies.channel.buffers import Buffer
from topologies.channel.declaration import QUIET, Channel
from topologies.channel.trims import (
    BOOST,
    DEFAULT_BOOST_F,
    add_boost,
)
from topologies.circuit import Circuit
from topologies.conditions import Conditions, Loop
from topologies.preset import Limit, Preset

#: The tail current over the reference current, which is also the current of one load device.
TAIL_RATIO = 40
#: The current of each half of the NMOS tail, and of each output, over that of one load device.
SINK_RATIO = 18
OUTPUT_RATIO = 3
#: What the Miller effect of the input devices and the wiring leave of their transconductance.
FIRST_STAGE_SHARE = 0.88
#: How much less Cpf a channel's wiring leaves to add than its core's, F. That is enough to keep
#: the input's capacitance above zero at the slow, cold corners on a low supply.
_BOOST_WIRING_F = 0.65e-15


class OtaParams(Sized):
    """The current-reuse OTA."""

    bias_a: float = Field(0.96e-6, ge=1e-8, le=2e-5, description="Tail current, A")
    supply_v: float = Field(1.2, ge=1.0, le=1.8, description="Supply, V")
    reference_v: float = Field(0.55, gt=0, description="Level of the outputs and input gates, V")
    p_input: Size = size("pfet_01v8_lvt", 200, 3, "PMOS input pair M1", nf=16)
    n_input: Size = size("nfet_01v8_lvt", 400, 1.5, "NMOS input pair M2", nf=20)
    load: Size = size("nfet_01v8_lvt", 0.7, 20, "Loads M3, M4; M5 is 3 and each sink 18", stack=2)
    source: Size = size("pfet_01v8_lvt", 2, 8, "Output current sources M6")
    n_cascode: Size = size("nfet_01v8_lvt", 8, 2, "Cascodes of M5", nf=2)
    p_cascode: Size = size("pfet_01v8_lvt", 48, 2, "Cascodes of M6", nf=4)
    bias: Size = size("pfet_01v8_lvt", 2, 6, "Reference diode; the tail is 40 of them")
    cm_input: Size = size("nfet_01v8_lvt", 4, 2, "Common-mode error pair", nf=2)
    cm_load: Size = size("pfet_01v8_lvt", 1, 8, "Its mirror load", nf=2)
    cm_bias: Size = size("nfet_01v8", 2, 4, "Its tail mirror", nf=2)
    cm_resistor: Size = size("pfet_01v8", 2, 1, "Pseudo-resistors that average the outputs")


class AloneParams(OtaParams):
    """The OTA with a given compensation."""

    compensation_f: float = Field(0.8e-12, ge=5e-14, le=1e-10, description="Miller capacitors, F")


class AmplifierParams(OtaParams):
    """The OTA with its negative and positive feedback."""

    gain_db: float = Field(52, ge=20, le=60, description="Mid-band gain, dB")
    bandwidth_hz: float = Field(13e3, ge=10, le=1e5, description="Upper corner; sets Cc, Hz")
    input_f: float = Field(40e-12, ge=1e-12, le=100e-12, description="Input capacitor Cin, F")
    boost: float = Field(1.005, ge=0, le=1.5, description="Cpf over Cf; 0 leaves Cpf out")
    stacked: bool = Field(True, description="Stack two MiM layers; needs met5")
    unit_plates: bool = Field(False, description="Make the gain a count of equal plates; larger")
    pseudo_resistor: Size = size("pfet_01v8", 1, 0.45, "Feedback pseudo-resistors", stack=2)


def ota(p: AloneParams) -> Circuit:
    """The OTA alone."""
    c = _frame("current_reuse_ota", p, input_v=p.reference_v)
    _add_ota(c, p, "vin+", p.compensation_f)
    return c


def amplifier(p: AmplifierParams) -> Circuit:
    """The closed-loop amplifier."""
    c = _frame("current_reuse", p, input_v=0)
    gain_network(c, "", "g+", halves("vout-"), p)
    pseudo_resistor_pair(c, "rf", p.pseudo_resistor, "g+", "vout-")
    feedback_f = p.input_f / 10 ** (p.gain_db / 20)
    settle_summing_nodes(c, "g+", halves("vout-"), feedback_f, p.bandwidth_hz)
    if p.boost:
        capacitor_pair(c, "cpf", "vin+", "vout+", p.boost * feedback_f, stacked=False)
        c.weights |= dict.fromkeys(halves("vin+"), 6.0)
    _add_ota(c, p, "g+", compensation_farads(p))
    expect(c, {"g+": p.reference_v})
    return c


def compensation_farads(p: AmplifierParams) -> float:
    """The Miller capacitor that gives the bandwidth."""
    gm = transconductance(p.p_input, p.bias_a / 2)
    gm += transconductance(p.n_input, p.bias_a * SINK_RATIO / TAIL_RATIO)
    gates = gate_farads(p.p_input) + gate_farads(p.n_input)
    noise_gain = 1 + 10 ** (p.gain_db / 20) * (1 + gates / p.input_f)
    return FIRST_STAGE_SHARE * gm / (2 * math.pi * p.bandwidth_hz * noise_gain)


def _frame(name: str, p: OtaParams, input_v: float) -> Circuit:
    return frame(name, p.supply_v, p.reference_v, p.bias_a / TAIL_RATIO, input_v=input_v, outputs=2)


def _add_ota(c: Circuit, p: OtaParams, gates: str, compensation_f: float) -> None:
    fet(c, "mref", p.bias, d="ibias", g="ibias", s="vdd")
    fet(c, "mtail", p.bias.times(TAIL_RATIO), d="ptail", g="ibias", s="vdd")

    c.match(*pair(c, "m1", p.p_input, d="d+", g=gates, s="ptail", b="ptail"))
    c.match(*pair(c, "m2", p.n_input, d="d+", g=gates, s="ntail"))
    # The NMOS tail mirrors the loads, so their share is a ratio and not a difference of two tails.
    c.match(*pair(c, "msink", p.load.times(SINK_RATIO), d="ntail", g="d+", s="vss"), rows=6)
    diodes = pair(c, "m3", p.load, d="d+", g="d+", s="vss")
    c.match(*diodes, *pair(c, "m4", p.load, d="d+", g="d-", s="vss"))

    # Each cascode shares its device's gate, and has the lower gate-source voltage of the two.
    c.match(*pair(c, "m5", p.load.times(OUTPUT_RATIO), d="n+", g="d+", s="vss"), rows=OUTPUT_RATIO)
    c.match(*pair(c, "mcn", p.n_cascode, d="vout+", g="d+", s="n+"))
    c.match(*pair(c, "mcp", p.p_cascode, d="vout+", g="cmfb", s="p+"), dummies=0)
    c.match(*pair(c, "m6", p.source, d="p+", g="cmfb", s="vdd"))
    capacitor_pair(c, "cc", "z+", "vout+", compensation_f, stacked=False)
    zero_ohm = 1 / (OUTPUT_RATIO * transconductance(p.load, p.bias_a / TAIL_RATIO))
    for name, d, z in zip(("rza", "rzb"), halves("d+"), halves("z+"), strict=True):
        c.resistor(name, d, z, "vss", zero_ohm)
    c.mirror("rza", "rzb")
    for net in "dnpz":
        c.mirror_nets(*halves(f"{net}+"))

    fet(c, "mfeed", p.bias, d="nbias", g="ibias", s="vdd")
    fet(c, "mnref", p.cm_bias, d="nbias", g="nbias", s="vss")
    fet(c, "mcmtail", p.cm_bias, d="cmtail", g="nbias", s="vss")
    c.match("mref", "mfeed", "mtail", dummies=0)
    c.most_a = 1.3 * p.bias_a
    c.match("mnref", "mcmtail")
    common_mode_feedback(
        c,
        "cmfb",
        amplifier=p.cm_input,
        load=p.cm_load,
        averaging=p.cm_resistor,
        farads=450e-15,
        body="vss",
    )

    level, top = p.reference_v, p.supply_v
    expect(
        c,
        {"ibias": top - 0.45, "ptail": level + 0.32, "d+": 0.54, "z+": 0.54, "ntail": level - 0.37},
    )
    expect(c, {"n+": 0.16, "p+": top - 0.13, "cmfb": top - 0.48, "cmd": top - 0.45})
    expect(c, {"nbias": 0.49, "cmtail": level - 0.35})


def _core(p: AmplifierParams) -> Circuit:
    """In a channel, its own Cpf is smaller by what the trim adds at its default."""
    feedback_f = p.input_f / 10 ** (p.gain_db / 20)
    added = (DEFAULT_BOOST_F + _BOOST_WIRING_F) / feedback_f
    return amplifier(p.replace(boost=max(p.boost - added, 0)))


def _buffer(p: AmplifierParams) -> Buffer:
    inputs = Size(model="pfet_01v8_lvt", w=32, l=4)
    return Buffer(2e-6, inputs, Size(model="nfet_01v8_lvt", w=6, l=8, nf=2))


def _add_trim(bias: Bias, p: AmplifierParams) -> None:
    if p.boost:
        add_boost(bias.c, bias.family, p.reference_v)


_CHANNEL = Channel(
    shorting_s=6e-3,
    settling_s=12e-3,
    ratiometric=False,
    core=_core,
    buffer=_buffer,
    trims=lambda p: [BOOST] if p.boost else [],
    extras=_add_trim,
    stray_f=0.5e-12,
    limits={
        "noise_band_vrms": Limit(high=6e-6),
        "zin_ohm": Limit(low=2e9),
        "zin_trimmed_ohm": Limit(low=10e9),
        **QUIET,
    },
)

CITATION = (
    "Shad, Moeinfard, Molinas and Ytterdal, A power efficient, high gain and high input impedance "
    "capacitively-coupled neural amplifier"
)

PRESET = Preset(
    name="current-reuse",
    summary="Fully differential current-reuse amplifier, with a boosted input impedance",
    build=amplifier,
    params=AmplifierParams(),
    conditions=Conditions(
        temperature_c=37,
        gain_hz=100,
        zin_hz=100,
        noise_band_hz=(0.5, 10e3),
        thd_vpp=1e-3,
        ratiometric=False,
        startup_s=1e5,
        loops=(
            Loop(name="feedback", gates=("gp",), gates_n=("gn",), touching=("dp", "dn")),
            Loop(name="common_mode", gates=("cm",)),
        ),
    ),
    limits={
        "gain_db": Limit(51.7, 52.3),
        "f_low_hz": Limit(high=0.5),
        "f_high_hz": Limit(low=10e3),
        "nef": Limit(high=2.2),
        "supply_a": Limit(high=1.2e-6),
        "zin_ohm": Limit(low=4e9),
        "area_mm2": Limit(high=0.07),
    },
    follows={"gain_db": "gain_db", "f_high_hz": "bandwidth_hz"},
    corner_limits={
        "gain_db": Limit(51.5, 52.5),
        "f_low_hz": Limit(high=1),
        "f_high_hz": Limit(low=7e3),
        "zin_ohm": Limit(low=2e9),
        "peaking_db": Limit(high=3),
    },
    channel=_CHANNEL,
    paper={
        "gain_db": Limit(51.7, 52.3),
        "f_low_hz": Limit(high=0.5),
        "f_high_hz": Limit(low=10.5e3),
        "noise_band_vrms": Limit(high=3.26e-6),
        "nef_band": Limit(high=1.4),
        "power_w": Limit(high=1.44e-6),
        "zin_ohm": Limit(low=10e9),
        "cmrr_db": Limit(low=90),
        "area_mm2": Limit(high=0.03),
    },
    citation=CITATION,
    ladder={"unboosted": {"boost": 0}, "boosted": {}},
    paper_ladder={"unboosted": 1e8, "boosted": 10e9},
)

OTA_PRESET = Preset(
    name="current-reuse-ota",
    summary="The OTA of current-reuse, alone and in open loop",
    build=ota,
    params=AloneParams(),
    conditions=Conditions(
        temperature_c=37,
        open_loop=True,
        closed_loop_gain=400,
        gain_hz=1,
        noise_band_hz=(0.5, 10e3),
        ratiometric=False,
    ),
    limits={"gain_db": Limit(low=100)},
    citation=CITATION,
)
