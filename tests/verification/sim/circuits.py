"""Small circuits, most with answers in closed form, and the uncut library as their referee."""

import subprocess
import tempfile
from pathlib import Path

from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.sky130.paths import combined_models
from topologies.circuit import Circuit, Pin, Role
from topologies.conditions import Conditions
from verification.sim.dut import Dut
from verification.sim.ngspice import read_raw
from verification.sweep.characterise import characterise

ROLES = {
    "vss": (Role.GROUND, None),
    "vin": (Role.INPUT, 0.0),
    "vinn": (Role.INPUT_N, 0.0),
    "out": (Role.OUTPUT, None),
    "outn": (Role.OUTPUT_N, None),
    "vdd": (Role.SUPPLY, 2.0),
}


def ideal(*lines, expected=None, **pins):
    """Lines such as `R a b 1e3` or `G a b c d 1e-3 [limit]`. Nets named in ROLES are pins."""
    elements = []
    for i, line in enumerate(lines):
        if isinstance(line, str):
            kind, *words = line.split()
            count = 4 if kind == "G" else 2
            params = dict(zip(("value", "limit"), map(float, words[count:]), strict=False))
            line = Element(f"e{i}", kind, tuple(words[:count]), params)
        elements.append(line)
    nets = {net for element in elements for net in element.nodes} | {"vss"}
    roles = {net: role for net, role in (ROLES | pins).items() if net in nets}
    made = tuple(Pin(name=net, role=role, value=value) for net, (role, value) in roles.items())
    return Dut(Netlist("ideal", tuple(roles), tuple(elements)), made, expected or {})


def fet(name, model, nodes, w=1.0, l=1.0, **more):
    """A MOSFET with a junction on each side of each finger."""
    junctions = {"ad": 0.29 * w, "as": 0.29 * w, "pd": 2 * w + 0.58, "ps": 2 * w + 0.58}
    return Element(name, model, tuple(nodes.split()), {"w": w, "l": l, **junctions, **more})


def read(dut, *benches, **conditions):
    (result,) = characterise(dut, Conditions(**conditions), benches=benches)
    return result


def neutralised_buffer():
    """A 39-transistor buffer with loop-controlled neutralisation and three pseudo-resistors."""
    p, n = "pfet_g5v0d10v5", "nfet_g5v0d10v5"
    amp = Circuit("amp")
    for pin in ("inp", "inn", "out", "bias", "vdd", "vss"):
        amp.pin(pin)
    amp.fet("tail", p, "t", "bias", "vdd", "vdd", w=20, l=2, nf=2, stack=2)
    amp.fet("m1", p, "x", "inn", "t", "t", w=400, l=0.5, nf=40, stack=2)
    amp.fet("m2", p, "y", "inp", "t", "t", w=400, l=0.5, nf=40, stack=2)
    amp.fet("m3", n, "x", "x", "vss", "vss", w=2, l=20, stack=2)
    amp.fet("m4", n, "y", "x", "vss", "vss", w=2, l=20, stack=2)
    amp.fet("m5", n, "out", "y", "vss", "vss", w=1, l=10, stack=2)
    amp.fet("m6", p, "out", "bias", "vdd", "vdd", w=10, l=2, stack=2)
    amp.capacitor("cm", "y", "z", 1e-12)
    amp.resistor("rz", "z", "out", "vss", 1.5e6, segments=4)
    c = Circuit("buffer")
    c.pin("vdd", Role.SUPPLY, 3.3)
    c.pin("vss", Role.GROUND)
    c.pin("vref", Role.REFERENCE, 1.65)
    c.pin("bias", Role.BIAS, -135e-9)
    c.pin("vin", Role.INPUT, 1.65)
    c.pin("out", Role.OUTPUT)
    c.fet("mb", p, "bias", "bias", "vdd", "vdd", w=10, l=2, stack=2)
    rails = {"bias": "bias", "vdd": "vdd", "vss": "vss"}
    c.include(amp, "a1", inp="vin", inn="vf", out="vneu", **rails)
    c.include(amp, "a2", inp="vf", inn="out", out="out", **rails)
    c.capacitor("cn", "vf", "vneu", 360e-15)
    c.capacitor("cnf", "vin", "vneu", 170e-15)
    c.capacitor("cb", "vb", "out", 1.33e-12)
    for name, a, b in (("p3", "vneu", "vf"), ("p1", "vin", "vb"), ("p2", "vb", "vref")):
        c.pseudo_resistor(name, a, b, w=20, l=0.5)
    c.expected.update(vf=1.65, vneu=1.65, out=1.65, vb=1.65)
    return c


def on_full_library(tb, *analyses, guess=None):
    """The bench's circuit as plain subcircuit calls on the whole library, with its own options."""
    deck = tb.deck("full", nodesets=tb.guess if guess is None else guess)
    deck.devices = []
    deck.options = {"gmin": 1e-16, "pivtol": 1e-25, "reltol": 1e-4, "temp": tb.celsius}
    calls = [element.renamed(tb.dut.nodes).spice() for element in tb.dut.netlist.elements]
    deck.models = "\n".join([f".lib models/sky130.lib.spice {tb.point.corner}", *calls])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "models").symlink_to(combined_models())
        Path(folder, ".spiceinit").write_text("set ngbehavior=hsa\nset ng_nomodcheck\n")
        Path(folder, "full.cir").write_text(deck.text(analyses))
        subprocess.run(["ngspice", "-b", "full.cir"], cwd=folder, capture_output=True, check=True)
        return read_raw(Path(folder, "full.raw").read_bytes())
