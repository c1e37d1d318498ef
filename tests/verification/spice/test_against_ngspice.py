"""Seeded random netlists, which ngspice and our reader must expand to the same circuit."""

import random
import re
import subprocess

import pytest
from pytest import approx

from verification.spice import read_spice

COMMENTS = ["", "", " $wide", " $ a=1", " ; b = 2", " // c", "\n* a line", "\n\n", "\n$ a line"]


class Writer:
    """Resistors in nested subcircuits, with values from every kind of formula."""

    def __init__(self, seed):
        self.rng = random.Random(seed)

    def formula(self, names, depth=2):
        rng = self.rng
        if not depth:
            return rng.choice([*names, *names, "2", "0.5", "3e0", "1500m", ".004k"])
        a, b, c = (self.formula(names, rng.randrange(depth)) for _ in range(3))
        # Without their brackets, ngspice 39 misreads a name that touches ? or &&.
        shapes = ["(A+B)", "A*B", "A/(1+B)", "(A + B*C)", "max(A,B)", "sqrt(A)", "(mean(A, B))"]
        shapes += ["((A>B) ? A : C)", "(A<=B && C!=2 ? 3 : B)", "(1+(A==B || C>1))", "(1+A)**0.5"]
        shapes += ["(1+abs(A-B))", "ceil(A)", "(1+int(A)%3)", "ternary_fcn(A>=1,B,C)", "(1+B)^.5"]
        return re.sub(
            "[ABC]", lambda letter: {"A": a, "B": b, "C": c}[letter[0]], rng.choice(shapes)
        )

    def value(self, names):
        return self.rng.choice(["{%s}", "'%s'"]) % self.formula(names)

    def line(self, *words):
        rng = self.rng
        gaps = [rng.choice([" ", " ", "  ", "\t", "\n+ "]) for _ in words[1:]]
        cased = [rng.choice([word, word, word.upper()]) for word in words]
        return "".join(a + b for a, b in zip(["", *gaps], cased, strict=True)) + rng.choice(
            COMMENTS
        )

    def subcircuit(self, name, below):
        rng = self.rng
        defaults = [f"p={rng.randint(1, 4)}", *(["m=1"] if rng.random() < 0.3 else [])]
        lines = [self.line(".subckt", name, "a", "b", *defaults)]
        names = ["g", "h", "k", *(default[0] for default in defaults)]
        lines.append(self.line(".param", f"q={self.value(names)}"))
        nets, names = ["a", "b", "n", "rail", "0", "gnd"], [*names, "q"]
        for i, net in enumerate(("a", "b", "n")):
            other = rng.choice([name for name in nets if name != net] if i else nets[3:])
            lines.append(self.line(f"r{i}", net, other, self.value(names)))
        lines += [
            f".if ({self.formula(names, 1)} > 1.7)",
            "r7 n 0 5",
            ".else",
            "r7 n rail 7",
            ".endif",
        ]
        for i, (child, has_m) in enumerate(below):
            given = [f"p={self.value(names)}"] * rng.randint(0, 1)
            # ngspice 39 lets a multiplier replace those below it, so only a leaf gets one.
            given += ["m=2"] if has_m and rng.random() < 0.6 else []
            lines.append(self.line(f"x{i}", *rng.sample(nets[:3], 2), child, *given))
        return [*lines, ".ends"], len(defaults) > 1 or not below

    def files(self):
        rng, below, lines = self.rng, [], []
        for name in ("leaf", "twig", "top"):
            text, has_m = self.subcircuit(name, below * rng.randint(1, 2))
            lines += text
            below = [*below, (name, has_m)]
        head = [
            ".param g=9 , h = 2",  # with no space before the comma, ngspice 39 hangs
            f'.lib "sizes.lib" {rng.choice(["one", "TWO"])}',
            ".global rail",
        ]
        head += [rng.choice([".func mean(x,y) {(x+y)/2}", ".func mean(x, y) = '(x+y)/2'"])]
        sections = [
            ".lib one",
            ".param g=1.5 k=2",
            ".endl",
            ".lib two",
            ".param g=3 k={g+h}",
            ".endl",
        ]
        return {"top.spice": [*head, *lines], "sizes.lib": sections}


def amperes(folder, lines):
    """What ngspice finds to flow into the pins of `top`, and into the global rail."""
    bench = ["x1 a b top", "va a 0 1", "vb b 0 -2", "vr rail 0 3"]
    control = [".control", "set numdgt=9", "op", "print i(va) i(vb) i(vr)", "quit", ".endc", ".end"]
    (folder / "deck.cir").write_text("\n".join(["* deck", *lines, *bench, *control, ""]))
    # Where ngspice hangs it also takes all the memory.
    command = ["prlimit", f"--as={2**30}", "ngspice", "-b", "deck.cir"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=5)
    found = re.findall(r"^i\(v.\) = (\S+)", done.stdout, re.M)
    assert len(found) == 3, done.stderr
    return list(map(float, found))


@pytest.mark.parametrize("seed", range(60))
def test_a_random_netlist_is_the_circuit_that_ngspice_makes_of_it(seed, tmp_path):
    for name, lines in Writer(seed).files().items():
        (tmp_path / name).write_text("\n".join([*lines, ""]))
    flat = read_spice(tmp_path / "top.spice", "top")
    assert {pin.lower() for pin in flat.pins[2:]} <= {"rail", "0", "gnd"}
    plain = {net: net if net in flat.pins else f"n{i}" for i, net in enumerate(flat.nets)}
    resistors = [
        f"r{i} {' '.join(map(plain.get, e.nodes))} {e.params['value']!r}"
        for i, e in enumerate(flat.elements)
    ]
    ours = amperes(tmp_path, [".global rail", ".subckt top a b", *resistors, ".ends"])
    assert ours == approx(amperes(tmp_path, [".include top.spice"]), rel=1e-6, abs=1e-9)
