"""From subcircuits to one flat netlist of foundry devices, in micrometres."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import WIRE_R, Call, Element, Netlist
from pdk_cells.sky130.model_names import is_foundry_name
from verification.spice.cards import Card, SpiceFile, Subcircuit, read_library
from verification.spice.devices import device_of, is_model
from verification.spice.standard_cells import standard_cell
from verification.spice.values import Parameters, Undefined

MAX_NESTING = 64
MAX_DEVICES = 1_000_000
#: What ngspice takes for node 0.
GROUNDS = ("0", "gnd")


class NoSuchTop(InputError):
    """The subcircuit to read is not there, or is in doubt. The caller knows how to name one."""


def read_spice(path: str | Path, top: str | None = None) -> Netlist:
    """A subcircuit, read as ngspice reads it, and flattened.

    Inner names are paths such as `x1/net2`. The global nets that it uses follow its own pins.
    Zero-volt sources join their nets. Whatever is not a SKY130 device, an ideal resistor or
    capacitor, or a subcircuit raises `InputError`.

    Args:
        path: A SPICE or CDL file.
        top: The subcircuit; the one that no other uses if not given.
    """
    library = read_library(Path(path))
    return _flattened(library, _top(library, top, Path(path)))


def schematic_of(path: str | Path, cell: str, subcircuit: str | None = None) -> Netlist:
    """The schematic of a layout's cell: `subcircuit`, or the one of its name, or the top one."""
    library = read_library(Path(path))
    return _flattened(library, _for_cell(library, cell, subcircuit, Path(path)))


def top_name(path: str | Path, cell: str) -> str:
    """The name of the subcircuit that `schematic_of` reads."""
    return _for_cell(read_library(Path(path)), cell, None, Path(path)).name


def pins_in(path: str | Path, name: str) -> tuple[str, ...]:
    """The pins of the subcircuit of some name or, if there is none, of the top one."""
    library = read_library(Path(path))
    try:
        return (library.subcircuits.get(name.lower()) or _top(library, None, Path(path))).pins
    except NoSuchTop as error:
        raise InputError(f"{error}; name one of them {name}, like the layout") from None


def globals_in(path: str | Path) -> set[str]:
    """The nets that a file's subcircuits reach without a pin, in lower case."""
    return {*read_library(Path(path)).global_nets, *GROUNDS}


def _for_cell(library: SpiceFile, cell: str, wanted: str | None, path: Path) -> Subcircuit:
    try:
        return _top(
            library, wanted or (cell if cell.lower() in library.subcircuits else None), path
        )
    except NoSuchTop as error:
        raise InputError(f"{error}; choose one with --subcircuit") from None


def _flattened(library: SpiceFile, top: Subcircuit) -> Netlist:
    if _count(top, library, (), {}) > MAX_DEVICES:
        raise InputError(f"{top.name} holds more than the limit of {MAX_DEVICES:,} devices")
    outside = Parameters(library.outside.parameters, None, library.outside.functions)
    try:
        flat = _Flattener(library, outside.value(library.scale or "1"))
        listed = tuple(flat.spelt(pin) for pin in top.pins)
        if len({pin.lower() for pin in top.pins}) < len(listed):
            raise InputError(f"{top.name} lists a pin twice")
        ports = {pin.lower(): net for pin, net in zip(top.pins, listed, strict=True)}
        flat.expand(top, "", ports, Parameters(top.parameters, outside, top.functions), 1)
    except Undefined as error:
        absent = ", ".join(dict.fromkeys(library.missing[:4]))
        raise InputError(
            f"{error}{absent and f'; it includes {absent}, which is missing'}"
        ) from None
    used = {net for element in flat.elements for net in element.nodes}
    used |= {net for pair in flat.shorts for net in pair}
    listed = tuple(dict.fromkeys(listed))
    shared = [net for net in flat.shared if net in used and net not in listed]
    joined = _joined(flat.shorts, listed, shared)
    pins = (*listed, *(net for net in shared if net not in joined))
    calls = tuple(
        replace(call, pins=tuple((pin, joined.get(net, net)) for pin, net in call.pins))
        for call in flat.calls
    )
    return Netlist(top.name, pins, tuple(e.renamed(joined) for e in flat.elements), calls)


def _called(at: Subcircuit | None, library: SpiceFile, card: Card) -> Subcircuit | None:
    """The subcircuit that a card calls: the nearest of its name, or else a standard cell."""
    if card.words[0][0] not in "xX" or is_model(card.words[-1]):
        return None
    name = card.words[-1].lower()
    while at and name not in at.inner:
        at = at.parent
    return at.inner[name] if at else library.subcircuits.get(name) or standard_cell(name)


def _top(library: SpiceFile, wanted: str | None, path: Path) -> Subcircuit:
    defined = library.subcircuits
    if not defined:
        absent = f", and {library.missing[0]} is missing" if library.missing else ""
        raise InputError(f"{path} holds no .subckt{absent}")
    if wanted is not None:
        if wanted.lower() not in defined:
            names = ", ".join(s.name for s in list(defined.values())[:8])
            raise NoSuchTop(f"{path} has no subcircuit named {wanted}; it has {names}")
        return defined[wanted.lower()]
    used = {card.words[-1].lower() for s in _within(library.outside) for card in s.cards}
    tops = [s for name, s in defined.items() if name not in used] or list(defined.values())[:1]
    # An included library of cells has hundreds that nothing uses.
    tops = [s for s in tops if not is_foundry_name(s.name)] or tops
    if len(tops) > 1:
        raise NoSuchTop(
            f"{path} has several top subcircuits ({', '.join(s.name for s in tops[:8])})"
        )
    return tops[0]


def _within(outer: Subcircuit) -> Iterator[Subcircuit]:
    waiting = list(outer.inner.values())
    while waiting:
        yield (found := waiting.pop())
        waiting += found.inner.values()


def _count(
    at: Subcircuit, library: SpiceFile, path: tuple[Subcircuit, ...], known: dict[int, int]
) -> int:
    if any(at is outer for outer in path):
        chain = " > ".join(outer.name for outer in (*path, at))
        raise InputError(f"the subcircuit {at.name} is recursive: {chain}")
    if len(path) > MAX_NESTING:
        raise InputError(f"subcircuits nest deeper than the limit of {MAX_NESTING}")
    if id(at) not in known:
        called = [_called(at, library, card) for card in at.cards]
        inner = (_count(s, library, (*path, at), known) for s in called if s)
        known[id(at)] = len(called) + sum(inner)
    return known[id(at)]


def _joined(
    shorts: list[tuple[str, str]], pins: tuple[str, ...], shared: list[str]
) -> dict[str, str]:
    parent: dict[str, str] = {}

    def root(net: str) -> str:
        while net in parent:
            net = parent[net]
        return net

    for pair in shorts:
        keep, drop = sorted(
            map(root, pair), key=lambda net: (net not in pins, net not in shared, len(net))
        )
        if keep != drop:
            if drop in pins:
                raise InputError(f"a zero-volt source joins the pins {keep} and {drop}")
            parent[drop] = keep
    return {net: root(net) for net in parent}


def _chosen(at: Subcircuit, scope: Parameters) -> Iterator[Card]:
    """A subcircuit's cards, without those in the branches of an `.if` that are not taken."""
    #: For each open `.if`: whether this branch is taken, and whether no later one can be.
    branches: list[tuple[bool, bool]] = []
    for card in at.cards:
        keyword = card.words[0]
        if keyword not in (".if", ".elseif", ".else", ".endif"):
            if not branches or branches[-1][0]:
                yield card
        elif keyword == ".endif":
            branches.pop()
        else:
            settled = (
                bool(branches and not branches[-1][0]) if keyword == ".if" else branches.pop()[1]
            )
            taken = not settled and (keyword == ".else" or bool(scope.value(card.words[1])))
            branches.append((taken, settled or taken))


class _Flattener:
    def __init__(self, library: SpiceFile, scale: float) -> None:
        self.library = library
        # The foundry's models set a scale of 1u themselves, and sizes are read in µm anyway.
        self.scale = 1 if math.isclose(scale, 1e-6) else scale
        self.elements: list[Element] = []
        self.calls: list[Call] = []
        self.shorts: list[tuple[str, str]] = []
        self.spellings: dict[str, str] = {}
        #: The global nets that have been met, and the inner nets of instances by their paths.
        self.shared: dict[str, None] = {}
        self.inner: dict[tuple[str, str], str] = {}

    def spelt(self, net: str) -> str:
        """A net's name as it was first written, since SPICE ignores case."""
        return self.spellings.setdefault("0" if net.lower() in GROUNDS else net.lower(), net)

    def _net(self, word: str, prefix: str, ports: Mapping[str, str]) -> str:
        key = word.lower()
        if key in ports and (key in GROUNDS or key not in self.library.global_nets):
            return ports[key]
        if key in GROUNDS or key in self.library.global_nets:
            self.shared[self.spelt(word)] = None
            return self.spelt(word)
        if (prefix, key) not in self.inner:
            name = prefix + word
            while name.lower() in self.spellings:  # a net of the user's may be called x1/a
                name += "_"
            self.inner[prefix, key] = self.spelt(name)
        return self.inner[prefix, key]

    def expand(
        self,
        at: Subcircuit,
        prefix: str,
        ports: Mapping[str, str],
        scope: Parameters,
        copies: float,
    ) -> None:
        if at.fault:
            raise InputError(at.fault)
        names: set[str] = set()
        for card in _chosen(at, scope):
            name, *words = card.words
            called = _called(at, self.library, card)
            nets = [self._net(word, prefix, ports) for word in words]
            try:
                if name.lower() in names and name[0] != ".":
                    raise InputError(f"{at.name} has another element of this name")
                names.add(name.lower())
                # A subcircuit that has a parameter m does with it what it likes.
                multiplies = "m" in card.values and not (called and "m" in called.parameters)
                times = copies * scope.value(card.values["m"]) if multiplies else copies
                if not 0 < times < math.inf:
                    raise InputError("m must be above zero")
                if called is None:
                    scale = 1 if is_foundry_name(at.name) else self.scale
                    self._add(device_of(card, prefix, nets, scope, times, scale))
                    continue
                if len(words) - 1 != len(called.pins):
                    count = len(called.pins)
                    raise InputError(f"{called.name} has {count} pins, not {len(words) - 1}")
                given = {k: v for k, v in card.values.items() if k != "m" or not multiplies}
                if unknown := sorted(given.keys() - called.parameters.keys() - {"mult"}):
                    raise InputError(f"{called.name} has no parameter {', '.join(unknown)}")
                given = {key: repr(scope.value(text)) for key, text in given.items()}
            except InputError as error:
                raise type(error)(f"{card.where}, {name}: {error}") from None
            inner = {pin.lower(): net for pin, net in zip(called.pins, nets, strict=False)}
            parameters = Parameters(called.parameters | given, scope, called.functions)
            self.calls.append(Call(prefix + name, called.name, tuple(inner.items())))
            self.expand(called, f"{prefix}{name}/", inner, parameters, times)

    def _add(self, element: Element) -> None:
        if element.model == WIRE_R and not element.params["value"]:
            self.shorts.append((element.nodes[0], element.nodes[1]))
        else:
            self.elements.append(element)
