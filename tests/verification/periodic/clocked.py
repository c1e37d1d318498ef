"""Small clocked circuits with answers in closed form: real switches around ideal parts."""

from dataclasses import replace

import numpy as np

from pdk_cells.parts.netlist import Element
from topologies.blocks.chopping import add_clock_driver
from topologies.blocks.sizes import Size
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from verification.periodic.system import PeriodicSystem
from verification.sim.dut import Dut
from verification.sim.testbench import Testbench

CLOCK_HZ = 25e3
KT = 1.380649e-23 * 300.15
N, P = Size(model="nfet_01v8", w=1, l=0.5), Size(model="pfet_01v8", w=2, l=0.5)


def on_bench(switches, lines, *, differential, driver=False, **conditions):
    """Switches are `a b phase`; lines are `R a b ohms`, `C a b farads`, `G a b c d gm [amps]`."""
    c = Circuit("clocked")
    c.pin("vss", Role.GROUND)
    c.pin("vdd", Role.SUPPLY, 1.8)
    c.pin("clk", Role.CLOCK, CLOCK_HZ)
    c.pin("inp", Role.INPUT, 0)
    c.pin("outp", Role.OUTPUT)
    if differential:
        c.pin("inn", Role.INPUT_N, 0)
        c.pin("outn", Role.OUTPUT_N)
    if driver:
        add_clock_driver(c, "clk", N, P, 2.0)
    else:
        lines = [*lines, "G ph1 vss vss clk 1e-3", "R ph1 vss 1e3"]
        lines += ["G ph2 vss clk vdd 1e-3", "R ph2 vss 1e3"]
    for i, switch in enumerate(switches):
        a, b, phase = switch.split()
        c.fet(f"switch{i}", "nfet_01v8", a, f"ph{phase}", b, "vss", w=1, l=0.15)
    netlist, ideal = c.netlist(), []
    for i, line in enumerate(lines):
        kind, *words = line.split()
        count = 4 if kind == "G" else 2
        values = dict(zip(("value", "limit"), map(float, words[count:]), strict=False))
        ideal.append(Element(f"e{i}", kind, tuple(words[:count]), values))
    netlist = replace(netlist, elements=(*netlist.elements, *ideal))
    return Testbench(Dut.of(c, netlist), Conditions(**{"gain_hz": 10, "zin_hz": 10} | conditions))


def chopper(a, b):
    return [f"{a}p {b}p 1", f"{a}n {b}n 1", f"{a}p {b}n 2", f"{a}n {b}p 2"]


#: The chopped stage's load on each side, and its gain.
OHMS, GAIN = 1e6, 10


def chopped_stage(farads, more=(), **conditions):
    """Chopper, a stage with one pole, a buffer, chopper."""
    lines = [f"G yn yp xp xn {GAIN / OHMS / 2}", *more]
    for side in "pn":
        lines += [f"R y{side} vss {OHMS}", f"C y{side} vss {farads}"]
        lines += [f"G vss z{side} y{side} vss 1e-3", f"R z{side} vss 1e3"]
    switches = chopper("in", "x") + chopper("z", "out")
    return on_bench(switches, lines, differential=True, **conditions)


def switched_capacitor(farads, more=(), **conditions):
    """A switched capacitor from the input to the output, which has 200 pF on it."""
    lines = [f"C x vss {farads}", "C outp vss 200e-12", *more]
    switches = ["inp x 1", "x outp 2"]
    return on_bench(switches, lines, differential=False, driver=True, **conditions)


def system_of(times, free, matrices):
    """The periodic system whose G and C at the k-th time are `matrices(k)`."""
    entries = np.array([g + 1j * c for g, c in map(matrices, range(len(times)))])
    size = entries.shape[1]
    return PeriodicSystem(times, free, size, np.arange(size**2), entries.reshape(len(times), -1))
