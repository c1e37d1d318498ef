"""A flat netlist: the one form in which schematics, cells and extracted layouts are handed on."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from pdk_cells.sky130.devices import PREFIX

#: Models of the linear elements that stand for extracted wiring.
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
    total over `nf` fingers and `m` multiplies the device. `WIRE_C` and `WIRE_R` have one
    parameter, `value`, in farads or ohms.
    """

    name: str
    model: str
    nodes: tuple[str, ...]
    params: Mapping[str, float] = field(default_factory=dict)

    def renamed(self, nets: Mapping[str, str]) -> "Element":
        """The same element with some of its nets called otherwise."""
        return replace(self, nodes=tuple(nets.get(node, node) for node in self.nodes))

    def spice(self) -> str:
        """The element's SPICE line."""
        nodes = " ".join(self.nodes)
        if self.model in (WIRE_C, WIRE_R, TRANSCONDUCTOR):
            return f"{self.model}{self.name} {nodes} {self.params['value']:.7g}"
        params = dict(self.params)
        if "m" in params:
            params["mult"] = params["m"]  # `m` alone would leave the mismatch of a single device
        if "diode" in self.model:
            # Xschem and Magic write diodes in these units, for use under `.option scale=1u`.
            params |= {"area": params["area"] * 1e12, "perim": params["perim"] * 1e6}
        values = " ".join(f"{key}={value:.7g}" for key, value in params.items())
        return f"X{self.name} {nodes} {PREFIX}{self.model} {values}".rstrip()


@dataclass(frozen=True)
class Netlist:
    """A subcircuit with no hierarchy below it."""

    name: str
    pins: tuple[str, ...]
    elements: tuple[Element, ...]

    @property
    def nets(self) -> tuple[str, ...]:
        """Pins first, then the inner nets in order of appearance."""
        return tuple(dict.fromkeys((*self.pins, *nets_of(self.elements))))

    def spice(self) -> str:
        """The `.subckt` block."""
        lines = [f".subckt {self.name} {' '.join(self.pins)}"]
        lines += [element.spice() for element in self.elements]
        return "\n".join([*lines, ".ends", ""])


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
