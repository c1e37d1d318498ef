"""Each amplifier as a standalone channel: what its core needs of the shared blocks."""

import math
from collections.abc import Callable
from dataclasses import replace

from topologies.amplifiers import capacitive_feedback, chopper, current_reuse, inverter_stack, lcn
from topologies.blocks.chopping import add_chopper
from topologies.blocks.devices import THICK_N, THICK_P, resistor
from topologies.blocks.sizes import Size
from topologies.blocks.stages import halves, pair
from topologies.channel.assembly import GUARD, Needs, Surround, around, inner
from topologies.channel.bias import Bias
from topologies.channel.buffers import Buffer
from topologies.channel.settling import Path, add_biased_resistors, add_corner_steps, add_switch
from topologies.channel.timer import SETTLING, SHORTING
from topologies.channel.trims import (
    BOOST,
    DEFAULT_BOOST_F,
    NEUTRALISATION,
    add_boost,
    add_neutralisation,
)
from topologies.circuit import Circuit
from topologies.preset import Limit, Standalone

#: The least Cneu,f that can cancel picofarads, F, and the follower's resistor at its first step, Ω.
_NEUTRALISING_F, _FOLLOWER_OHMS = 1.2e-12, 160e9
#: The op-amps' second stages then get this many times the current, and this share of their zero.
_DRIVE, _ZERO_SHARE = 3, 0.6
#: The upper corner over the lower one at its first step.
_BAND_RATIO = 1000
#: How much less Cpf the wiring of a `current-reuse` channel leaves to add than its core's, F.
_BOOST_WIRING_F = 0.5e-15
#: The time constant of the chopper's servo while it settles, s.
_FAST_SERVO_S = 112e-6
#: Holds the node behind an open switch, which a clock's wire would kick past the supply, F.
_BALLAST_F = 50e-15


def follower(p: lcn.LcnParams, surround: Surround = around) -> Circuit:
    """The front end. Half of whatever loads `vf` is taken from the input, which is its trim."""
    larger = max(_NEUTRALISING_F / p.neutralising_f, 1)
    margin_f = min(larger * p.margin_f, 1e-12)
    p = p.replace(neutralising_f=larger * p.neutralising_f, margin_f=margin_f)
    if larger > 1:  # the op-amps drive that much more
        p = p.replace(output_ratio=min(_DRIVE * p.output_ratio, 64), driver=p.driver.times(_DRIVE))
        p = p.replace(zero_ohm=max(p.zero_ohm * _ZERO_SHARE, 2e3))
    if p.supply_v > lcn.THIN_OXIDE_V:
        buffer = Buffer(6e-6, Size(model=THICK_P, w=80, l=2), Size(model=THICK_N, w=4, l=20, nf=2))
    else:
        load = Size(model="nfet_01v8_lvt", w=160, l=8, nf=8)
        buffer = Buffer(50e-6, Size(model=THICK_P, w=800, l=1.5, nf=40), load)
    trims = [NEUTRALISATION] * (p.neutralisation == "loop")
    bias = surround(lcn.front_end(p), Needs(buffer, 8e-3, 2e-3, True, follower=True, trims=trims))
    c = bias.c
    add_biased_resistors(bias, [Path("vin", GUARD, "vref")], _FOLLOWER_OHMS, p.reference_v)
    if p.neutralisation != "none":
        add_switch(c, bias.family, "mvf_short", "vf", "vneu", SHORTING, GUARD)
    if trims:
        add_neutralisation(c, bias.family, "vf", GUARD, 1 / (2 + margin_f / p.neutralising_f))
        c.match("mvf_short", "mbank", dummies=0)
    return c


def with_capacitive_feedback(
    p: capacitive_feedback.AmplifierParams, surround: Surround = around
) -> Circuit:
    """Harrison's amplifier. Its second summing node returns to `vref`, as in its core."""
    buffer = Buffer(2.5e-6, Size(model=THICK_P, w=40, l=2), Size(model=THICK_N, w=4, l=8, nf=2))
    needs = Needs(buffer, 6e-3, 14e-3, True, filter_f=12e-12)  # its output follows `vref`
    bias = surround(capacitive_feedback.amplifier(p), needs)
    paths = [Path("gp", "vref", "vref"), Path("gn", "vref", "vout")]
    ohms = _first_step_ohms(p.input_f, p.gain_db, p.bandwidth_hz)
    add_biased_resistors(bias, paths, ohms, p.supply_v / 2)
    bias.c.mirror("mgp_short", "mgn_short")
    return bias.c


def with_current_reuse(p: current_reuse.AmplifierParams, surround: Surround = around) -> Circuit:
    """Shad's amplifier. Its own Cpf is smaller by what the trim adds at its default."""
    feedback_f, trims = p.input_f / 10 ** (p.gain_db / 20), [BOOST] * bool(p.boost)
    added = (DEFAULT_BOOST_F + _BOOST_WIRING_F) / feedback_f
    core = current_reuse.amplifier(p.replace(boost=max(p.boost - added, 0)))
    inputs, load = (
        Size(model="pfet_01v8_lvt", w=32, l=4),
        Size(model="nfet_01v8_lvt", w=6, l=8, nf=2),
    )
    bias = surround(core, Needs(Buffer(2e-6, inputs, load), 6e-3, 12e-3, False, trims=trims))
    _add_differential(bias, "g+", p)
    if trims:
        add_boost(bias.c, bias.family, p.reference_v)
    return bias.c


def with_inverter_stack(p: inverter_stack.AmplifierParams, surround: Surround = around) -> Circuit:
    """Son and Cha's amplifier. Its middle gates charge on a nanoampere, which takes longest."""
    inputs, load = (
        Size(model="pfet_01v8_lvt", w=4, l=4, nf=2),
        Size(model="nfet_01v8", w=2, l=8, nf=2),
    )
    bias = surround(
        inverter_stack.amplifier(p), Needs(Buffer(0.25e-6, inputs, load), 0.08, 0.06, False)
    )
    _add_differential(bias, "g1+", p.replace(input_f=p.input_f / 2))
    for path in "23":
        level, low = f"bias{path}", path == "3"
        for gate in halves(f"g{path}+"):
            add_switch(bias.c, bias.family, f"m{gate}_short", gate, level, SHORTING, level, low)
        bias.c.mirror(*halves(f"mg{path}+_short"))
    return bias.c


def with_chopping(p: chopper.AmplifierParams, surround: Surround = around) -> Circuit:
    """The chopper amplifier. It biases itself, so settling bridges its own pseudo-resistors."""
    trims, volts, outputs = [BOOST] * bool(p.boost), chopper.OUTPUT_V, inner("vout+")
    boost = max(p.boost - DEFAULT_BOOST_F / chopper.boost_farads(p), 0)
    inputs, load = (
        Size(model="pfet_01v8_lvt", w=64, l=3),
        Size(model="nfet_01v8_lvt", w=16, l=20, nf=2),
    )
    needs = Needs(Buffer(2e-6, inputs, load), 0.5e-3, 1.5e-3, False, trims=trims, level_v=volts)
    bias = surround(chopper.amplifier(p.replace(boost=boost)), needs)
    c, thin = bias.c, bias.family.signal
    switch = thin.switch.replace(w=0.42)
    for name, a, b in (("mh", "h+", outputs), ("mscm", "scm", "s+")):
        pair(c, f"{name}_short", switch, d=a, g=SHORTING, s=b)
    # A short across the first stage would store the input of that instant, and saturate it.
    for net, driven in (("i+", outputs), ("g+", "o+")):
        pair(c, f"m{net[0]}_fast", switch, d=net, g=SETTLING, s=f"fast_{net}")
        for fast, far in zip(halves(f"fast_{net}"), halves(driven), strict=True):
            resistor(c, f"r{fast}", fast, far, _FAST_SERVO_S / p.integrator_f)
            c.expected[fast] = c.expected[far]
            c.capacitor(f"c{fast}", fast, "vss", _BALLAST_F)
        for kind in "rc":
            c.mirror(*halves(f"{kind}fast_{net}"))
    if p.lower_corner_hz:
        with c.island():
            add_corner_steps(bias)
    if trims:
        add_chopper(c, "strim", "vout+", "trim+", p.switch_n, p.switch_p)
        add_boost(c, thin, volts, "trim+", "a+", chopper.LEVEL)
    return c


def _add_differential(
    bias: Bias, gates: str, p: current_reuse.AmplifierParams | inverter_stack.AmplifierParams
) -> None:
    """Settle both summing nodes, and the net on which the outputs are averaged."""
    c, nets = bias.c, list(zip(halves(gates), halves("vout-"), strict=True))
    ohms = _first_step_ohms(p.input_f, p.gain_db, p.bandwidth_hz)
    add_biased_resistors(bias, [Path(net, "vref", out) for net, out in nets], ohms, p.reference_v)
    c.mirror(*(f"m{net}_short" for net, _ in nets))
    for _, out in nets:
        add_switch(c, bias.family, f"mcm_{out}", "cm", out, SHORTING, "vref")


def _first_step_ohms(input_f: float, gain_db: float, bandwidth_hz: float) -> float:
    return _BAND_RATIO * 10 ** (gain_db / 20) / (2 * math.pi * bandwidth_hz * input_f)


_COMMON = {
    "startup_s": Limit(high=0.25),
    "settle_s": Limit(high=0.25),
    "max_load_f": Limit(low=50e-12),
}


def _standalone(
    build: Callable[..., Circuit], limits: dict[str, Limit], stray_f: float = 0, rise: bool = True
) -> Standalone:
    """`limits` hold at every point. With `rise`, the noise must be little more than the core's."""
    quiet = {"noise_rise_pct": Limit(high=5)} if rise else {}
    return Standalone(build, _COMMON | limits | quiet, limits, stray_f)


_TRIMMED_FOLLOWER = {"zin_ohm": Limit(low=15e9), "zin_trimmed_ohm": Limit(low=3e9)}
_TRIMMED_CHOPPER = {
    "noise_lfp_vrms": Limit(high=1e-6),
    "zin_ohm": Limit(low=150e6),
    "zin_trimmed_ohm": Limit(low=958e6),
}
#: A protected pin leads to a pad, so only the trimmed impedance counts. Its diodes are picofarads
#: that the guard drives late, which peaks behind a megohm. And a chip has one more buffer.
_PROTECTED_FOLLOWER = {
    "zin_ohm": Limit(),
    "peaking_db": Limit(high=8),
    "noise_rise_pct": Limit(high=12),
}


def _follower(noise_v_rthz: float, rise: bool) -> Standalone:
    limits = {"noise_v_rthz": Limit(high=noise_v_rthz), **_TRIMMED_FOLLOWER}
    return replace(_standalone(follower, limits, 2e-12, rise), protected_limits=_PROTECTED_FOLLOWER)


#: By the name of the preset.
CHANNELS = {
    "lcn": _follower(250e-9, rise=True),
    "lcn-low-noise": _follower(30e-9, rise=False),
    "capacitive-feedback": _standalone(
        with_capacitive_feedback, {"noise_band_vrms": Limit(high=2.6e-6)}
    ),
    "current-reuse": _standalone(
        with_current_reuse,
        {
            "noise_band_vrms": Limit(high=6e-6),
            "zin_ohm": Limit(low=2e9),
            "zin_trimmed_ohm": Limit(low=10e9),
        },
        0.5e-12,
    ),
    "inverter-stack": _standalone(with_inverter_stack, {"noise_band_vrms": Limit(high=8e-6)}),
    "chopper": replace(_standalone(with_chopping, _TRIMMED_CHOPPER), clocked=True),
}
