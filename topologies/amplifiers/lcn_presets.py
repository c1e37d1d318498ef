"""The front end at the paper's power, and at the paper's noise. No amplifier can have both."""

from dataclasses import replace

from topologies.amplifiers.lcn import LcnParams, front_end
from topologies.conditions import ELECTRODES, Conditions, Electrode, Loop
from topologies.preset import Limit, Preset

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
    params=LcnParams(
        supply_v=1.8,
        reference_share=0.27,
        bias_a=0.9e-6,
        tail_ratio=36,
        output_ratio=18,
        miller_f=26e-12,
        zero_ohm=9.8e3,
        degeneration_ohm=17e3,
        neutralising_f=1.8e-12,
        margin_f=230e-15,
        fixed_f=60e-15,
        cascoded=True,
        input={"w": 2400, "l": 1.5, "nf": 120},
        cascode={"model": "pfet_01v8_lvt", "w": 40, "l": 1, "nf": 2},
        load={"model": "nfet_01v8_lvt", "w": 320, "l": 2, "nf": 16, "stack": 1},
        driver={"model": "nfet_01v8", "w": 12, "l": 1.5, "stack": 1},
        bias={"model": "pfet_01v8_hvt", "w": 10, "l": 1.5},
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
