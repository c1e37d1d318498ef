"""An extracted netlist as a user's own bench needs it, on the foundry's library as it comes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element, Netlist, nets_of, plain_name
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.model_names import POLY_WITH_TC, PREFIX
from pdk_cells.sky130.traits import Kind, Use
from verification.sim.expressions import Scope
from verification.sim.library import WELL_DIODE, library
from verification.sim.models import warming_of

ADVICE = """\
* Include this in place of the schematic, beside the foundry's sky130.lib.spice.
* Pseudo-resistors need .options gmin=1e-19 pivtol=1e-30; the default gmin hides them.
"""
_DAMPING = """\
* Undamped, ngspice can overshoot to a false point at which a poly resistor's model is negative.
.options nodedamping
"""
_LINEAR = """\
* In a transient that option does nothing, so bq2=0 leaves out the term that turns it negative,
* wherever that term is worth under 1% even at 5.5 V. Delete bq2=0 to have it back.
"""
#: The parameter that scales that term, the process's highest rating, V, and that share.
_VOLTAGE_TERM, _RATING_V, _NEGLIGIBLE = "bq2", 5.5, 0.01
_WARMED = """\
* ngspice drops the temperature coefficients of a resistor whose value depends on a voltage.
* This is the foundry's own subcircuit, with those of its body moved into the formula.
* That is kept above a quarter of its value, where it would turn negative far beyond any rating."""
_POLY = "res_xhigh_po"
#: What extraction calls a substrate that no tap joins to a net.
_SUBSTRATE = "substrate"
#: Gives a DC level to a pin that leads to no device, if the bench leaves it open.
_UNUSED_PIN_OHMS = 1e12


def in_place_of(extracted: Netlist, pins: Sequence[str]) -> Netlist:
    """The netlist with exactly the pins of its schematic, in their order.

    A substrate that is on none of them goes to the bench's ground.
    """
    own = {net.lower(): net for net in reversed(extracted.nets)}
    if missing := [pin for pin in pins if pin.lower() not in own]:
        raise InputError(f"the layout of {extracted.name!r} has no net for the pin {missing[0]}")
    names = {own[pin.lower()]: pin for pin in pins}
    if _SUBSTRATE in extracted.pins:
        names.setdefault(_SUBSTRATE, "0")
    elements = [element.renamed(names) for element in extracted.elements]
    wired = set(nets_of(element for element in elements if element.model != WIRE_C))
    elements += [
        Element(f"unused{i}", WIRE_R, (net, "0"), {"value": _UNUSED_PIN_OHMS})
        for i, net in enumerate(nets_of(elements))
        if net not in wired and net != "0"
    ]
    return Netlist(extracted.name, tuple(pins), tuple(elements))


def stock_spice(netlist: Netlist, calls: Iterable[str] = ()) -> str:
    """The `.subckt` block, with some more lines if it `calls` other subcircuits.

    It holds the model of each diode. The library has none for an n-well, and under its scale
    option ngspice 39 shrinks the others again at each analysis. With a precision poly resistor, an
    option for ngspice comes first. A long one is made linear, and all get their temperature
    coefficient, as the comments above them explain.
    """
    plain, lines, diodes = netlist.with_plain_nets(), [], {}
    linear = _nearly_linear(plain.elements)
    for element in plain.elements:
        if is_a(element.model, Kind.DIODE):
            diodes[element.model] = _diode_model(PREFIX + element.model)
            size = (element.params[key] * element.params.get("m", 1) for key in ("area", "perim"))
            ends = " ".join((plain_name(element.name), *element.nodes, PREFIX + element.model))
            lines.append("D{} area={:.7g} pj={:.7g}".format(ends, *size))
        else:
            term = f" {_VOLTAGE_TERM}=0" if element.name in linear else ""
            model = POLY_WITH_TC if element.model == _POLY else element.model
            lines.append(replace(element, model=model).spice(named_by_width=False) + term)
    damping = _DAMPING if any(is_a(e.model, Use.PRECISION) for e in plain.elements) else ""
    warmed = [_poly_model()] if any(e.model == _POLY for e in plain.elements) else []
    block = replace(plain, elements=()).subcircuit([*lines, *calls, *diodes.values(), *warmed])
    return damping + (_LINEAR if linear else "") + block


def _nearly_linear(elements: Iterable[Element]) -> set[str]:
    """The names of the poly resistors whose voltage term is negligible at any rated voltage."""
    poly = [element for element in elements if element.model == _POLY]
    if not poly or not (block := library().subcircuit(PREFIX + poly[0].model)):
        return set()
    process = library().process("tt", None, False, 27)

    def ohms(params: Mapping[str, float]) -> float:
        scope = Scope(block.formulas, process)
        scope.update(params)
        scope.functions = {**scope.functions, "v": lambda: _RATING_V}
        return sum(scope.value(line.formulas.get("r", "0")) for line in block.instances)

    return {
        element.name
        for element in poly
        if abs(ohms(element.params) / ohms({**element.params, _VOLTAGE_TERM: 0}) - 1) < _NEGLIGIBLE
    }


def _poly_model() -> str:
    """The poly resistor's subcircuit. Formulas stay, so it follows the bench's corner."""
    name, block = PREFIX + POLY_WITH_TC, library().subcircuit(PREFIX + _POLY)
    assert block
    given = {"w": "1", "l": "1", "mult": "1", _VOLTAGE_TERM: block.formulas[_VOLTAGE_TERM]}
    lines = [f".subckt {name} {' '.join(block.ports)} {_pairs(given)}"]
    lines += [f".param {key}={text}" for key, text in block.formulas.items() if key not in given]
    cards = {card: models[0] for card, models in block.models.items()}
    for line in block.instances:
        words, values = list(line.words), dict(line.formulas)
        if "v(" in values.get("r", "") and words[-1] in cards:
            warming = warming_of(cards.pop(words.pop()), "temper")
            formula = values["r"].strip("{}")
            least = re.sub(r"\bv\([^()]*\)", "0", formula)
            values["r"] = f"{{{warming}*max({formula},({least})/4)}}"
        lines.append(f"{' '.join(words)} {_pairs(values)}")
    lines += [f"{' '.join(card.words)} {_pairs(card.formulas)}" for card in cards.values()]
    return "\n".join([_WARMED, *lines, ".ends"])


def _pairs(values: Mapping[str, str]) -> str:
    return " ".join(f"{key}={text}" for key, text in values.items())


def _diode_model(name: str) -> str:
    """The foundry's model at level 1, which is the same diode but takes no notice of the scale.

    Formulas stay, so it follows the bench's corner. The n-well's are worked out at the typical
    one, as the library lacks their parameters. It has no series resistance, as in our own decks.
    """
    models, block = library(), library().subcircuit(name)
    if not (cards := next(iter(block.models.values())) if block else models.top.models.get(name)):
        raise InputError(f"there is no simulation model for {name}")
    values = cards[0].formulas | {"level": "1", "rs": "0"}
    scope = Scope({}, models.process("tt", None, False, 27))
    pairs = (
        f"{key}={scope.value(text):.7g}" if WELL_DIODE in text else f"{key}={text}"
        for key, text in values.items()
        if key != "area"
    )
    return re.sub(r"(.{80,}?) (?=\w+=)", "\\1\n+ ", " ".join((f".model {name} d", *pairs)))
