"""Son and Cha's amplifier: two stacked inverters on one current, with tied or floating bodies."""

import math

from pydantic import Field

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Polarity
from topologies.blocks.devices import THICK_P
from topologies.blocks.estimates import transconductance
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
from topologies.channel.buffers import Buffer
from topologies.channel.declaration import QUIET, Channel
from topologies.circuit import Circuit
from topologies.conditions import Conditions, Loop
from topologies.preset import Limit, Preset

#: The top tail's current over the reference current, and that of the middle and bottom tails.
TOP_UNITS = 13
LOWER_UNITS = 10
#: The boosters and other small branches run on this many bias units in series.
SERIES = 4
#: The transconductance over its estimate at the default sizes, with floating bodies and with tied.
BODY_GAIN, _TIED_GAIN = 1.2628, 0.9328
#: From each output to the net on which they are averaged, F. It is part of the load.
_AVERAGING_F = 300e-15
#: What an output's wires add to that after layout, F.
_WIRING_F = 80e-15
#: Off at rest, it keeps an overloaded booster from reaching the supply, which may be at the rating.
_CLAMP = Size(model=THICK_P, w=0.42, l=0.5)
_LONGER_IN_A_CHANNEL = 10 / 7


class OtaParams(Sized):
    """The inverter-stacked OTA."""

    bias_a: float = Field(12.6e-9, ge=2e-9, le=1e-6, description="Top tail current, A")
    supply_v: float = Field(1.8, ge=1.5, le=1.8, description="Supply, V")
    reference_v: float = Field(0.65, gt=0, description="Level of the outputs and outer gates, V")
    floating_body: bool = Field(False, description="Float the input bodies; else tie to sources")
    body_f: float = Field(750e-15, ge=2e-14, le=5e-12, description="Gate to body capacitors, F")
    stacked: bool = Field(True, description="Stack two MiM layers; needs met5")
    m1: Size = size("pfet_g5v0d10v5", 80, 2, "Top PMOS inputs", nf=4)
    m2: Size = size("nfet_g5v0d10v5", 40, 8, "Upper NMOS inputs", nf=2)
    m3: Size = size("pfet_01v8_lvt", 48, 4, "Lower PMOS inputs", nf=4)
    m4: Size = size("nfet_g5v0d10v5", 40, 8, "Bottom NMOS inputs", nf=2)
    p_cascode: Size = size("pfet_01v8_lvt", 4, 3, "Cascodes Mc1", nf=2)
    n_cascode: Size = size("nfet_01v8", 2, 5, "Cascodes Mc2", nf=2)
    p_booster: Size = size("pfet_01v8_lvt", 1, 12, "Gain boosters of Mc1")
    n_booster: Size = size("nfet_01v8_lvt", 2, 3, "Gain boosters of Mc2", nf=2)
    p_bias: Size = size("pfet_g5v0d10v5", 8, 5, "Unit of the PMOS current sources")
    n_bias: Size = size("nfet_g5v0d10v5", 5, 5, "Unit of the NMOS current sinks")
    middle: Size = size("nfet_01v8_lvt", 8, 4, "Unit of the middle tail")
    m2_replica: Size = size("nfet_g5v0d10v5", 20, 2, "Replica of M2", nf=2)
    m3_replica: Size = size("pfet_01v8_lvt", 1, 20, "Replica of M3")
    cm_input: Size = size("pfet_01v8", 4, 3, "Common-mode error pair", nf=2)
    cm_load: Size = size("nfet_01v8", 1, 6, "Its mirror load", nf=2)
    cm_sink: Size = size("nfet_01v8", 2, 4, "The part of the bottom tail that it drives")
    cm_resistor: Size = size("pfet_01v8", 1, 2, "Pseudo-resistors that average the outputs")
    pseudo_resistor: Size = size("pfet_01v8", 1, 0.35, "Gate pseudo-resistors", stack=2)


class AmplifierParams(OtaParams):
    """The OTA with its three feedback paths."""

    gain_db: float = Field(40, ge=20, le=54, description="Mid-band gain, dB")
    bandwidth_hz: float = Field(560, ge=10, le=5e4, description="Upper corner; sets the loads, Hz")
    input_f: float = Field(28e-12, ge=2e-12, le=100e-12, description="Sum of Cin1 to Cin3, F")
    unit_plates: bool = Field(False, description="Make the gain a count of equal plates; larger")


def ota(p: OtaParams) -> Circuit:
    """The OTA alone. Capacitors pass the inputs on to the middle gates."""
    c = _frame("inverter_stack_ota", p, input_v=p.reference_v)
    for path in "23":
        capacitor_pair(c, f"cin{path}", f"g{path}+", "vin+", 5e-12, stacked=p.stacked)
        c.mirror_nets(*halves(f"g{path}+"))
    # The outputs' shields would be open where they crossed the wires between two rows.
    _add_ota(c, p, "vin+", cascode_rows=1)
    # With the loop open, a femtofarad from an output to a middle gate would cap the gain at 74 dB.
    for output in halves("vout-"):
        c.guard(output, "vss")
    return c


def amplifier(p: AmplifierParams) -> Circuit:
    """The closed-loop amplifier."""
    c = _frame("inverter_stack", p, input_v=0)
    for path, share in (("1", 0.5), ("2", 0.25), ("3", 0.25)):
        gain_network(c, path, f"g{path}+", halves("vout-"), p, share)
    pseudo_resistor_pair(c, "r1", p.pseudo_resistor, "g1+", "vout-")
    feedback_f = p.input_f / 2 / 10 ** (p.gain_db / 20)
    settle_summing_nodes(c, "g1+", halves("vout-"), feedback_f, p.bandwidth_hz)
    _add_ota(c, p, "g1+")
    for path in "23":
        for gate in halves(f"g{path}+"):
            c.settle(gate, f"bias{path}", thick=path == "3")
    capacitor_pair(c, "cl", "vout-", "vss", load_farads(p), stacked=p.stacked)
    # The outputs' wiring adds to the load, which sets the bandwidth.
    c.weights |= dict.fromkeys(halves("vout+"), 4.0)
    c.unloaded += halves("vout+")
    expect(c, {"g1+": p.reference_v})
    return c


def load_farads(p: AmplifierParams) -> float:
    """The load on each output that gives the bandwidth."""
    lower_a = p.bias_a / 2 * LOWER_UNITS / TOP_UNITS
    gm = sum(transconductance(device, p.bias_a / 2) for device in (p.m1, p.m4))
    gm += sum(transconductance(device, lower_a) for device in (p.m2, p.m3))
    gain = 10 ** (p.gain_db / 20)
    gm *= BODY_GAIN if p.floating_body else _TIED_GAIN
    total = gm / (2 * math.pi * p.bandwidth_hz * (1 + 1.05 * gain))
    own = p.input_f / gain + _AVERAGING_F + _WIRING_F
    if (load := total - own) <= 0:
        most = p.bandwidth_hz * total / own
        raise InputError(
            f"bandwidth_hz = {p.bandwidth_hz:g} is out of reach: with bias_a = {p.bias_a:g} and no "
            f"load at all, the band ends near {most:.0f} Hz; raise bias_a, or lower input_f"
        )
    return load


def _frame(name: str, p: OtaParams, input_v: float) -> Circuit:
    reference_a = p.bias_a / TOP_UNITS
    c = frame(name, p.supply_v, p.reference_v, reference_a, input_v=input_v, outputs=2)
    c.allow_met5, c.most_a = p.stacked, 1.5 * p.bias_a
    return c


def _add_ota(c: Circuit, p: OtaParams, outer_gates: str, cascode_rows: int | None = None) -> None:
    source, sink = _in_series(p.p_bias, SERIES), _in_series(p.n_bias, SERIES)
    fet(c, "mref", p.p_bias, d="ibias", g="ibias", s="vdd")
    fet(c, "mfeed", source, d="nbias", g="ibias", s="vdd")
    fet(c, "mnref", sink, d="nbias", g="nbias", s="vss")

    fet(c, "mtop", p.p_bias.times(TOP_UNITS), d="s1", g="ibias", s="vdd")
    _add_inputs(c, p, "1", p.m1, d="upper+", g=outer_gates)
    _add_inputs(c, p, "2", p.m2, d="upper+", g="g2+")
    fet(c, "mmiddle", p.middle.times(LOWER_UNITS), d="s2", g="mbias", s="s3")
    _add_inputs(c, p, "3", p.m3, d="lower+", g="g3+")
    _add_inputs(c, p, "4", p.m4, d="lower+", g=outer_gates)
    fet(c, "mbottom", p.n_bias.times(LOWER_UNITS), d="s4", g="nbias", s="vss")

    # Cascodes sum the two inverters' currents. Each booster holds an input's drain-source voltage.
    # A low-threshold PMOS dummy would leak as much as these devices carry, so they have none.
    # The upper cascodes' body is on s1, since an artifact can take their gates below ground.
    upper = pair(c, "mc1", p.p_cascode, d="vout-", g="boost1+", s="upper+", b="s1")
    c.match(*upper, dummies=0, rows=cascode_rows)
    c.match(*pair(c, "mc2", p.n_cascode, d="vout-", g="boost2+", s="lower+"), rows=cascode_rows)
    c.match(*pair(c, "mgb1", p.p_booster, d="boost1+", g="upper+", s="s1", b="s1"), dummies=0)
    c.match(*pair(c, "mgb2", sink, d="boost1+", g="nbias", s="vss"))
    c.match(*pair(c, "mgb3", source, d="boost2+", g="ibias", s="vdd"))
    c.match(*pair(c, "mgb4", p.n_booster, d="boost2+", g="lower+", s="s4"))
    c.match(*pair(c, "mclamp", _CLAMP, d="vss", g="lower+", s="boost2+"), dummies=0)
    for net in ("upper+", "lower+", "boost1+", "boost2+"):
        c.mirror_nets(*halves(net))

    # Replicas put the source of M3 at vref, and that of M2 one gate-source voltage above it.
    fet(c, "mfeed2", p.p_bias, d="bias2", g="ibias", s="vdd")
    fet(c, "mreplica2", p.m2_replica, d="bias2", g="bias2", s="mbias", b="mbias", deep_well="vdd")
    fet(c, "mmref", p.middle, d="mbias", g="mbias", s="s3")
    fet(c, "mreplica3", p.m3_replica, d="bias3", g="bias3", s="vref", b="vref")
    fet(c, "mfeed3", sink, d="bias3", g="nbias", s="vss")
    c.match("mref", "mfeed2", "mtop")
    c.match("mmref", "mmiddle")
    c.match("mnref", "mfeed3")
    for path in "23":
        pseudo_resistor_pair(c, f"r{path}", p.pseudo_resistor, f"g{path}+", f"bias{path}")

    fet(c, "mcmtail", _in_series(p.p_bias, SERIES // 2), d="cmtail", g="ibias", s="vdd")
    fet(c, "mcmsink", p.cm_sink, d="s4", g="cmfb", s="vss")
    common_mode_feedback(
        c,
        "cmfb",
        amplifier=p.cm_input,
        load=p.cm_load,
        averaging=p.cm_resistor,
        farads=_AVERAGING_F,
        body="cmtail",
    )
    # This divides the outputs' swing on the sink's gate. With more of it, the sink outruns the
    # lower boosters after a kick, and the two go on oscillating.
    c.capacitor("ccmfb", "cmfb", "vss", 1200e-15, stacked=False)

    above_vref = {"s1": 0.71, "upper+": 0.44, "s2": 0.1, "s3": -0.1, "lower+": -0.25, "s4": -0.5}
    above_vref |= {"g2+": 0.58, "bias2": 0.58, "mbias": 0.2, "g3+": -0.3, "bias3": -0.3}
    above_vref |= {"boost1+": 0.12, "boost2+": 0.22, "cmtail": 0.7}
    if p.floating_body:
        above_vref |= {"b1+": 0.65, "b2+": 0.12, "b3+": -0.12, "b4+": -0.48}
    expect(c, {net: p.reference_v + volts for net, volts in above_vref.items()})
    expect(c, {"ibias": p.supply_v - 0.8, "nbias": 0.55, "cmfb": 0.4, "cmd": 0.34})


def _add_inputs(c: Circuit, p: OtaParams, level: str, device: Size, d: str, g: str) -> None:
    source = f"s{level}"
    body = f"b{level}+" if p.floating_body else source
    well = {"deep_well": "vdd"} if is_a(device.model, Polarity.N) else {}
    pair(c, f"m{level}", device, d=d, g=g, s=source, b=body, **well)
    if p.floating_body:
        capacitor_pair(c, f"cb{level}", g, body, p.body_f, stacked=p.stacked)
        c.mirror_nets(*halves(body))


def _in_series(unit: Size, count: int) -> Size:
    return unit.replace(stack=unit.stack * count)


def _core(p: AmplifierParams) -> Circuit:
    """A channel settles by its switches, so its pseudo-resistors can be longer, and quieter."""
    longer = p.pseudo_resistor.replace(l=_LONGER_IN_A_CHANNEL * p.pseudo_resistor.l)
    return amplifier(p.replace(pseudo_resistor=longer))


def _buffer(p: AmplifierParams) -> Buffer:
    inputs = Size(model="pfet_01v8_lvt", w=4, l=4, nf=2)
    return Buffer(0.25e-6, inputs, Size(model="nfet_01v8", w=2, l=8, nf=2))


_CHANNEL = Channel(
    shorting_s=0.08,  # its middle gates charge on a nanoampere
    settling_s=0.06,
    ratiometric=False,
    core=_core,
    buffer=_buffer,
    limits={"noise_band_vrms": Limit(high=8e-6), **QUIET},
)

CITATION = (
    "Son and Cha, An ultra low-power low-noise neural signal acquisition amplifier for ECoG "
    "applications, 2023"
)

PRESET = Preset(
    name="inverter-stack",
    summary="Stacked inverters on one current, for ECoG on nanowatts",
    build=amplifier,
    params=AmplifierParams(),
    conditions=Conditions(
        temperature_c=37,
        gain_hz=20,
        zin_hz=100,
        noise_band_hz=(0.3, 520),
        thd_vpp=2e-3,
        ratiometric=False,
        noise_hz=100,
        startup_s=1e5,
        loops=(Loop(name="common_mode", gates=("cm",)),),
    ),
    limits={
        "gain_db": Limit(39.5, 40.5),
        "f_low_hz": Limit(high=0.3),
        "f_high_hz": Limit(low=520),
        "nef": Limit(high=2.0),
        "power_w": Limit(high=30e-9),
        "area_mm2": Limit(high=0.051),
    },
    follows={"gain_db": "gain_db", "f_high_hz": "bandwidth_hz"},
    foundry_supply_range=True,
    corner_limits={
        "gain_db": Limit(39.5, 40.5),
        "f_low_hz": Limit(high=1),
        "f_high_hz": Limit(low=400),
        "peaking_db": Limit(high=3),
    },
    channel=_CHANNEL,
    paper={
        "gain_db": Limit(39.5, 40.5),
        "f_low_hz": Limit(high=0.3),
        "f_high_hz": Limit(low=520),
        "noise_band_vrms": Limit(high=6.3e-6),
        "nef_band": Limit(high=1.33),
        "power_w": Limit(high=15.5e-9),
        "cmrr_db": Limit(low=80),
        "psrr_db": Limit(low=80),
        "area_mm2": Limit(high=0.051),
    },
    citation=CITATION,
)

OTA_PRESET = Preset(
    name="inverter-stack-ota",
    summary="The OTA of inverter-stack, alone and in open loop",
    build=ota,
    params=OtaParams(),
    conditions=Conditions(
        temperature_c=37,
        open_loop=True,
        closed_loop_gain=100,
        gain_hz=1,
        noise_band_hz=(0.3, 520),
        noise_hz=100,
        load_f=1.2e-12,
        ratiometric=False,
    ),
    limits={"gain_db": Limit(low=80)},
    citation=CITATION,
)
