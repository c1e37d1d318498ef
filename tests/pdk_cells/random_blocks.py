"""Seeded random blocks over the cells' whole range, and random circuits made of them."""

import math
import random
from typing import get_args

from pdk_cells.parts.dac_array import DacArray
from pdk_cells.parts.groups import (
    BipolarArray,
    CapArray,
    FetChain,
    FetGroup,
    ResistorArray,
    block_nets,
)
from pdk_cells.parts.primitives import Capacitor, Diode, Fet, PseudoResistor, Resistor
from pdk_cells.parts.special import Bipolar, Combs, MetalResistor, Varactor
from pdk_cells.sky130.devices import FETS, BipolarName, ResistorName, VaractorName
from topologies.circuit import Circuit, Role


def spread(rng, low, high):
    """A length on the 5 nm grid, even on a log scale, and often at an end of its range."""
    value = rng.choice([low, high, *[math.exp(rng.uniform(math.log(low), math.log(high)))] * 6])
    return round(round(value / 0.005) * 0.005, 3)


def fet_group(rng):
    model = rng.choice(list(FETS))
    n_type = FETS[model].polarity == "n"
    deep = "vdd" if n_type and rng.random() < 0.3 else None
    bulk = "vss" if n_type and not deep else "well"
    width, count = spread(rng, 0.42, 20), rng.choice([1, 1, 2, 2, 2, 3])
    shared = {
        "model": model,
        "l": spread(rng, FETS[model].min_length, 20),
        "stack": rng.choice([1, 1, 1, 2, 3, 5]),
        "b": bulk,
        "deep_well": deep,
    }
    source, fingers, fets = rng.choice([bulk, "s", None]), rng.choice([1, 2, 3, 4, 8, 12]), []
    for i in range(count):
        nf = fingers * rng.choice([1, 1, 1, 2])
        gate = rng.choice(["g0", f"g{i % 2}", f"g{i % 2}"])
        drain = gate if i == 0 and rng.random() < 0.25 else f"d{i}"
        nets = {"d": drain, "g": gate, "s": source or f"s{i}"}
        fets.append(Fet(name=f"m{i}", w=width * nf, nf=nf, **nets, **shared))
    pattern = rng.choice(["common_centroid", "interdigitated"])
    return FetGroup(name="m", fets=tuple(fets), pattern=pattern, dummies=rng.randrange(3))


def cap_array(rng):
    count, stacked = rng.choice([1, 1, 2, 2, 3, 4]), rng.random() < 0.3
    least = 4 if stacked or count > 2 else 2
    size = {"w": spread(rng, least, 30), "l": spread(rng, least, 30), "stacked": stacked}
    dummy = "guard" if rng.random() < (0.7 if count > 1 else 0.3) else None
    size["upper"] = count == 1 and not (stacked or dummy) and rng.random() < 0.4
    tops = ["t"] if dummy or stacked else ["t", "u"]
    capacitors = tuple(
        Capacitor(
            name=f"c{i}", top=rng.choice(tops), bottom=f"b{i}", units=rng.randint(1, 7), **size
        )
        for i in range(count)
    )
    return CapArray(name="c", capacitors=capacitors, dummy=dummy)


def pseudo_resistor(rng):
    kind = rng.choice(["back_to_back", "mos_bipolar", "tunable"])
    model = rng.choice([name for name in FETS if FETS[name].polarity == "p"])
    return PseudoResistor(
        name="p",
        a="a",
        b="b",
        kind=kind,
        model=model,
        w=spread(rng, 0.42, 100),
        l=spread(rng, FETS[model].min_length, 20),
        devices=rng.choice([1, 2, 3] if kind == "mos_bipolar" else [2, 2, 4, 12]),
        tune="tune" if kind == "tunable" else None,
        well=rng.choice([None, None, "guard"]),
    )


def resistor(rng):
    return resistor_array(rng, 1).resistors[0]


def resistor_array(rng, count=None):
    model = rng.choice([*get_args(ResistorName), "res_xhigh_po", "res_high_po"])
    in_nwell = "_pd" in model or ("_po" in model and rng.random() < 0.2)
    same = {"model": model, "w": spread(rng, 0.35, 5.73), "in_nwell": in_nwell}
    same["body"] = "vdd" if in_nwell else "vss"
    unit, parts = spread(rng, 0.66, 100 if "_po" in model else 20), []
    for i in range(count or rng.choice([2, 2, 3, 4, 9])):
        segments = rng.choice([1, 2, 3, 8] if "_po" in model else [1, 2])
        length = segments * (unit if rng.random() < 0.8 else spread(rng, 1, 20))
        ends = {"a": f"n{rng.randint(0, i)}", "b": f"n{i + 1}"}
        parts.append(Resistor(name=f"r{i}", l=length, segments=segments, **ends, **same))
    return ResistorArray(name="r", resistors=tuple(parts))


def fet_chain(rng):
    model = rng.choice([name for name in FETS if FETS[name].min_length <= 0.6])
    bulk = "vss" if FETS[model].polarity == "n" else "vdd"
    width, length = spread(rng, 0.42, 3), spread(rng, FETS[model].min_length, 0.6)
    fets, end = [], rng.choice([bulk, "first"])
    for i in range(rng.randint(1, 6)):
        nf, other = rng.choice([1, 1, 1, 2, 3]), rng.choice([bulk, f"n{i}", f"n{i}"])
        size = {"model": model, "w": width * nf, "l": length, "nf": nf, "b": bulk}
        fets.append(Fet(name=f"m{i}", s=end, d=other, g=f"g{i}", **size))
        end = other if nf % 2 else end
    return FetChain(name="chain", fets=tuple(fets))


def varactor(rng):
    size = {"w": spread(rng, 1, 20), "l": spread(rng, 0.18, 20), "units": rng.choice([1, 2, 7])}
    model = rng.choice(get_args(VaractorName))
    return Varactor(name="v", model=model, gate="g", well="well", substrate="vss", **size)


def metal_resistor(rng):
    size = {"w": spread(rng, 0.3, 5), "l": spread(rng, 0.1, 20)}
    return MetalResistor(name="r", model=f"res_generic_m{rng.randint(1, 4)}", a="a", b="b", **size)


def dac_array(rng):
    size, ring = {"w": spread(rng, 1, 8), "l": spread(rng, 1, 8)}, rng.choice(["vss", "vss", None])
    sides = ("top", "bottom")[:: rng.choice([1, -1])]
    plates = (
        Capacitor(
            name=f"c{i}",
            units=rng.choice([1, 1, 2, 3, 8, 16]),
            **size,
            **dict(zip(sides, ("t", f"b{i}"), strict=True)),
        )
        for i in range(rng.choice([2, 4, 7, 20]))
    )
    return DacArray(
        name="c", capacitors=tuple(plates), ring=ring, dummies=bool(ring) and rng.random() < 0.5
    )


def combs(rng):
    farads, overlap = spread(rng, 1, 300) * 1e-15, rng.choice([0, 1, 1.5, rng.uniform(0, 1.5)])
    return Combs(name="c", a="a", b="b", farads=farads, overlap=overlap)


def bipolar_array(rng):
    model, parts = rng.choice(get_args(BipolarName)), []
    for i in range(rng.randint(1, 3)):
        nets = {"c": "vss" if model.startswith("pnp") else f"c{i}", "b": "b", "e": f"e{i}"}
        units = rng.choice([1, 2, 8])
        parts.append(Bipolar(name=f"q{i}", model=model, units=units, substrate="vss", **nets))
    return BipolarArray(name="q", bipolars=tuple(parts))


def diode(rng):
    junction, volts = rng.choice(["pw2nd", "pd2nw"]), rng.choice(["05v5", "11v0"])
    deep = "vdd" if junction == "pw2nd" and rng.random() < 0.4 else None
    return Diode(
        name="d",
        model=f"diode_{junction}_{volts}",
        anode="a" if deep or junction == "pd2nw" else "vss",
        cathode="k",
        w=spread(rng, 0.42, 20),
        l=spread(rng, 0.42, 100),
        deep_well=deep,
    )


#: The kinds of block that can stand alone, and those that leave some wiring to the router.
KINDS = {f.__name__: f for f in (fet_group, cap_array, pseudo_resistor, resistor, diode)}
UNWIRED = {
    f.__name__: f
    for f in (resistor_array, fet_chain, varactor, metal_resistor, combs, dac_array, bipolar_array)
}


def random_block(kind, seed):
    """A block, and guards for some of its signal nets half of the time."""
    rng = random.Random(f"{kind} {seed}")
    block = KINDS[kind](rng)
    signals = [net for net in block_nets(block) if net not in ("vss", "vdd", "well", "guard")]
    if kind == "fet_group" and rng.random() < 0.7:
        signals = [net for net in signals if net.startswith("g")]
    if kind == "cap_array" and not block.dummy and (block.interleaved or block.capacitors[0].upper):
        signals = []
    guarded = rng.sample(signals, min(rng.choice([0, 0, 1, 2]), len(signals)))
    return block, dict.fromkeys(guarded, "guard")


def random_circuit(seed, devices=None):
    """A circuit of 5 to 60 devices of all kinds, wired at random, with no hints."""
    rng = random.Random(seed)
    devices = devices or rng.randint(5, 60)
    circuit = Circuit(f"random{seed}")
    nets = [f"n{i}" for i in range(max(3, devices * 2 // 3))]
    for i in range(devices):
        a, b, c = rng.sample(nets, 3)
        kind = rng.random()
        if kind < 0.8:
            model = rng.choice(list(FETS))
            rail = "vss" if FETS[model].polarity == "n" else "vdd"
            source = rng.choice([rail, c])
            bulk = source if rng.random() < 0.1 else rail
            size = {"w": spread(rng, 0.42, 40), "l": spread(rng, FETS[model].min_length, 8)}
            circuit.fet(f"m{i}", model, a, b, source, bulk, **size)
        elif kind < 0.9:
            circuit.capacitor(f"c{i}", a, b, rng.uniform(10e-15, 2e-12))
        else:
            circuit.resistor(f"r{i}", a, b, "vss", rng.uniform(1e4, 2e6))
    used = circuit.nets
    circuit.pin("vdd", Role.SUPPLY, 1.8)
    circuit.pin("vss", Role.GROUND, 0)
    for net in [net for net in nets if net in used][:4]:
        circuit.pin(net)
    return circuit
