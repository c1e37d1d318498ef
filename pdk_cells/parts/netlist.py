"""A flat netlist: the one form in which schematics, cells and extracted layouts are handed on."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from pdk_cells.sky130.devices import METAL_RESISTORS, is_a
from pdk_cells.sky130.model_names import PREFIX, by_width
from pdk_cells.sky130.traits import Kind

#: Models of the linear elements that stand for extracted wires.
WIRE_C = "C"
WIRE_R = "R"
#: An ideal transconductor, for models with known answers; it can't be laid out. `value` siemens
#: times the voltage between its last two nodes flows through it from the first to the second.
#: With a `limit` in amperes the current saturates as a differential pair's does.
TRANSCONDUCTOR = "G"

#: Words that mean something else to ngspice, and the prefix of a test bench's own nodes.
_RESERVED = re.compile(r"(gnd|time|frequency|temper|hertz|all[viy]?|ac|dc|pi|e|tb_.*|[io]noise.*)")


@dataclass(frozen=True)
class Element:
    """One foundry device, or one extracted capacitance or resistance.

    `name` has no SPICE type letter and `model` no `sky130_fd_pr__` prefix. `nodes` are in the
    model's own order. Lengths in `params` are micrometres and areas square micrometres; `w` is the
    total over `nf` fingers and `m` multiplies the device. A MOSFET that is drawn or extracted is
    `m` of one finger. `WIRE_C` and `WIRE_R` have one parameter, `value`, in farads or ohms.
    """

    name: str
    model: str
    nodes: tuple[str, ...]
    params: Mapping[str, float] = field(default_factory=dict)
    #: Of an extracted device: the centroid of its units, in µm from the middle of the layout.
    at: tuple[float, float] | None = field(default=None, compare=False)

    def renamed(self, nets: Mapping[str, str]) -> "Element":
        """The same element with some of its nets called otherwise."""
        return replace(self, nodes=tuple(nets.get(node, node) for node in self.nodes))

    def spice(self, *, named_by_width: bool = True) -> str:
        """The element's SPICE line, as Magic would write it, so that Netgen pairs the two.

        Magic names a precision resistor of a standard width by that width. Without
        `named_by_width` it keeps its scalable model, which every foundry library has.
        """
        name, nodes = plain_name(self.name), " ".join(map(plain_name, self.nodes))
        if self.model in (WIRE_C, WIRE_R, TRANSCONDUCTOR):
            return f"{self.model}{name} {nodes} {self.params['value']:.7g}"
        model, params = self.model, dict(self.params)
        if named_by_width and (sized := by_width(model, params.get("w", 0))):
            model, _ = sized, params.pop("w")
            # ngspice does not pass `m` on through the subcircuit that fixes the width.
            if (copies := params.get("m", 1)) != 1:
                if copies != int(copies):
                    return self.spice(named_by_width=False)
                one = {key: value for key, value in self.params.items() if key != "m"}
                names = (f"{self.name}_{i + 1}" for i in range(int(copies)))
                return "\n".join(replace(self, name=n, params=one).spice() for n in names)
        # A metal resistor is a bare model, where every other device is a subcircuit.
        letter = "R" if model in METAL_RESISTORS else "X"
        if "m" in params and letter == "X":
            params["mult"] = params["m"]  # `m` alone would leave the mismatch of a single device
        if is_a(model, Kind.DIODE):
            # Xschem and Magic write diodes in these units, for use under `.option scale=1u`.
            params |= {"area": params["area"] * 1e12, "perim": params["perim"] * 1e6}
        values = " ".join(f"{key}={value:.7g}" for key, value in params.items())
        return f"{letter}{name} {nodes} {PREFIX}{model} {values}".rstrip()


@dataclass(frozen=True)
class Call:
    """An instance of a subcircuit that has been flattened. Its elements' names begin `path/`."""

    path: str
    subcircuit: str
    #: Each of the subcircuit's pins, with the net on it.
    pins: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Netlist:
    """A subcircuit with no hierarchy below it. `calls` tell of any that it once had."""

    name: str
    pins: tuple[str, ...]
    elements: tuple[Element, ...]
    calls: tuple[Call, ...] = field(default=(), compare=False, repr=False)

    @property
    def nets(self) -> tuple[str, ...]:
        """Pins first, then the inner nets in order of appearance."""
        return tuple(dict.fromkeys((*self.pins, *nets_of(self.elements))))

    def spice(self) -> str:
        """The `.subckt` block."""
        plain = self.with_plain_nets()
        return plain.subcircuit(element.spice() for element in plain.elements)

    def with_plain_nets(self) -> "Netlist":
        """The same circuit, with another name for each net that SPICE would misread."""
        taken, names = {net.lower() for net in self.nets}, {}
        for net in (net for net in self.nets if plain_name(net) != net):
            names[net] = plain_name(net)
            while names[net].lower() in taken:
                names[net] += "_"
            taken.add(names[net].lower())
        pins = tuple(names.get(pin, pin) for pin in self.pins)
        return Netlist(self.name, pins, tuple(e.renamed(names) for e in self.elements))

    def subcircuit(self, lines: Iterable[str]) -> str:
        """Some lines as this netlist's subcircuit."""
        first = " ".join((".subckt", *map(plain_name, (self.name, *self.pins))))
        return "\n".join([first, *lines, ".ends", ""])


def plain_name(name: str) -> str:
    """A name as one word, which no SPICE or LEF reader takes for a comment, value or new line."""
    return re.sub(r"[^\w\[\]<>./!+-]|^[+-]|(?<=/)/", "_", name, flags=re.ASCII) or "_"


def nets_of(elements: Iterable[Element]) -> tuple[str, ...]:
    """The nets that the elements touch, in order of appearance."""
    return tuple(dict.fromkeys(node for element in elements for node in element.nodes))


def safe_names(names: Iterable[str]) -> dict[str, str]:
    """For each name a distinct lower-case word that ngspice can only read as a name."""
    safe: dict[str, str] = {}
    taken: set[str] = set()
    for name in dict.fromkeys(names):
        word = re.sub(r"[^a-z0-9_]", "_", name.lower())
        if not word[:1].isalpha() or _RESERVED.fullmatch(word):
            word = f"n_{word}"
        while word in taken:
            word += "_"
        taken.add(word)
        safe[name] = word
    return safe


def summed(elements: Iterable[Element]) -> tuple[Element, ...]:
    """The elements, with the wires' capacitors that are in parallel as one."""
    devices, farads = [], defaultdict[tuple[str, ...], float](float)
    for element in elements:
        if element.model != WIRE_C:
            devices.append(element)
        elif len(set(element.nodes)) > 1:
            farads[tuple(sorted(element.nodes))] += element.params["value"]
    wires = (Element(f"sum{i}", WIRE_C, n, {"value": farads[n]}) for i, n in enumerate(farads))
    return (*devices, *wires)
