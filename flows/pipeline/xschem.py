"""A symbol and a test bench in Xschem's file format, whose y runs downwards."""

import re
from collections.abc import Sequence

from pdk_cells.netlist import plain_name
from topologies.circuit import Pin, Role
from verification.sim.plain_bench import PlainBench

_Place = tuple[int, int]
_HALF_WIDTH, _PITCH, _LEAD = 110, 20, 20
_RIGHT = (Role.OUTPUT, Role.OUTPUT_N, Role.SUPPLY, Role.GROUND)
_DIRECTIONS = dict.fromkeys((Role.INPUT, Role.INPUT_N, Role.CLOCK), "in")
_DIRECTIONS |= dict.fromkeys((Role.OUTPUT, Role.OUTPUT_N), "out")
#: Xschem's own symbol for each kind of part, and where the pins of any of them are.
_DEVICES = {"V": "vsource", "I": "isource", "C": "capa", "R": "res", "E": "vcvs"}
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
        lines.append(f"B 5 {x - 2.5} {y - 2.5} {x + 2.5} {y + 2.5} {{{kind}}}")
        lines.append(f"L 4 {x} {y} {x + inward * _LEAD} {y} {{}}")
        lines.append(f"T {{{name}}} {x + inward * (_LEAD + 5)} {y - 6} 0 {right} 0.2 0.2 {{}}")
    lines.append(f"T {{@symname}} {-_HALF_WIDTH} {-_PITCH - 22} 0 0 0.3 0.3 {{}}")
    lines.append(f"T {{@name}} {-_HALF_WIDTH} {bottom + 5} 0 0 0.2 0.2 {{}}")
    return "\n".join([*lines, ""])


def schematic(bench: PlainBench) -> str:
    """The symbol, its sources and loads, joined by labels, and the commands for ngspice."""
    name = bench.subcircuit
    advice = f"Netlist into this folder, where {name}.pex.spice is: xschem -o . {name}_tb.sch"
    lines = ["G {}", f"T {{{advice}}} -200 -240 0 0 0.3 0.3 {{}}"]
    lines.append(f"C {{{name}.sym}} 0 0 0 0 {{name=x1}}")
    labels = [(n, x, y, x > 0) for n, (x, y) in zip(bench.nodes, _places(bench.pins), strict=True)]
    for i, part in enumerate(bench.parts):
        x, y = 360 + 420 * (i // _IN_A_COLUMN), -140 + 120 * (i % _IN_A_COLUMN)
        settings = f"name={part.name} m=1 value={_quoted(part.value)}"
        lines.append(f"C {{devices/{_DEVICES[part.name[0]]}.sym}} {x} {y} 0 0 {{{settings}}}")
        labels += [
            (n, x + dx, y + dy, False) for n, (dx, dy) in zip(part.nodes, _ENDS, strict=False)
        ]
    for i, (node, x, y, flip) in enumerate(labels):
        lines.append(f"C {{devices/lab_pin.sym}} {x} {y} 0 {int(flip)} {{name=l{i} lab={node}}}")
    commands = _quoted("\n".join(bench.commands))
    lines.append(f"C {{devices/code.sym}} -60 -190 0 0 {{name=commands value={commands}}}")
    return "\n".join([*lines, ""])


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
