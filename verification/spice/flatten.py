"""From subcircuits to one flat netlist of foundry devices, in micrometres."""

from collections.abc import Mapping
from pathlib import Path

from pdk_cells.errors import InputError
from pdk_cells.netlist import WIRE_C, WIRE_R, Element, Netlist
from pdk_cells.sky130.catalogue import MODELS, Kind, canonical
from pdk_cells.spelling import suggestion
from verification.spice.cards import Card, SpiceFile, Subcircuit, read_library
from verification.spice.values import Parameters

MAX_NESTING = 64
MAX_DEVICES = 1_000_000
_LENGTHS, _AREAS = ("w", "l", "pd", "ps", "perim"), ("ad", "as", "area")
_KEPT = {
    Kind.FET: ("w", "l", "nf", "ad", "as", "pd", "ps"),
    Kind.DIODE: ("area", "perim"),
    Kind.BIPOLAR: (),
}


def read_spice(path: str | Path, top: str | None = None) -> Netlist:
    """A subcircuit, flattened.

    Inner names are paths such as `x1/net2`. Zero-volt sources join their nets. Whatever is not a
    SKY130 device, an ideal resistor or capacitor, or a subcircuit raises `InputError`.

    Args:
        path: A SPICE or CDL file.
        top: The subcircuit; the one that no other uses if not given.
    """
    library = read_library(Path(path))
    subcircuit = _top(library, top, Path(path))
    if _count(library, subcircuit, (), {}) > MAX_DEVICES:
        raise InputError(f"{subcircuit.name} holds more than the limit of {MAX_DEVICES:,} devices")
    flat = _Flattener(library)
    pins = tuple(flat.spelt(pin) for pin in subcircuit.pins)
    if len(set(pins)) < len(pins):
        raise InputError(f"{subcircuit.name} lists a pin twice")
    scope = Parameters(subcircuit.parameters, Parameters(library.outside.parameters))
    flat.expand(subcircuit, "", {pin.lower(): pin for pin in pins}, scope, 1)
    joined = _joined(flat.shorts, pins)
    return Netlist(subcircuit.name, pins, tuple(e.renamed(joined) for e in flat.elements))


def pins_in(path: str | Path, name: str) -> tuple[str, ...]:
    """The pins of the subcircuit of some name or, if there is none, of the top one."""
    library = read_library(Path(path))
    return (library.subcircuits.get(name.lower()) or _top(library, None, Path(path))).pins


def _called(library: SpiceFile, card: Card) -> Subcircuit | None:
    if card.words[0][0] in "xX" and canonical(card.words[-1])[0] not in MODELS:
        return library.subcircuits.get(card.words[-1].lower())
    return None


def _top(library: SpiceFile, wanted: str | None, path: Path) -> Subcircuit:
    defined = library.subcircuits
    if not defined:
        raise InputError(f"{path} holds no .subckt")
    if wanted is not None:
        if wanted.lower() not in defined:
            names = ", ".join(s.name for s in list(defined.values())[:8])
            raise InputError(f"{path} has no subcircuit named {wanted}; it has {names}")
        return defined[wanted.lower()]
    used = {card.words[-1].lower() for s in defined.values() for card in s.cards}
    tops = [s for name, s in defined.items() if name not in used] or list(defined.values())[:1]
    if len(tops) > 1:
        names = ", ".join(s.name for s in tops[:8])
        raise InputError(f"{path} has several top subcircuits ({names}); choose one with --top")
    return tops[0]


def _count(library: SpiceFile, at: Subcircuit, path: tuple[str, ...], known: dict[str, int]) -> int:
    if at.name in path:
        raise InputError(f"the subcircuit {at.name} is recursive: {' > '.join((*path, at.name))}")
    if len(path) > MAX_NESTING:
        raise InputError(f"subcircuits nest deeper than the limit of {MAX_NESTING}")
    if at.name not in known:
        called = [_called(library, card) for card in at.cards]
        inner = (_count(library, s, (*path, at.name), known) for s in called if s)
        known[at.name] = len(called) + sum(inner)
    return known[at.name]


def _joined(shorts: list[tuple[str, str]], pins: tuple[str, ...]) -> dict[str, str]:
    parent: dict[str, str] = {}

    def root(net: str) -> str:
        while net in parent:
            net = parent[net]
        return net

    for pair in shorts:
        keep, drop = sorted(map(root, pair), key=lambda net: (net not in pins, len(net)))
        if keep != drop:
            if drop in pins:
                raise InputError(f"a zero-volt source joins the pins {keep} and {drop}")
            parent[drop] = keep
    return {net: root(net) for net in parent}


class _Flattener:
    def __init__(self, library: SpiceFile) -> None:
        self.library = library
        self.elements: list[Element] = []
        self.shorts: list[tuple[str, str]] = []
        self.spellings: dict[str, str] = {}

    def spelt(self, net: str) -> str:
        """A net's name as it was first written, since SPICE ignores case."""
        return self.spellings.setdefault(net.lower(), net)

    def expand(
        self,
        at: Subcircuit,
        prefix: str,
        ports: Mapping[str, str],
        scope: Parameters,
        copies: float,
    ) -> None:
        def net(word: str) -> str:
            shared = word.lower() in self.library.global_nets
            return ports.get(word.lower()) or self.spelt(word if shared else prefix + word)

        for card in at.cards:
            name, *words = card.words
            called = _called(self.library, card)
            try:
                times = copies * scope.value(card.values.get("m", "1"))
                if times <= 0:
                    raise InputError("m must be above zero")
                if called is None:
                    self._device(card, prefix, [net(word) for word in words], scope, times)
                    continue
                if len(words) - 1 != len(called.pins):
                    count = len(called.pins)
                    raise InputError(f"{called.name} has {count} pins, not {len(words) - 1}")
                given = {k: repr(scope.value(v)) for k, v in card.values.items() if k != "m"}
            except InputError as error:
                raise InputError(f"{card.where}, {name}: {error}") from None
            inner = {pin.lower(): net(word) for pin, word in zip(called.pins, words, strict=False)}
            parameters = Parameters(called.parameters | given, scope)
            self.expand(called, f"{prefix}{name}/", inner, parameters, times)

    def _device(
        self, card: Card, prefix: str, nets: list[str], scope: Parameters, m: float
    ) -> None:
        name, *words = card.words
        letter = name[0].lower()
        at = next((i for i, word in enumerate(words) if canonical(word)[0] in MODELS), None)
        if at is not None and letter in "xmrcdq":
            label = prefix + (name[1:] if letter == "x" and name[1:] else name)
            self.elements.append(_foundry(label, words[at], nets[:at], card.values, scope, m))
        elif letter in "xmdq":
            model = words[-1] if words else "nothing"
            hint = suggestion(canonical(model)[0], MODELS, likeness=0.8)
            raise InputError(f"unknown device or subcircuit {model}{hint}")
        elif letter in "vrc" and len(words) >= 2:
            numbers = [word for word in words[2:] if word.lower() != "dc"]
            text = (
                numbers[0] if numbers else card.values.get("dc" if letter == "v" else letter, "0")
            )
            value = 0.0 if text.lower() == "short" else scope.value(text)
            if letter == "v" and (value or len(numbers) > 1):
                raise InputError("only a zero-volt source, as a current probe, can be on a chip")
            if letter != "c" and not value:
                self.shorts.append((nets[0], nets[1]))
            else:
                model, value = (WIRE_C, value * m) if letter == "c" else (WIRE_R, value / m)
                ideal = Element(prefix + name, model, (nets[0], nets[1]), {"value": value})
                self.elements.append(ideal)
        else:
            raise InputError("unknown device: this kind of element can't be drawn on SKY130")


def _foundry(
    name: str, word: str, nets: list[str], values: dict[str, str], scope: Parameters, m: float
) -> Element:
    model, params = canonical(word)
    kind, terminals = MODELS[model]
    if len(nets) != terminals:
        if not (len(nets) == terminals + 1 and (kind == Kind.BIPOLAR or "generic" in model)):
            raise InputError(f"{model} has {terminals} terminals, not {len(nets)}")
        nets = nets[:terminals]  # some writers add the substrate
    given = {"perim" if key == "pj" else key: text for key, text in values.items()}
    inner = Parameters(
        {key: repr(scope.value(given[key])) for key in ("w", "l", "nf") if key in given}, scope
    )
    for key in _KEPT.get(kind, ("w", "l")):
        if key in given and key not in params:
            source = scope if key in ("w", "l", "nf") else inner
            params[key] = _micrometres(key, source.value(given[key]))
    needed = ("area",) if kind == Kind.DIODE else _KEPT.get(kind, ("w", "l"))[:2]
    for key in needed:
        if params.get(key, 1 if "generic" in model else 0) <= 0:
            raise InputError(f"{model} needs {key} above zero")
    return Element(name, model, tuple(nets), params | ({"m": m} if m != 1 else {}))


def _micrometres(key: str, value: float) -> float:
    """Writers give metres, micrometres, or for diodes picometres. No real size is in doubt."""
    if key in _LENGTHS:
        value *= 1e6 if value < 2e-3 else 1e-6 if value > 1e5 else 1
    elif key in _AREAS:
        value *= 1e12 if value < 1e-6 else 1e-12 if value > 1e8 else 1
    return round(value, 9)
