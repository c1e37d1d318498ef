"""A netlist as ngspice's own devices, with only the model bins that it uses.

Every formula is worked out here, random terms included. So a deck needs no library, start-up file
or compatibility mode, and a Monte Carlo chip is the same chip in every deck.
"""

import random
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import TRANSCONDUCTOR, WIRE_C, WIRE_R, Element
from pdk_cells.sky130.devices import DEVICES, is_a
from pdk_cells.sky130.model_names import PREFIX, is_resistor_junction
from pdk_cells.sky130.traits import Kind, Mosfet
from verification.sim.expressions import Scope
from verification.sim.formulas import simplified
from verification.sim.gradient import Gradient
from verification.sim.library import ModelScope, Statement, library
from verification.sim.points import Point

_TERMINALS = {"m": 4, "r": 2, "c": 2, "d": 2}
#: The power of a micrometre that each size is given in.
_SIZES = dict.fromkeys(("l", "w", "pd", "ps", "sa", "sb", "sd", "pj"), 1)
_SIZES |= dict.fromkeys(("ad", "as", "area"), 2)
#: What the cards call some parameters, and the only names by which ngspice takes them.
_BIPOLAR = {f"t{PREFIX}res_generic_m{order}": f"trm{order}" for order in (1, 2)}
_RENAMED = {"r": {"tref": "tnom"}, "npn": _BIPOLAR, "pnp": _BIPOLAR}
_FORMULA = re.compile(r"\{[^}]*\}|'[^']*'")


@dataclass(frozen=True)
class DeckDevice:
    """One line of a deck. The first letter of `name` is its kind; `params` are SI."""

    name: str
    nodes: tuple[str, ...]
    #: The netlist element that it is, or is part of.
    element: str
    model: str = ""
    params: Mapping[str, float] = field(default_factory=dict)
    #: The resistance or current as a formula, if it depends on voltages.
    formula: str = ""
    #: A MOSFET's ohms for each square of its `nrd` and `nrs`; a diode's, times its area, which
    #: its model in the deck is without.
    sheet_ohms: float = 0
    #: The current, A, at which a MOSFET is midway between weak and strong inversion.
    specific_a: float = 0

    @property
    def kind(self) -> str:
        """`m`, `r`, `c`, `d`, `q`, or `g` and `b` for ideal transconductors."""
        return self.name[0]

    def moved(self, name: str, nodes: Mapping[str, str]) -> "DeckDevice":
        """The same device under another name, with some of its nodes replaced."""

        def probe(found: re.Match[str]) -> str:
            return f"v({','.join(nodes.get(node, node) for node in found[1].split(','))})"

        formula = re.sub(r"\bv\(([^()]*)\)", probe, self.formula)
        moved = tuple(nodes.get(node, node) for node in self.nodes)
        return replace(self, name=name, nodes=moved, formula=formula)

    @property
    def is_silent(self) -> bool:
        """Whether it is a resistor that has no noise in ngspice, as one with a formula has none."""
        return self.kind == "r" and (bool(self.formula) or self.params.get("noisy") == 0)

    @property
    def touches(self) -> tuple[str, ...]:
        """Its nodes and those that its formula reads, each once."""
        read = re.findall(r"\bv\(([^()]*)\)", self.formula)
        return tuple(dict.fromkeys((*self.nodes, *(n for pair in read for n in pair.split(",")))))

    def spice(self) -> str:
        """The device's line."""
        return self._line

    @cached_property
    def _line(self) -> str:
        values = {key: f"{value:.12g}" for key, value in self.params.items()}
        if self.formula:
            values["i" if self.kind == "b" else "r"] = f"{{{self.formula}}}"
        bare = values.pop("value", "")
        pairs = (f"{key}={value}" for key, value in values.items())
        return " ".join(filter(None, (self.name, *self.nodes, bare, self.model, *pairs)))


def wire(element: Element, name: str, nodes: tuple[str, ...]) -> DeckDevice:
    """An extracted capacitance or resistance, which needs no model."""
    params = {key.lower(): value for key, value in element.params.items()}
    return DeckDevice(f"{element.model.lower()}_{name}", nodes, element.name, params=params)


class Models:
    """The foundry models at one point. `cards` gathers the ones that `expand` has used."""

    def __init__(self, point: Point, celsius: float, gradient: float = 0) -> None:
        self._library = library()
        self._seed, self._celsius = point.seed, celsius
        wafer = point.seed if point.vary != "mismatch" else None
        mismatch = point.seed is not None and point.vary != "process"
        self._process = self._library.process(point.corner, wafer, mismatch, celsius)
        self._gradient = Gradient(point.seed if mismatch else None, gradient)
        self._shared: dict[tuple[float, ...], str] = {}
        self._sheet_ohms: dict[str, float] = {}
        #: By resistor card, its resistance at this temperature over that at the card's own.
        self._warming: dict[str, float] = {}
        #: The text after the name of each `.model` line, with that name.
        self.cards: dict[str, str] = {}

    def expand(self, element: Element, name: str, nodes: tuple[str, ...]) -> list[DeckDevice]:
        """The devices of one element, given the name and nodes that it has in the deck."""
        if element.model in (WIRE_C, WIRE_R):
            return [wire(element, name, nodes)]
        params = {key.lower(): value for key, value in element.params.items()}
        if element.model == TRANSCONDUCTOR:
            if "limit" not in params:
                return [DeckDevice(f"g_{name}", nodes, element.name, params=params)]
            slope = params["value"] / params["limit"]
            current = f"{params['limit']:.12g}*tanh({slope:.12g}*v({nodes[2]},{nodes[3]}))"
            return [DeckDevice(f"b_{name}", nodes[:2], element.name, formula=current)]
        if is_a(element.model, Kind.DIODE):
            params = _diode_size(params)
        copies = params.pop("m", 1)
        params["mult"] = copies
        copies *= self._gradient.copies(element)
        draw = random.Random(f"mismatch {self._seed} {element.name}")
        call = _Call(element, draw.gauss if self._seed is not None else lambda: 0.0)
        try:
            return self._call(call, (PREFIX + element.model).lower(), name, nodes, params, copies)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{element.name}: {element.model} can't have this size") from None

    def _call(
        self,
        call: "_Call",
        model: str,
        name: str,
        nodes: tuple[str, ...],
        params: Mapping[str, float],
        copies: float,
    ) -> list[DeckDevice]:
        block = self._library.subcircuit(model) or self._wrapper(model, call.element)
        if len(nodes) != len(block.ports):
            raise InputError(f"{call.element.name}: {model} has {len(block.ports)} terminals")
        scope = Scope(block.formulas, self._process, call.normal)
        scope.update(params)
        ports = dict(zip(block.ports, nodes, strict=True))

        def node(local: str) -> str:
            return ports.get(local, local if local == "0" else f"{name}.{local}")

        devices = []
        for line in block.instances:
            local, *words = line.words
            kind = local[0]
            inner = name if len(block.instances) == 1 else f"{name}.{local}"
            values = {key: scope.value(formula) for key, formula in line.formulas.items()}
            count = copies * values.pop("m", 1)
            if is_resistor_junction(model, words[-1]):
                # A diffusion resistor gives its junctions' sizes in µm, and some call the
                # diode's subcircuit as if it were a model.
                kind, values = "x", _diode_size(values)
            if kind == "x":
                wired = tuple(map(node, words[:-1]))
                devices += self._call(call, words[-1], inner, wired, values, count)
                continue
            terminals = _TERMINALS.get(kind, len(words) - 1)
            values = {key: value * 1e-6 ** _SIZES.get(key, 0) for key, value in values.items()}
            card = "".join(words[terminals:])
            card = card and self._card(block, card, scope, values, call.element)
            formula = line.formulas.get("r", "")
            formula = simplified(scope.behavioural(formula, node)) if "v(" in formula else ""
            if formula and kind == "r" and values.get("r"):
                # Far beyond any rating the formulas turn negative, and Newton's method is lost.
                formula = f"max({formula},{values['r'] / 4:.6g})"
                # ngspice takes no notice of such a resistor's card, nor so of its temperature.
                warming, card = self._warming.get(card, 1), ""
                formula, values["r"] = f"{warming:.12g}*{formula}", warming * values["r"]
            if kind == "d":  # ngspice 39 would apply `m` once more at each analysis
                values |= {key: count * values[key] for key in ("area", "pj") if key in values}
            elif count != 1:
                values["m"] = count
            if kind == "m" and (shift := self._gradient.threshold_v(call.element)):
                values["delvto"] = values.get("delvto", 0) + shift
            wired = tuple(map(node, words[:terminals]))
            device = DeckDevice(f"{kind}_{inner}", wired, call.element.name, card, values, formula)
            device = replace(device, sheet_ohms=self._sheet_ohms.get(card, 0))
            if isinstance(fet := DEVICES.get(call.element.model), Mosfet):
                squares = count * values["w"] / values["l"]
                device = replace(device, specific_a=squares * fet.specific_a(self._celsius))
            devices.append(device)
        return devices

    def _wrapper(self, model: str, element: Element) -> ModelScope:
        """A subcircuit around a bare model, such as a metal resistor or the n-well diode."""
        match self._library.top.models.get(model):
            case [Statement(words=(_, _, "d"))]:
                return ModelScope.of(f".subckt _ a c\nd a c {model} area={{area}} pj={{perim}}")
            case [Statement(words=(_, _, "r"))]:
                return ModelScope.of(f".subckt _ a b w=1 l=1\nr a b {model} w={{w}} l={{l}}")
        raise InputError(f"{element.name}: there is no simulation model for {element.model!r}")

    def _card(
        self,
        block: ModelScope,
        name: str,
        scope: Scope,
        size: Mapping[str, float],
        element: Element,
    ) -> str:
        choices = block.models.get(name) or self._library.top.models[name]
        model = choices[0]
        if fet := model.words[2] in ("nmos", "pmos"):
            model = _bin(choices, size["l"], size["w"] / size.get("nf", 1), element)
        known = (id(model), *(scope[name] for name in model.names if name in scope.formulas))
        if fet and known in self._shared:
            return self._shared[known]
        text = _FORMULA.sub(lambda found: f"{scope.value(found[0]):.12g}", model.text)
        for theirs, ours in _RENAMED.get(model.words[2], {}).items():
            text = re.sub(rf"\b{theirs}\b", ours, text)
        series = re.search(r"\brs\s*=\s*(\S+)", text) if model.words[2] == "d" else None
        if model.words[2] == "d":
            # Some diodes have a nano-ohm in series, beside which a well's leakage is rounded away.
            text = re.sub(r"\brs\s*=\s*\S+", "rs=0", text)
            # ngspice 39 lets the sidewall's charge jump where a forward bias passes fcs, and no
            # time step is then short enough. At zero the two formulas meet.
            text = re.sub(r"\bfcs?\s*=\s*\S+", "", text) + " fc=0 fcs=0"
        text = " ".join(f"{model.words[2]} {text}".replace(" = ", "=").split())
        label = f"{model.words[1].removeprefix(PREFIX).replace('.', '_')}_{len(self.cards)}"
        label = self.cards.setdefault(text, label)
        if series:
            self._sheet_ohms[label] = float(series[1])
        if model.words[2] == "r":
            self._warming[label] = scope.value(warming_of(model, str(self._celsius)))
        if fet:
            self._shared[known] = label
            sheet = re.search(r"\brsh=(\S+)", text)
            self._sheet_ohms[label] = float(sheet[1]) if sheet else 0
        return label

    def ohms_of(self, resistor: DeckDevice) -> float:
        """The value at this temperature of a resistor that is given by one."""
        return resistor.params["r"] * self._warming.get(resistor.model, 1)

    def spice(self) -> str:
        """The `.model` lines."""
        lines = (f".model {name} {text}" for text, name in self.cards.items())
        return "\n".join(re.sub(r"(.{150,}?) ", "\\1\n+ ", line) for line in lines)


@dataclass(frozen=True)
class _Call:
    element: Element
    normal: Callable[[], float]


def warming_of(card: Statement, celsius: str) -> str:
    """A formula for a resistor's value at a temperature, over that at its card's own."""
    given = {key: formula.strip("{}'") for key, formula in card.formulas.items()}
    rise = f"({celsius}-{given.get('tnom', given.get('tref', 27))})"
    return f"(1+({given.get('tc1', 0)})*{rise}+({given.get('tc2', 0)})*{rise}*{rise})"


def _diode_size(size: Mapping[str, float]) -> dict[str, float]:
    """From µm to the units that the foundry's subcircuits take."""
    rest = {key: value for key, value in size.items() if key != "pj"}
    perimeter = size.get("perim", size.get("pj", 0))
    return rest | {"area": size.get("area", 1) * 1e12, "perim": perimeter * 1e6}


def _bin(choices: list[Statement], length: float, width: float, element: Element) -> Statement:
    for model in choices:  # on the edge between two bins, ngspice takes the first
        lmin, lmax, wmin, wmax = model.bin
        if lmin - 1e-15 <= length <= lmax + 1e-15 and wmin - 1e-15 <= width <= wmax + 1e-15:
            return model
    lengths = [edge * 1e6 for model in choices for edge in model.bin[:2]]
    widths = [edge * 1e6 for model in choices for edge in model.bin[2:]]
    raise InputError(
        f"{element.name}: {element.model} has no model for fingers {width * 1e6:g} µm wide and "
        f"{length * 1e6:g} µm long; it covers widths of {min(widths):g} to "
        f"{max(widths):g} µm and lengths of {min(lengths):g} to {max(lengths):g} µm"
    )
