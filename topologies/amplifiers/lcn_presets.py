"""The front end at the paper's power, and at the paper's noise. No amplifier can have both."""

from dataclasses import replace

from topologies.amplifiers.lcn import THIN_OXIDE_V, LcnParams, front_end
from topologies.blocks.devices import THICK_N, THICK_P
from topologies.blocks.sizes import Size
from topologies.channel.assembly import GUARD
from topologies.channel.bias import Bias
from topologies.channel.buffers import Buffer
from topologies.channel.declaration import QUIET, Channel
from topologies.channel.trims import (
    NEUTRALISATION,
    add_neutralisation,
)
from topologies.circuit import Circuit
from topologies.conditions import Conditions, Loop
from topologies.electrodes import ELECTRODES, Electrode
from topologies.preset import Limit, Preset
from topologies.register import TrimField

#: The least Cneu,f that can cancel picofarads, F.
_NEUTRALISING_F = 1.2e-12
#: The op-amps' second stages then get this many times the current. The resistor of their zero
#: stays, and its lead damps the peak that the guard makes behind a megohm.
_DRIVE = 3
#: Behind a pin's diodes, the bias and the resistor of the zero are so many times their values.
_PROTECTED_BIAS, _PROTECTED_ZERO = 1.4, 0.75
#: The buffers' input pair there. At this length it loses a fifth as much of the signal.
_PROTECTED_PAIR = Size(model=THICK_P, w=50, l=4)


def _in_a_channel(p: LcnParams) -> LcnParams:
    """The parameters with which the loop can cancel a lead's picofarads."""
    larger = max(_NEUTRALISING_F / p.neutralising_f, 1)
    margin_f = min(larger * p.margin_f, 1e-12)
    p = p.replace(neutralising_f=larger * p.neutralising_f, margin_f=margin_f)
    if larger > 1:  # the op-amps drive that much more
        p = p.replace(output_ratio=min(_DRIVE * p.output_ratio, 64), driver=p.driver.times(_DRIVE))
    return p


def _core(p: LcnParams) -> Circuit:
    return front_end(_in_a_channel(p))


def _buffer(p: LcnParams) -> Buffer:
    if p.supply_v > THIN_OXIDE_V:
        return Buffer(6e-6, Size(model=THICK_P, w=80, l=2), Size(model=THICK_N, w=4, l=20, nf=2))
    load = Size(model="nfet_01v8_lvt", w=80, l=20, nf=4)
    # A shorter pair has too little gain to keep the channel within 0.1 dB on a low supply.
    return Buffer(50e-6, Size(model=THICK_P, w=1200, l=3, nf=60), load)


def _with_protected(channel: Channel) -> Channel:
    """The guard must drive the picofarads of the input's diodes.

    Its lag is then a conductance that no trim takes away, so the core is made faster. With all of
    its resistor's lead, that would ring at megahertz. In a chip the signal passes two buffers.
    """

    def core(p: LcnParams) -> Circuit:
        amperes, ohms = min(_PROTECTED_BIAS * p.bias_a, 1e-5), _PROTECTED_ZERO * p.zero_ohm
        return _core(p.replace(bias_a=amperes, zero_ohm=max(ohms, 2e3)))

    def buffer(p: LcnParams) -> Buffer:
        lone = _buffer(p)
        return replace(lone, pair=_PROTECTED_PAIR) if p.supply_v > THIN_OXIDE_V else lone

    return replace(channel, protected=replace(channel, core=core, buffer=buffer))


def _trims(p: LcnParams) -> list[TrimField]:
    return [NEUTRALISATION] if p.neutralisation == "loop" else []


def _add_trim(bias: Bias, p: LcnParams) -> None:
    """Half of whatever loads `vf` is taken from the input."""
    c, p = bias.c, _in_a_channel(p)
    if p.neutralisation == "loop":
        add_neutralisation(c, bias.family, "vf", GUARD, 1 / (2 + p.margin_f / p.neutralising_f))
        c.match("mvf_short", "mbank", dummies=0)


def _channel(limits: dict[str, Limit]) -> Channel:
    return Channel(
        shorting_s=8e-3,
        settling_s=2e-3,
        ratiometric=True,
        core=_core,
        buffer=_buffer,
        trims=_trims,
        extras=_add_trim,
        stray_f=2e-12,
        limits={"zin_ohm": Limit(low=15e9), "zin_trimmed_ohm": Limit(low=3e9), **limits},
        # A protected pin leads to a pad, so only the trimmed impedance counts. Its diodes are
        # picofarads that the guard drives late, which peaks behind a megohm. And a chip has one
        # more buffer.
        protected_limits={
            "zin_ohm": Limit(),
            "peaking_db": Limit(high=8),
            "noise_rise_pct": Limit(high=12),
        },
    )


_CONDITIONS = Conditions(
    temperature_c=37,
    noise_band_hz=(1, 10e3),
    load_f=0.25e-12,
    overload_v=1.6,
    electrodes=(
        *ELECTRODES.values(),
        Electrode(name="10_megohm", series_ohm=10e6),
        Electrode(name="1_pf", series_ohm=1e3, farads=1e-12),
        Electrode(name="100_pf", series_ohm=1e3, farads=100e-12),
    ),
    loops=(
        Loop(name="a1", gates=("vf",), touching=("a1_tail",)),
        Loop(name="a2", gates=("vout",), touching=("a2_tail",)),
    ),
)

LCN = Preset(
    name="lcn",
    summary="Unity-gain front end with a driven shield and loop-controlled neutralisation",
    build=front_end,
    params=LcnParams(),
    conditions=_CONDITIONS,
    limits={
        "gain_db": Limit(-0.1, 0.1),
        "zin_ohm": Limit(low=42e9),
        "power_w": Limit(high=3.1e-6),
        "peaking_db": Limit(high=3),
        "area_mm2": Limit(high=0.021),
    },
    corner_limits={
        "gain_db": Limit(-0.1, 0.1),
        "zin_ohm": Limit(low=30e9),
        "peaking_db": Limit(high=3),
    },
    channel=_with_protected(_channel({"noise_v_rthz": Limit(high=250e-9), **QUIET})),
    usual_noise_limits={"noise_v_rthz": Limit(high=220e-9)},
    paper={
        "zin_ohm": Limit(low=42e9),
        "power_w": Limit(high=3.1e-6),
        "noise_v_rthz": Limit(high=18.2e-9),
        "loop_a2_gain_db": Limit(low=75),
        "area_mm2": Limit(high=0.042),
    },
    citation=(
        "Zhou and Warr, A high input impedance low noise integrated front-end amplifier for neural "
        "monitoring, IEEE TBioCAS, 2016"
    ),
    ladder={
        "PR": {"bootstrap": False, "shield": False, "neutralisation": "none"},
        "B": {"bootstrap": True, "shield": False, "neutralisation": "none"},
        "BS": {"bootstrap": True, "shield": True, "neutralisation": "none"},
        "BN": {"bootstrap": True, "shield": False, "neutralisation": "loop"},
        "BNS": {"bootstrap": True, "shield": True, "neutralisation": "loop"},
    },
    paper_ladder={"PR": 3.2e9, "B": 3.4e9, "BS": 4.1e9, "BN": 16.6e9, "BNS": 42e9},
)

LCN_LOW_NOISE = replace(
    LCN,
    name="lcn-low-noise",
    summary="The same front end at its paper's noise, on the current that this takes",
    top_cell="lcn_low_noise",
    channel=_channel({"noise_v_rthz": Limit(high=30e-9)}),
    params=LcnParams(
        supply_v=1.8,
        reference_share=0.27,
        bias_a=0.9e-6,
        tail_ratio=44,
        output_ratio=18,
        miller_f=26e-12,
        zero_ohm=8.6e3,
        lead_ohm=3.5e3,
        # The mirror and the driver rest low and alike, to leave the cascodes room at the corner fs.
        degeneration_ohm=7e3,
        neutralising_f=1.8e-12,
        margin_f=230e-15,
        fixed_f=60e-15,
        cascoded=True,
        input={"w": 2400, "l": 1.5, "nf": 120},
        cascode={"model": "pfet_01v8_lvt", "w": 40, "l": 1, "nf": 2},
        load={"model": "nfet_01v8_lvt", "w": 320, "l": 2, "nf": 16, "stack": 1},
        driver={"model": "nfet_01v8_lvt", "w": 12, "l": 1.5, "stack": 1},
        bias={"model": "pfet_01v8_hvt", "w": 16, "l": 1.5},
    ),
    limits={
        "gain_db": Limit(-0.1, 0.1),
        "zin_ohm": Limit(low=42e9),
        "noise_v_rthz": Limit(high=18.2e-9),
        "peaking_db": Limit(high=20),
    },
    corner_limits={
        "gain_db": Limit(-0.1, 0.1),
        "zin_ohm": Limit(low=20e9),
        "noise_v_rthz": Limit(high=19.5e-9),
        "peaking_db": Limit(high=20),
    },
)
