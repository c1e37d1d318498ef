"""Zhou and Warr's experiment as a chip: five variants of `lcn`, each with its measuring circuit.

    neuroamp tapeout examples/zhou_warr.toml --target caravan -o zhou_warr

One generator on `bench_in` drives all five, each through 10 MΩ of its own. Read `diff_NAME` with
`bench_short` low and then high. The impedance is 20 × 10 MΩ × `out_NAME` over the change.
"""

from dataclasses import replace

from topologies.amplifiers.lcn import LcnParams, front_end
from topologies.amplifiers.lcn_presets import LCN
from topologies.blocks.devices import Family
from topologies.channel.bias import add_cell, bias_for
from topologies.chip.pads import protected
from topologies.circuit import Circuit, Role
from topologies.preset import Limit, Preset
from topologies.shuttles import measurement
from topologies.shuttles.measurement import DIFFERENCE, DRIVE, SHORT
from verification.benches.bench import Metric, Reading, bench
from verification.sim.analyses import spot
from verification.sim.testbench import Testbench

VARIANTS = {name.lower(): changes for name, changes in LCN.ladder.items()}


def bias_cell(p: LcnParams) -> Circuit:
    """One constant-gm cell, which draws the reference current out of each variant."""
    c = Circuit("zhou_warr_bias")
    c.pin("vdd", Role.SUPPLY, p.supply_v)
    c.pin("vss", Role.GROUND)
    add_cell(bias := bias_for(c, Family.of(p.supply_v), p.bias_a))
    for name in VARIANTS:
        c.pin(f"ibias_{name}")
        bias.sink(f"m{name}", f"ibias_{name}", p.bias_a)
    return c


def experiment(p: LcnParams) -> Circuit:
    """The chip."""
    chip = Circuit("zhou_warr")
    for name, changes in VARIANTS.items():
        c = measurement.instrumented(front_end(p.replace(**changes)))
        c.name = f"lcn_{name}"
        own = {measurement.buffered("vout"): f"out_{name}", DIFFERENCE: f"diff_{name}"}
        nets = {net: own.get(net, net) for net in c.pins} | {"ibias": f"ibias_{name}"}
        chip.place(c, name, nets)
        chip.expose(*(nets[pin.name] for pin in c.pins.values() if pin.role != Role.BIAS))
    bias = bias_cell(p)
    chip.place(bias, "", {net: net for net in bias.pins})
    return protected(chip)


@bench
def impedances(tb: Testbench) -> Reading:
    """Each variant's input impedance, as the lab works it out from the pins."""
    pins = tuple(
        it.replace(value=tb.dut.supply_v) if it.name == SHORT else it for it in tb.dut.pins
    )
    shorted = Testbench(replace(tb.dut, pins=pins), tb.conditions, tb.point, tag="shorted")
    (first,), (second,) = (it.run(it.deck("readings"), spot(1e3)) for it in (tb, shorted))
    reading, scale = Reading(), measurement.BENCH_GAIN * measurement.SERIES_OHMS
    for name in VARIANTS:
        change = second[f"diff_{name}"][0] - first[f"diff_{name}"][0]
        ohms = abs(scale * first[f"out_{name}"][0] / change)
        label, method = f"Impedance of {name.upper()} at 1 kHz", f"two readings, from {DRIVE}"
        reading.metrics[f"zin_{name}_ohm"] = Metric(ohms, "Ω", label, method)
    return reading


PRESET = Preset(
    name="zhou_warr",
    summary="Five variants of a guarded follower, each with a circuit that measures its impedance",
    build=experiment,
    params=LcnParams(),
    conditions=LCN.conditions.replace(
        benches=("power", "gain", "zhou_warr:impedances"), loops=(), load_f=20e-12
    ),
    limits={"zin_pr_ohm": Limit(high=10e9), "zin_bns_ohm": Limit(low=42e9)},
    citation=LCN.citation,
)
