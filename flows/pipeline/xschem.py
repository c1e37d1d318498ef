"""A symbol and a test bench in Xschem's file format, whose y runs downwards."""

import re
from collections.abc import Sequence

from pdk_cells.parts.netlist import plain_name
from topologies.circuit import Pin, Role
from verification.sim.plain_bench import PlainBench

_Place = tuple[int, int]
_HALF_WIDTH, _PITCH, _LEAD = 110, 20, 20
_RIGHT = (Role.OUTPUT, Role.OUTPUT_N, Role.SUPPLY, Role.GROUND)
_DIRECTIONS = dict.fromkeys((Role.INPUT, Role.INPUT_N, Role.CLOCK), "in")
_DIRECTIONS |= dict.fromkeys((Role.OUTPUT, Role.OUTPUT_N), "out")
#: For each kind of part: its symbol's name, and the strokes of its body.
_DIAMOND = ((0, -15, 15, 0), (15, 0, 0, 15), (0, 15, -15, 0), (-15, 0, 0, -15))
_PLUS = ((-4, -6, 4, -6), (0, -10, 0, -2))
_PARTS = {
    "V": ("vsource", _PLUS),
    "I": ("isource", ((0, -9, 0, 9), (0, 9, -4, 3), (0, 9, 4, 3))),
    "C": ("capacitor", ((0, -15, 0, -4), (-12, -4, 12, -4), (-12, 4, 12, 4), (0, 4, 0, 15))),
    "R": ("resistor", ((-6, -15, 6, -15), (6, -15, 6, 15), (6, 15, -6, 15), (-6, 15, -6, -15))),
    "E": ("vcvs", (*_DIAMOND, *_PLUS, (-40, -20, -20, -20), (-40, 20, -20, 20))),
}
_ENDS = ((0, -30), (0, 30), (-40, -20), (-40, 20))
_IN_A_COLUMN = 5


def symbol(pins: Sequence[Pin]) -> str:
    """A box with the pins in the order of the subcircuit, which it calls by the file's name."""
    places = _places(pins)
    bottom = max((y for _, y in places), default=0) + _PITCH
    corners = [(-_HALF_WIDTH, -_PITCH), (_HALF_WIDTH, -_PITCH)]
    corners += [(_HALF_WIDTH, bottom), (-_HALF_WIDTH, bottom)]
    lines = ['G {type=primitive\nformat="@name @pinlist @symname"\ntemplate="name=x1"}']
    for (x0, y0), (x1, y1) in zip(corners, [*corners[1:], corners[0]], strict=True):
        lines.append(f"L 4 {x0} {y0} {x1} {y1} {{}}")
    for pin, (x, y) in zip(pins, places, strict=True):
        name, right = plain_name(pin.name), int(x > 0)
        inward = -1 if right else 1
        kind = f"name={name} dir={_DIRECTIONS.get(pin.role, 'inout')}"
        lines.append(_pin(x, y, kind))
        lines.append(f"L 4 {x} {y} {x + inward * _LEAD} {y} {{}}")
        lines.append(f"T {{{name}}} {x + inward * (_LEAD + 5)} {y - 6} 0 {right} 0.2 0.2 {{}}")
    lines.append(f"T {{@symname}} {-_HALF_WIDTH} {-_PITCH - 22} 0 0 0.3 0.3 {{}}")
    lines.append(f"T {{@name}} {-_HALF_WIDTH} {bottom + 5} 0 0 0.2 0.2 {{}}")
    return "\n".join([*lines, ""])


def schematic(bench: PlainBench) -> str:
    """The symbol, its sources and loads, joined by labels, and the commands for ngspice."""
    name = bench.subcircuit
    advice = f"Netlist into this folder, where {name}.pex.spice is: xschem -o . {name}_tb.sch"
    lines = ["G {}", f"T {{{advice}}} -200 -220 0 0 0.3 0.3 {{}}"]
    lines.append(f"C {{{name}.sym}} 0 0 0 0 {{name=x1}}")
    labels = [(n, x, y, x > 0) for n, (x, y) in zip(bench.nodes, _places(bench.pins), strict=True)]
    for i, part in enumerate(bench.parts):
        x, y = 360 + 420 * (i // _IN_A_COLUMN), -140 + 120 * (i % _IN_A_COLUMN)
        settings = f"name={part.name} value={_quoted(part.value)}"
        lines.append(f"C {{symbols/{_PARTS[part.name[0]][0]}.sym}} {x} {y} 0 0 {{{settings}}}")
        labels += [
            (n, x + dx, y + dy, False) for n, (dx, dy) in zip(part.nodes, _ENDS, strict=False)
        ]
    for i, (node, x, y, flip) in enumerate(labels):
        lines.append(f"C {{symbols/label.sym}} {x} {y} 0 {int(flip)} {{name=l{i} lab={node}}}")
    commands = _quoted("\n".join(bench.commands))
    below = _PITCH * len(bench.pins) + 60
    lines.append(f"C {{symbols/commands.sym}} -200 {below} 0 0 {{name=code value={commands}}}")
    return "\n".join([*lines, ""])


def part_symbols() -> dict[str, str]:
    """The bench's other symbols, by file. Releases of Xschem disagree on where their own are."""
    found = {}
    for letter, (name, body) in _PARTS.items():
        lines = [f'G {{type={name}\nformat="@name @pinlist @value"\ntemplate="name={letter}1"}}']
        strokes = ((0, -30, 0, -15), (0, 15, 0, 30), *body)
        lines += ["L 4 {} {} {} {} {{}}".format(*stroke) for stroke in strokes]
        if letter in "VI":
            lines.append("A 4 0 0 15 0 360 {}")
        ends = _ENDS[: 4 if letter == "E" else 2]
        lines += [_pin(x, y, f"name=p{i} dir=inout") for i, (x, y) in enumerate(ends)]
        lines += ["T {@name} 20 -14 0 0 0.2 0.2 {}", "T {@value} 20 2 0 0 0.2 0.2 {}"]
        found[name] = lines
    label = 'G {type=label\nformat="*.alias @lab"\ntemplate="name=l1 lab=net"}'
    found["label"] = [label, _pin(0, 0, "name=p dir=in"), "T {@lab} -8 -8 0 1 0.25 0.25 {}"]
    commands = 'G {type=netlist_commands\nformat="\n@value\n"\ntemplate="name=commands"}'
    found["commands"] = [commands, "L 4 0 0 40 0 {}", "T {@value} 0 10 0 0 0.2 0.2 {}"]
    return {f"symbols/{name}.sym": "\n".join([*lines, ""]) for name, lines in found.items()}


def _pin(x: int, y: int, settings: str) -> str:
    return f"B 5 {x - 2.5} {y - 2.5} {x + 2.5} {y + 2.5} {{{settings}}}"


def _places(pins: Sequence[Pin]) -> list[_Place]:
    """Outputs and rails on the right, and the rest on the left."""
    places, taken = [], {False: 0, True: 0}
    for pin in pins:
        right = pin.role in _RIGHT
        places.append(((_HALF_WIDTH + _LEAD) * (1 if right else -1), _PITCH * taken[right]))
        taken[right] += 1
    return places


def _quoted(text: str) -> str:
    """Text as an attribute's value: escaped once for its quotes, and once for the file's braces."""
    inner = re.sub(r'["\\]', r"\\\g<0>", text)
    return '"' + re.sub(r"[{}\\]", r"\\\g<0>", inner) + '"'
