"""Zhou and Warr's experiment as a chip: five variants of `lcn`, each with its measuring circuit.

    neuroamp tapeout examples/zhou_warr.toml --target caravan -o zhou_warr

One generator on `bench_in` drives all five, each through 10 MΩ of its own. Read `diff_NAME` with
`bench_short` low and then high. The impedance is 20 × 10 MΩ × `out_NAME` over the change.
"""

from dataclasses import replace

import neuroamp
from neuroamp import Circuit, Limit, Metric, Params, Preset, Reading, Role, Testbench, bench

LCN = neuroamp.presets()["lcn"]
VARIANTS = {name.lower(): changes for name, changes in LCN.ladder.items()}
#: The gain of the measuring circuit that `instrumented` adds, and its series resistor.
BENCH_GAIN, SERIES_OHMS = 20, 10e6


def experiment(p: Params) -> Circuit:
    """The five variants, and one cell that draws the reference current out of each."""
    chip = Circuit("zhou_warr")
    for name, changes in VARIANTS.items():
        c = neuroamp.instrumented(LCN.build(p.replace(**changes)))
        c.name = f"lcn_{name}"
        own = {"bench_vout": f"out_{name}", "bench_diff": f"diff_{name}", "ibias": f"ibias_{name}"}
        nets = {net: own.get(net, net) for net in c.pins}
        chip.place(c, name, nets)
        chip.expose(*(nets[pin.name] for pin in c.pins.values() if pin.role != Role.BIAS))
    bias = neuroamp.bias_cell("zhou_warr_bias", p.supply_v, p.bias_a, list(VARIANTS))
    chip.place(bias, "", {net: net for net in bias.pins})
    return neuroamp.protected(chip)


@bench
def impedances(tb: Testbench) -> Reading:
    """Each variant's input impedance, as the lab works it out from the pins."""
    high = tb.dut.supply_v
    pins = (pin.replace(value=high) if pin.name == "bench_short" else pin for pin in tb.dut.pins)
    shorted = Testbench(replace(tb.dut, pins=tuple(pins)), tb.conditions, tb.point, tag="shorted")
    (first,) = tb.run(tb.deck("readings"), "ac lin 1 1k 1k")
    (second,) = shorted.run(shorted.deck("readings"), "ac lin 1 1k 1k")
    reading, scale = Reading(), BENCH_GAIN * SERIES_OHMS
    for name in VARIANTS:
        change = second[f"diff_{name}"][0] - first[f"diff_{name}"][0]
        ohms = abs(scale * first[f"out_{name}"][0] / change)
        label, method = f"Impedance of {name.upper()} at 1 kHz", "two readings, from bench_in"
        reading.metrics[f"zin_{name}_ohm"] = Metric(ohms, "Ω", label, method)
    return reading


PRESET = Preset(
    name="zhou_warr",
    summary="Five variants of a guarded follower, each with a circuit that measures its impedance",
    build=experiment,
    params=LCN.params,
    conditions=LCN.conditions.replace(
        benches=("power", "gain", "zhou_warr:impedances"), loops=(), load_f=20e-12
    ),
    limits={"zin_pr_ohm": Limit(high=10e9), "zin_bns_ohm": Limit(low=42e9)},
    citation=LCN.citation,
)
