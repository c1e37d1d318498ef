"""Circuits of any number of devices, flat and with their intent found."""

from topologies.circuit import Circuit, Role
from topologies.imported.discovery import discover


def framed(name="test"):
    c = Circuit(name)
    c.pin("vdd", Role.SUPPLY, 1.8)
    c.pin("vss", Role.GROUND)
    return c


def inverters(devices):
    c = framed("inverters")
    for i in range(devices // 2):
        c.fet(f"n{i}", "nfet_01v8", f"y{i + 1}", f"y{i}", "vss", "vss", w=2, l=0.5, nf=2)
        c.fet(f"p{i}", "pfet_01v8", f"y{i + 1}", f"y{i}", "vdd", "vdd", w=4, l=0.5, nf=2)
    c.pin("y0")
    c.pin(f"y{devices // 2}")
    discover(c)
    return c


def otas(devices):
    c = framed("otas")
    for i in range(devices // 5):
        x, tail, out = f"x{i}", f"t{i}", f"y{i + 1}"
        for side, drain, gate in (("a", x, f"y{i}"), ("b", out, "ref")):
            c.fet(f"m{i}{side}", "nfet_01v8_lvt", drain, gate, tail, "vss", w=16, l=1, nf=4)
            c.fet(f"l{i}{side}", "pfet_01v8", drain, x, "vdd", "vdd", w=8, l=2, nf=4)
        c.fet(f"s{i}", "nfet_01v8", tail, "bias", "vss", "vss", w=8, l=2, nf=4)
    for pin in ("y0", "ref", "bias", f"y{devices // 5}"):
        c.pin(pin)
    discover(c)
    return c
