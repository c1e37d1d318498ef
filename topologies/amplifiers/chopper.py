"""The chopper amplifier: capacitive feedback, ripple blocking, a DC servo and a boosted input."""

import math
from dataclasses import replace

from pydantic import Field

from pdk_cells.common.errors import InputError
from pdk_cells.parts.special import Combs
from topologies.blocks import biased_resistor
from topologies.blocks.biased_resistor import CORNER_BIAS, replica_of
from topologies.blocks.chopping import add_chopper, add_clock_driver, add_linear_resistors
from topologies.blocks.devices import THICK_N, THICK_P, resistor, scaled, shifted
from topologies.blocks.estimates import gate_farads, transconductance
from topologies.blocks.sizes import Size, Sized, size
from topologies.blocks.stages import capacitor_pair, expect, fet, halves, pair, plate_counts
from topologies.channel.assembly import inner
from topologies.channel.bias import Bias
from topologies.channel.buffers import Buffer
from topologies.channel.declaration import QUIET, Channel
from topologies.channel.settling import (
    add_corner_steps,
)
from topologies.channel.timer import SETTLING, SHORTING
from topologies.channel.trims import (
    BOOST,
    DEFAULT_BOOST_F,
    add_boost,
)
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from topologies.figures import figure
from topologies.preset import Limit, Preset

#: Currents as multiples of the reference: the tail, and one side of each other branch.
TAIL_RATIO = 100
FOLD_RATIO = 4
OUTPUT_RATIO = 4
SERVO_RATIO = 2
#: Fingers of each sink that follow its own output, and the other one.
SINK_FINGERS = (7, 6)
#: The share of the input pair's signal current that reaches the Miller capacitors.
DELIVERED = 0.6
#: The most in one straight length of poly.
SEGMENT_OHMS = 400e3
#: The input nodes' wiring, switches and bottom plates, as a share of a Cin of 1 pF, and the part of
#: that which grows with Cin.
INPUT_STRAY, _PLATE_STRAY = 0.075, 0.025
#: The combs leave at least this to Cpf's plate, which can't be drawn much smaller, F.
_LEAST_PLATE_F = 10e-15
#: What the longer wires of a channel add to it, F.
_CHANNEL_STRAY_F = 35e-15
#: The overlap of the combs that suits the wires as the default channel has them.
_CHANNEL_TEETH = 0.68
#: Where the outputs rest, V, and a copy of that level.
OUTPUT_V, LEVEL = 0.71, "level"
#: What each replica of the servo's resistor gets from one unit of its sink, over the reference.
_REPLICA_SHARE = 1 / 2000
#: The time constant of the servo while a channel settles, s.
_FAST_SERVO_S = 112e-6
#: Holds the node behind an open switch, which a clock's wire would kick past the supply, F.
_BALLAST_F = 50e-15
#: The thin oxide runs on a rail behind a resistor, this far below the supply, V. The supply may be
#: at the oxide's rating, and every edge overshoots a little.
RAIL, _RAIL_DROP_V = "vdda", 0.06
_ON_RAIL = {"s": RAIL, "b": RAIL}
#: One finger of the MOS capacitor on that rail, and what it holds in inversion, F.
_RAIL_FINGER, _RAIL_FINGER_F = Size(model="nfet_01v8", w=10, l=4), 0.33e-12
#: The whole current over the tail's.
_WHOLE_RATIO = 1.27


class AmplifierParams(Sized):
    """The chopper amplifier."""

    gain_db: float = Field(26, ge=14, le=34, description="Mid-band gain, dB")
    bandwidth_hz: float = Field(7e3, ge=200, le=2e4, description="Upper corner; sets Cc, Hz")
    bias_a: float = Field(1.94e-6, ge=2e-7, le=1e-5, description="First stage's tail current, A")
    supply_v: float = Field(1.8, ge=1.6, le=1.95, description="Supply, V")
    input_v: float = Field(0.9, ge=0, le=1.8, description="Level of the electrodes, V")
    chop_hz: float = Field(25e3, ge=2e3, le=2e5, description="Clock, Hz")
    input_f: float = Field(4.6e-12, ge=2e-13, le=2e-11, description="Input capacitor Cin, F")
    boost: float = Field(1.0, ge=0, le=1.5, description="Cpf over its estimate; 0 leaves it out")
    combs: float = Field(1.6, ge=0, le=3, description="Cpf in wires, over what the strays take")
    teeth: float = Field(
        1, ge=0, le=Combs.MOST_OVERLAP, description="Scales the combs, and moves nothing else"
    )
    servo_plates: int = Field(1, ge=1, le=8, description="Chp, in plates of Cin's array")
    integrator_f: float = Field(14e-12, ge=1e-13, le=5e-11, description="Servo capacitor Cint, F")
    lower_corner_hz: float = Field(
        0.012, ge=0, le=1, description="Set by the servo's biased resistor, Hz; 0 leaves that out"
    )
    blocking_f: float = Field(7e-12, ge=5e-13, le=5e-11, description="Ripple-blocking capacitor, F")
    output_f: float = Field(
        3.5e-12, ge=1e-13, le=2e-11, description="On each output, the servo's too, F"
    )
    servo_miller_f: float = Field(5e-12, ge=1e-13, le=2e-11, description="Servo's Miller, F")
    rail_f: float = Field(4e-12, ge=5e-13, le=2e-11, description="On the inner supply rail, F")
    sink_drop_v: float = Field(0.35, ge=0.1, le=0.5, description="Across the sinks' resistors, V")
    input: Size = size("pfet_01v8_lvt", 240, 0.78, "Input pair M1", nf=12)
    sink: Size = size("nfet_01v8_lvt", 1, 4, "One finger of the cross-coupled sinks M2, M3")
    cascode: Size = size("nfet_01v8_lvt", 6, 1, "Folded cascodes M4", nf=2)
    cascode_bias: Size = size("nfet_01v8", 1, 4.3, "Diodes that bias the cascodes")
    bias: Size = size("pfet_01v8_hvt", 6, 4, "Reference diode; every current source is a multiple")
    output: Size = size("nfet_g5v0d10v5", 18, 12, "Second stage M6", nf=2)
    servo_input: Size = size("pfet_01v8_lvt", 64, 4, "Servo's input pair M8", nf=4)
    servo_load: Size = size("nfet_01v8_lvt", 2, 20, "Its loads M9, M10; M11 is two", stack=4)
    servo_source: Size = size("pfet_01v8", 2, 4, "Its output sources M12", nf=2)
    servo_resistor: Size = size(
        "pfet_01v8", 0.42, 2, "Unbiased path beside the biased one", stack=2
    )
    bias_resistor: Size = size("pfet_01v8", 16, 0.18, "Pseudo-resistors that set levels", stack=4)
    output_resistor: Size = size("pfet_01v8", 1, 0.15, "Those of the second stage", stack=4)
    input_switch_n: Size = size("nfet_01v8_lvt", 2, 0.15, "NMOS of the input chopper", nf=2)
    input_switch_p: Size = size("pfet_01v8_lvt", 2, 0.35, "PMOS of the input chopper", nf=2)
    switch_n: Size = size("nfet_01v8_lvt", 0.84, 0.15, "NMOS of the other choppers", nf=2)
    switch_p: Size = size("pfet_01v8_lvt", 0.84, 0.35, "PMOS of the other choppers", nf=2)
    logic_n: Size = size("nfet_g5v0d10v5", 0.84, 0.5, "NMOS of the clock driver", nf=2)
    logic_p: Size = size("pfet_g5v0d10v5", 2, 0.5, "PMOS of the clock driver", nf=2)
    delay_um: float = Field(3, ge=0.15, le=8, description="Length in the driver's NOR gates, µm")


def amplifier(p: AmplifierParams) -> Circuit:
    """The whole amplifier. Each chopper's load is named beside it."""
    if p.bandwidth_hz > p.chop_hz / 3:
        raise InputError(f"chop_hz = {p.chop_hz:g} must be at least 3 times bandwidth_hz")
    if p.input_v > p.supply_v:
        raise InputError(f"input_v = {p.input_v} must not be above supply_v = {p.supply_v}")
    c = Circuit("chopper", under_capacitors=True, most_a=1.4 * p.bias_a)
    c.pin("vinp", Role.INPUT, p.input_v)
    c.pin("vinn", Role.INPUT_N, p.input_v)
    c.pin("voutp", Role.OUTPUT)
    c.pin("voutn", Role.OUTPUT_N)
    c.pin("clk", Role.CLOCK, p.chop_hz)
    c.pin("ibias", Role.BIAS, -p.bias_a / TAIL_RATIO)
    c.pin("vdd", Role.SUPPLY, p.supply_v)
    c.pin("vss", Role.GROUND)

    resistor(c, "rrail", "vdd", RAIL, _RAIL_DROP_V / (_WHOLE_RATIO * p.bias_a))
    fingers = math.ceil(p.rail_f / _RAIL_FINGER_F)
    fet(c, "mrail", _RAIL_FINGER.times(fingers), d="vss", g=RAIL, s="vss")
    add_clock_driver(c, "clk", p.logic_n, p.logic_p, p.delay_um, RAIL)
    add_chopper(
        c, "sin", "vin+", "a+", p.input_switch_n, p.input_switch_p, guarded=True, well=RAIL
    )  # Cin
    add_chopper(c, "smid", "b+", "h+", p.switch_n, p.switch_p, well=RAIL)  # the second stage
    add_chopper(c, "sfb", "vout+", "f+", p.switch_n, p.switch_p, well=RAIL)  # Cfb and Cpf
    add_chopper(c, "sdsl", "s+", "t+", p.switch_n, p.switch_p, well=RAIL)  # Chp

    fet(c, "mref", p.bias, d="ibias", g="ibias", **_ON_RAIL)
    _add_network(c, p)
    _add_first_stage(c, p)
    _add_second_stage(c, p)
    _add_servo(c, p)
    _add_level(c, p)
    if p.lower_corner_hz:
        _add_biased_resistors(c, p)

    for net in ("vin", "a", "g", "x", "o", "b", "h", "vout", "f", "i", "j", "s", "t", "y", "z"):
        c.mirror_nets(*halves(f"{net}+"))
    for net in (*halves("vin+"), *halves("g+")):
        c.guard(net, "vss")
    c.weights |= dict.fromkeys(halves("a+"), 8.0) | dict.fromkeys(halves("g+"), 4.0)
    c.unloaded += [net for chopped in "abf" for net in halves(f"{chopped}+")]
    expect(c, {RAIL: p.supply_v - _RAIL_DROP_V, "ibias": p.supply_v - 1.0, "a+": p.input_v})
    return c


def _add_network(c: Circuit, p: AmplifierParams) -> None:
    """Cin, Cfb and Chp as one array of equal plates on each side, and Cpf."""
    inputs, feedbacks = plate_counts(p.gain_db)
    for side, letter in enumerate("ab"):
        gate, source, back, servo = (halves(net)[side] for net in ("g+", "a+", "f-", "t+"))
        try:
            plate = c.capacitor(f"cin{letter}", gate, source, p.input_f, units=inputs)
        except InputError as error:
            raise InputError(f"{error}; raise input_f or choose a rounder gain") from None
        c.add(plate.replace(name=f"cfb{letter}", bottom=back, units=feedbacks))
        c.add(plate.replace(name=f"chp{letter}", bottom=servo, units=p.servo_plates))
        c.match(f"cin{letter}", f"cfb{letter}", f"chp{letter}")
    c.mirror("cina", "cinb", adjacent=True)
    if p.boost:
        _add_boost(c, p)


def _add_boost(c: Circuit, p: AmplifierParams) -> None:
    """Cpf. What makes up for the wires is itself wires, so that both follow the same corners."""
    whole = p.boost * boost_farads(p)
    wires = min(p.combs * _stray_farads(p) / _boost_gain(p), whole / 2, whole - _LEAST_PLATE_F)
    wires = wires if wires >= Combs.LEAST_F else 0
    capacitor_pair(c, "cpf", "a+", "f+", whole - wires, stacked=False)
    if wires:
        for letter, near, far in zip("ab", halves("a+"), halves("f+"), strict=True):
            c.add(Combs(name=f"cpw{letter}", a=near, b=far, farads=wires, overlap=p.teeth))
        c.mirror("cpwa", "cpwb")


def boost_farads(p: AmplifierParams) -> float:
    """Cpf must supply all that the input would."""
    return (p.input_f + _stray_farads(p)) / _boost_gain(p)


def _stray_farads(p: AmplifierParams) -> float:
    return INPUT_STRAY * 1e-12 + _PLATE_STRAY * (p.input_f - 1e-12)


def _boost_gain(p: AmplifierParams) -> float:
    """Cpf sees the gain less one times the input."""
    inputs, feedbacks = plate_counts(p.gain_db)
    return inputs / feedbacks - 1


def _add_first_stage(c: Circuit, p: AmplifierParams) -> None:
    """The folded cascode. It biases its own gates, so its offset never reaches the ripple."""
    fet(c, "mtail", p.bias.times(TAIL_RATIO), d="tail", g="ibias", **_ON_RAIL)
    c.match(*pair(c, "m1", p.input, d="x+", g="g+", s="tail", b="tail"))
    # The sinks follow the outputs' mean. The spare finger keeps their conductance positive.
    own, other = (p.sink.times(2 * fingers) for fingers in SINK_FINGERS)
    sinks = pair(c, "m2", own, d="x+", g="o+", s="r+")
    c.match(*sinks, *pair(c, "m3", other, d="x+", g="o-", s="r+"))
    amperes = p.bias_a * (0.5 + FOLD_RATIO / TAIL_RATIO)
    _resistor_pair(c, "rs", "r+", "vss", p.sink_drop_v / amperes)
    c.match(*pair(c, "m4", p.cascode, d="o+", g="casc", s="x+"))
    c.match(*pair(c, "m5", p.bias.times(FOLD_RATIO), d="o+", g="ibias", **_ON_RAIL))
    fet(c, "mfeed", p.bias, d="casc", g="ibias", **_ON_RAIL)
    c.match("mref", "mfeed", "mtail", dummies=0)
    c.match(*pair(c, "mcasc", p.cascode_bias, d="casc", g="casc", s="r+"), dummies=0)
    add_linear_resistors(c, "rg", p.bias_resistor, "g+", "o+")
    capacitor_pair(c, "cb", "o+", "b+", p.blocking_f, stacked=False)
    drop = p.sink_drop_v
    expect(c, {"r+": drop, "x+": drop + 0.14, "casc": drop + 0.53, "tail": drop + 0.75})
    expect(c, {"o+": drop + 0.47, "g+": drop + 0.47})


def _add_second_stage(c: Circuit, p: AmplifierParams) -> None:
    """Common-source devices whose resistors hold the outputs at one gate-source voltage."""
    c.match(*pair(c, "m6", p.output, d="vout+", g="h+", s="vss"))
    c.match(*pair(c, "m7", p.bias.times(OUTPUT_RATIO), d="vout+", g="ibias", **_ON_RAIL))
    add_linear_resistors(c, "rh", p.output_resistor, "h+", "vout+")
    capacitor_pair(c, "cc", "z+", "vout+", compensation_farads(p), stacked=False)
    # These recharge Cfb and Cpf at each clock edge, which would otherwise slew both stages.
    capacitor_pair(c, "cl", "vout+", "vss", p.output_f, stacked=False)
    gm = transconductance(p.output, p.bias_a * OUTPUT_RATIO / TAIL_RATIO)
    _resistor_pair(c, "rz", "h+", "z+", 1 / gm)
    expect(c, dict.fromkeys(("b+", "h+", "z+", "vout+", "f+", "i+"), OUTPUT_V))


def _add_servo(c: Circuit, p: AmplifierParams) -> None:
    """The integrator, around a two-stage Miller amplifier."""
    add_linear_resistors(c, "rint", p.servo_resistor, "vout+", "i+")
    capacitor_pair(c, "cint", "i+", "s+", p.integrator_f, stacked=False)
    fet(c, "mstail", p.bias.times(2 * SERVO_RATIO), d="stail", g="ibias", **_ON_RAIL)
    c.match(*pair(c, "m8", p.servo_input, d="j-", g="i+", s="stail", b="stail"))
    diodes = pair(c, "m9", p.servo_load, d="j+", g="j+", s="vss")
    c.match(*diodes, *pair(c, "m10", p.servo_load, d="j+", g="j-", s="vss"), dummies=0)
    c.match(*pair(c, "m11", p.servo_load.times(2), d="s+", g="j+", s="vss"), dummies=0)
    c.match(*pair(c, "m12", p.servo_source, d="s+", g="scm", **_ON_RAIL))
    capacitor_pair(c, "cs", "y+", "s+", p.servo_miller_f, stacked=False)
    gm = transconductance(p.servo_load.times(2), p.bias_a * SERVO_RATIO / TAIL_RATIO)
    _resistor_pair(c, "ry", "j+", "y+", 1 / gm)
    # Chp is recharged from these, or the input pair would saturate and rectify at each edge.
    capacitor_pair(c, "csl", "s+", "vss", p.output_f, stacked=False)
    add_linear_resistors(c, "rcm", p.bias_resistor, "scm", "s+")
    capacitor_pair(c, "ccm", "scm", "s+", 100e-15, stacked=False)
    expect(c, {"stail": 1.0, "j+": 0.5, "y+": 0.5})
    expect(c, dict.fromkeys(("s+", "t+", "scm"), p.supply_v - _RAIL_DROP_V - 0.92))


def _add_level(c: Circuit, p: AmplifierParams) -> None:
    """A diode at the second stage's current density, and from it a nanoampere for the replicas."""
    fet(c, "mlevel_feed", p.bias, d=LEVEL, g="ibias", **_ON_RAIL)
    diode = p.output.replace(stack=p.output.stack * OUTPUT_RATIO)
    fet(c, "mlevel", diode, d=LEVEL, g=LEVEL, s="vss")
    c.expected[LEVEL] = OUTPUT_V


def _add_biased_resistors(c: Circuit, p: AmplifierParams) -> None:
    """Rint. The integrator's inputs rest at the outputs' mean, for which `level` stands in."""
    loop_gain = p.servo_plates / plate_counts(p.gain_db)[1]
    ohms = loop_gain / (2 * math.pi * p.lower_corner_hz * p.integrator_f)
    units = biased_resistor.replica_amperes(ohms) / (_REPLICA_SHARE * p.bias_a / TAIL_RATIO)
    sink = scaled(Size(model=p.output.model, w=1, l=20), units)
    diode, source = Size(model=THICK_P, w=192, l=2, nf=16), Size(model=THICK_P, w=3, l=20)
    fet(c, "mcorner_sink", sink, d=CORNER_BIAS, g=LEVEL, s="vss")
    fet(c, f"m{CORNER_BIAS}", diode, d=CORNER_BIAS, g=CORNER_BIAS, s="vdd")
    unit, outputs = Size(model=THICK_N, w=2, l=8), halves("vout+")
    for net in (LEVEL, *outputs):
        biased_resistor.add_feed(c, net, source)
        biased_resistor.add_replica(c, net, unit)
        c.expected[replica_of(net)] = OUTPUT_V + 0.19
    for near, out in zip(halves("i+"), outputs, strict=True):
        biased_resistor.add_halves(c, near, unit, near, LEVEL, out)
    # Picoamperes could not make a gate follow the signal.
    capacitor_pair(c, "creplica", replica_of("vout+"), "vout+", 0.6e-12, stacked=False)
    c.expected[CORNER_BIAS] = p.supply_v - 0.5
    expect(c, {"i+_middle": OUTPUT_V})


def _resistor_pair(c: Circuit, name: str, a: str, b: str, ohms: float) -> None:
    for letter, near, far in zip("ab", halves(a), halves(b), strict=True):
        resistor(c, name + letter, near, far, ohms, SEGMENT_OHMS)
    c.mirror(f"{name}a", f"{name}b")


def compensation_farads(p: AmplifierParams) -> float:
    """The Miller capacitor that gives the bandwidth."""
    gm = DELIVERED * transconductance(p.input, p.bias_a / 2)
    noise_gain = 2 + 10 ** (p.gain_db / 20) * (1 + gate_farads(p.input) / p.input_f)
    return gm / (2 * math.pi * p.bandwidth_hz * noise_gain)


def _core(p: AmplifierParams) -> Circuit:
    """In a channel Cpf has more stray to make up for, and the trim's default to help it."""
    helped = DEFAULT_BOOST_F - _CHANNEL_STRAY_F / _boost_gain(p)
    boost = max(p.boost - helped / boost_farads(p), 0)
    return amplifier(p.replace(boost=boost, teeth=p.teeth * _CHANNEL_TEETH))


def _buffer(p: AmplifierParams) -> Buffer:
    inputs = Size(model="pfet_01v8_lvt", w=64, l=3)
    return Buffer(2e-6, inputs, Size(model="nfet_01v8_lvt", w=16, l=20, nf=2))


def _add_settling_and_trim(bias: Bias, p: AmplifierParams) -> None:
    """It biases itself, so settling bridges its own pseudo-resistors."""
    c, family, outputs = bias.c, bias.family, inner("vout+")
    switch = family.signal.switch.replace(w=0.42)
    shorting, settling = (shifted(c, family, net, f"{net}_b", RAIL) for net in (SHORTING, SETTLING))
    for name, a, b in (("mh", "h+", outputs), ("mscm", "scm", "s+")):
        pair(c, f"{name}_short", switch, d=a, g=shorting, s=b)
    # A short on the first stage's gates would store the input of that instant, and saturate it.
    # A resistor from its outputs would close a loop that rings at the clock's frequency.
    for net, driven in (("i+", outputs), ("g+", "casc")):
        pair(c, f"m{net[0]}_fast", switch, d=net, g=settling, s=f"fast_{net}")
        for fast, far in zip(halves(f"fast_{net}"), halves(driven), strict=True):
            resistor(c, f"r{fast}", fast, far, _FAST_SERVO_S / p.integrator_f)
            c.expected[fast] = c.expected[far]
            c.capacitor(f"c{fast}", fast, "vss", _BALLAST_F)
        for kind in "rc":
            c.mirror(*halves(f"{kind}fast_{net}"))
    if p.lower_corner_hz:
        with c.island():
            add_corner_steps(bias)
    if p.boost:
        add_chopper(c, "strim", "vout+", "trim+", p.switch_n, p.switch_p, well=RAIL)
        add_boost(c, family, OUTPUT_V, "trim+", "a+", LEVEL, RAIL)


_CHANNEL = Channel(
    shorting_s=0.5e-3,
    settling_s=3e-3,
    floating=(),  # no plain short would do
    core=_core,
    buffer=_buffer,
    # The servo lowers the input's conductance below the frequency of the trim's test.
    trims=lambda p: [replace(BOOST, margin=1)] if p.boost else [],
    extras=_add_settling_and_trim,
    limits={
        "noise_lfp_vrms": Limit(high=1e-6),
        "zin_trimmed_ohm": Limit(low=958e6),
        **QUIET,
    },
)

QUICK_BENCHES = ("steady_state", "response", "noise", "step", "distortion")

_LIMITS = {
    "gain_db": Limit(25.7, 26.3),
    "f_low_hz": Limit(high=0.5),
    "f_high_hz": Limit(low=5e3),
    "supply_a": Limit(high=2.5e-6),
    "noise_lfp_vrms": Limit(high=1e-6),
    "noise_ap_vrms": Limit(high=4e-6),
    "zin_ohm": Limit(low=300e6),
    "thd_db": Limit(high=-60),
    "electrode_offset_rejection_db": Limit(low=40),
    "electrode_offset_gain_db": Limit(25.7, 26.3),
    "artifact_gain_change_db": Limit(-0.3, 0.3),
    "artifact_margin_db": Limit(low=20),
}

PRESET = Preset(
    name="chopper",
    summary="Chopper amplifier that records beside stimulation artifacts, with a DC servo",
    build=amplifier,
    params=AmplifierParams(),
    conditions=Conditions(
        temperature_c=37,
        gain_hz=100,
        zin_hz=15,
        thd_vpp=40e-3,
        thd_hz=1e3,
        benches=(
            *QUICK_BENCHES,
            *("electrode_offset", "artifacts", "startup", "overload", "stopped_clock"),
            *("imbalance", "leakage", "load", "pseudo_resistor_linearity"),
        ),
        sweep_benches=QUICK_BENCHES,
    ),
    limits=_LIMITS | {"noise_lfp_vrms": Limit(high=0.85e-6)},
    follows={
        "gain_db": "gain_db",
        "electrode_offset_gain_db": "gain_db",
        "f_high_hz": "bandwidth_hz",
    },
    foundry_supply_range=True,
    field_nets=halves("a+"),
    corner_limits={key: _LIMITS[key] for key in _LIMITS if not figure(key).nominal_only}
    | {"peaking_db": Limit(high=3)},
    channel=_CHANNEL,
    paper={
        "gain_db": Limit(25.76, 26.36),
        "f_low_hz": Limit(high=0.1),
        "f_high_hz": Limit(low=5e3),
        "supply_a": Limit(high=2.02e-6),
        "noise_lfp_band_vrms": Limit(high=0.58e-6),
        "noise_ap_band_vrms": Limit(high=2.54e-6),
        "nef_lfp": Limit(high=2.32),
        "nef_ap": Limit(high=2.07),
        "zin_ohm": Limit(low=958e6),
        "thd_db": Limit(high=-73.22),
        "pseudo_resistor_thd_db": Limit(high=-54.2),
    },
    citation=(
        "A chopper capacitively-coupled instrumentation amplifier for closed-loop neural "
        "recording, simulated in 0.18 µm CMOS"
    ),
)
