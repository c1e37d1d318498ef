"""Draw a circuit's schematic from a text grid of its part names.

    draw(circuit, '''
        mref   .    mtail  .
        .      m1a  .      m1b>
        .      m3a> .      m3b
    ''', SCHEMATICS / "pair.svg")

Each word is a part, or `.` for an empty place. A MOSFET's gate faces left, or right after `>`.
A part with two ends stands with its first terminal up; `^` turns it over, and `-` lays it down with
that terminal on the left (`-^` on the right). Wires come from the circuit's nets, so the drawing
can't disagree with it: terminals of one net that see each other along a row or column are joined,
and the rest are named. Pins are named in red.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import schemdraw
import schemdraw.elements as elm

from pdk_cells.parts.primitives import Capacitor, Diode, Fet, Part, PseudoResistor
from pdk_cells.sky130.devices import FETS
from pdk_cells.sky130.traits import Polarity
from topologies.circuit import Circuit

#: Reports show the schematics too, so they are kept in the package.
SCHEMATICS = Path(__file__).parents[2] / "flows" / "report" / "schematics"
#: Points are in half places: a part's centre is at even coordinates, its terminals beside it.
Point = tuple[int, int]
HALF_WIDTH, HALF_HEIGHT = 1.45, 1.1
NET_COLOUR, PIN_COLOUR = "#1f5fa8", "#b3261e"


@dataclass(frozen=True)
class Placed:
    """A part, the centre of its place and the marks that followed its name."""

    part: Part
    at: Point
    marks: str

    def terminals(self) -> list[tuple[Point, str]]:
        """Each terminal's point and net: top or left first, and a gate last."""
        (x, y), part = self.at, self.part
        if isinstance(part, Fet):
            ends = [part.s, part.d] if FETS[part.model].polarity is Polarity.P else [part.d, part.s]
        else:
            ends = [getattr(part, terminal) for terminal in part.terminals[:2]]
        if "^" in self.marks:
            ends.reverse()
        points = [(x - 1, y), (x + 1, y)] if "-" in self.marks else [(x, y - 1), (x, y + 1)]
        found = list(zip(points, ends, strict=True))
        if isinstance(part, Fet):
            found.append(((x + (1 if ">" in self.marks else -1), y), part.g))
        return found


def draw(
    circuit: Circuit, grid: str, path: str | Path, labels: Mapping[str, str] | None = None
) -> set[str]:
    """Write the drawing as SVG, and return the names of the parts drawn.

    `labels` replaces the text beside a part, which is otherwise its name.
    """
    placed = list(_parse(circuit, grid))
    nets: dict[Point, str] = {}
    for item in placed:
        for point, net in item.terminals():
            if nets.setdefault(point, net) != net:
                raise ValueError(f"{item.part.name} puts {net} on {nets[point]}: leave a gap")
    wires = _wires(placed, nets)
    sheet = schemdraw.Drawing(canvas="svg", show=False)
    sheet.config(inches_per_unit=0.37, fontsize=11, lw=1.3, bgcolor="white", margin=0.5)
    for item in placed:
        _symbol(sheet, item, (labels or {}).get(item.part.name, item.part.name))
    for wire in wires:
        for a, b in pairwise(wire):
            sheet.add(elm.Line().endpoints(_xy(a), _xy(b)))
    ends = [point for item in placed for point, _ in item.terminals()]
    ends += [point for wire in wires for point in (wire[0], wire[-1])]
    for point in nets:
        if ends.count(point) > 2:
            sheet.add(elm.Dot(radius=0.06).at(_xy(point)))
    _name_nets(sheet, circuit, placed, nets, wires)
    sheet.save(str(path))
    return {item.part.name for item in placed}


def _parse(circuit: Circuit, grid: str) -> Iterator[Placed]:
    for row, line in enumerate(grid.strip().splitlines()):
        for column, word in enumerate(line.split()):
            name = word.rstrip(">^-")
            if name != ".":
                yield Placed(circuit.parts[name], (2 * column, 2 * row), word[len(name) :])


def _xy(point: tuple[float, float]) -> tuple[float, float]:
    return point[0] * HALF_WIDTH, -point[1] * HALF_HEIGHT


def _wires(placed: list[Placed], nets: Mapping[Point, str]) -> list[tuple[Point, ...]]:
    """Straight wires between neighbours on one net, then a corner from each gate to its drain."""
    blocked = {item.at for item in placed} | set(nets)
    wires: list[tuple[Point, ...]] = []
    reach = max(max(point) for point in nets) + 2
    for dx, dy in ((0, 1), (1, 0)):
        for (x, y), net in nets.items():
            ahead = ((x + i * dx, y + i * dy) for i in range(1, reach))
            met = next((point for point in ahead if point in blocked), None)
            if met is not None and nets.get(met) == net:
                wires.append(((x, y), met))
    corners: dict[Point, str] = {}
    for item in placed:
        *channel, (gate, net) = item.terminals()
        for end, other in channel:
            if isinstance(item.part, Fet) and other == net:
                corner = (gate[0], end[1])
                if corners.setdefault(corner, net) != net:
                    raise ValueError(f"{item.part.name} puts {net} on {corners[corner]}: turn it")
                wires.append((gate, corner, end))
    return wires


def _symbol(sheet: schemdraw.Drawing, item: Placed, text: str) -> None:
    part, (x, y) = item.part, _xy(item.at)
    points = [_xy(point) for point, _ in item.terminals()]
    side = -1 if ">" in item.marks else 1
    if isinstance(part, Fet):
        kind = elm.AnalogPFet if FETS[part.model].polarity is Polarity.P else elm.AnalogNFet
        symbol = kind(offset_gate=False).right()
        symbol = symbol.reverse() if side == 1 else symbol
        symbol = symbol.flip() if "^" in item.marks else symbol
        anchors = sheet.add(symbol.anchor("center").at((x, y))).absanchors
        top, bottom = sorted((anchors["drain"], anchors["source"]), key=lambda at: -at[1])
        for start, end in zip((top, bottom, anchors["gate"]), points, strict=True):
            sheet.add(elm.Line().endpoints(start, end))
        if part.b not in ("vdd", "vss", part.s):
            text += f"\nb: {part.b}"
    else:
        kinds = {Capacitor: elm.Capacitor, PseudoResistor: elm.ResistorIEC, Diode: elm.Diode}
        ends = points[::-1] if "^" in item.marks else points
        sheet.add(kinds.get(type(part), elm.Resistor)().endpoints(*ends))
    if "-" in item.marks:
        _text(sheet, (x, y + 0.5), text, "center")
    else:
        gap = 0.1 if isinstance(part, Fet) else 0.35
        _text(sheet, (x + side * gap, y), text, "left" if side == 1 else "right")


def _name_nets(
    sheet: schemdraw.Drawing,
    circuit: Circuit,
    placed: list[Placed],
    nets: Mapping[Point, str],
    wires: list[tuple[Point, ...]],
) -> None:
    """Name each joined group of terminals once, unless it is all there is of an inner net."""
    group = {point: frozenset([point]) for point in nets}
    for wire in wires:
        joined = group[wire[0]] | group[wire[-1]]
        group |= dict.fromkeys(joined, joined)
    groups: dict[str, set[frozenset[Point]]] = defaultdict(set)
    for point, members in group.items():
        groups[nets[point]].add(members)
    drawn = {item.part.name for item in placed}
    elsewhere = {net for name, p in circuit.parts.items() if name not in drawn for net in p.nets}
    elsewhere |= {item.part.b for item in placed if isinstance(item.part, Fet)}
    for net, found in groups.items():
        if len(found) > 1 or net in circuit.pins or net in elsewhere:
            for point in sorted(min(members, key=lambda at: (at[0] % 2, at)) for members in found):
                x, y = _xy(point)
                beside = point[0] % 2 == 0
                at = (x + 0.1, y + 0.2) if beside else (x, y + 0.25)
                colour = PIN_COLOUR if net in circuit.pins else NET_COLOUR
                _text(sheet, at, net, "left" if beside else "center", color=colour)


def _text(
    sheet: schemdraw.Drawing, at: tuple[float, float], text: str, align: str, **style: str
) -> None:
    label = elm.Label().right().at(at)
    sheet.add(label.label(text, halign=align, valign="center", ofst=0, fontsize=10, **style))
