"""From a netlist's lines to its subcircuits, with nothing worked out yet."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from pdk_cells.common.errors import InputError
from verification.spice.includes import Includes
from verification.spice.statements import Statement
from verification.spice.values import Function

#: Statements that say how to simulate a circuit, and nothing of what it is.
_OF_SIMULATION = re.compile(
    r"\.(ac|backanno|csparam|dc|disto|end|four|ic|meas(ure)?|model|nodeset|noise|op|plot|print"
    r"|probe|pss|pz|save|sens|sp|temp|tf|title|tran|width)"
)
_BRANCHES = (".if", ".elseif", ".else", ".endif")
_FUNCTION = re.compile(r"\.(?:func|param)\s+([a-z_]\w*)\s*\(([\w\s,]*)\)\s*=?(.*)")


@dataclass(frozen=True)
class Card:
    """One statement: its bare words, its `key=value` pairs, and where it stands.

    The second word of an `.if` or an `.elseif` is its whole condition.
    """

    words: tuple[str, ...]
    values: dict[str, str]
    where: str


@dataclass
class Subcircuit:
    """A `.subckt` as written. The statements outside all subcircuits make one with no name."""

    name: str
    pins: tuple[str, ...] = ()
    parameters: dict[str, str] = field(default_factory=dict)
    cards: list[Card] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)
    #: The subcircuits that are defined within it, and the one that it is defined in.
    inner: dict[str, "Subcircuit"] = field(default_factory=dict)
    parent: "Subcircuit | None" = field(default=None, repr=False, compare=False)
    #: Why it can't be used. That matters only if it is.
    fault: str | None = field(default=None, compare=False)


@dataclass
class SpiceFile:
    """All that a file defines. Subcircuits and global nets go by their names in lower case."""

    outside: Subcircuit = field(default_factory=lambda: Subcircuit(""))
    subcircuits: dict[str, Subcircuit] = field(default_factory=dict)
    global_nets: set[str] = field(default_factory=lambda: {"0"})
    #: What `.option scale` multiplies every length by.
    scale: str | None = None
    #: The included files that are not there.
    missing: list[str] = field(default_factory=list)


def read_library(path: Path) -> SpiceFile:
    """Read a file and those that it includes. The foundry's models and analyses are passed over."""
    includes = Includes(path)
    library = SpiceFile(missing=includes.missing)
    library.outside.inner = library.subcircuits
    at, branches = library.outside, 0
    for where, line in includes.lines():
        keyword = re.split(r"[\s(]", line, maxsplit=1)[0].lower()
        if keyword in _BRANCHES:
            branches += (keyword == ".if") - (keyword == ".endif")
            if branches < (keyword != ".endif"):
                raise InputError(f"{where}: {keyword} has no .if before it")
            at.cards.append(Card((keyword, line[len(keyword) :]), {}, where))
        elif not keyword.startswith(".") or keyword == ".connect":
            at.cards.append(_card(line, where))
        elif _OF_SIMULATION.fullmatch(keyword):
            continue
        elif branches:
            raise InputError(f"{where}: {keyword} within an .if is not read")
        elif keyword == ".subckt":
            card = _card(line, where)
            if not card.words[1:]:
                raise InputError(f"{where}: .subckt has no name")
            at = Subcircuit(card.words[1], card.words[2:], card.values, parent=at)
        elif keyword == ".ends":
            if not at.parent:
                raise InputError(f"{where}: .ends has no .subckt before it")
            first = at.parent.inner.setdefault(at.name.lower(), at)
            if _text(first) != _text(at):
                first.fault = f"{where}: the subcircuit {at.name} is defined twice"
            at = at.parent
        else:
            _declare(library, at, keyword, line, where)
    if at.parent:
        raise InputError(f"{path} is cut off: the subcircuit {at.name} has no .ends")
    return library


def _declare(library: SpiceFile, at: Subcircuit, keyword: str, line: str, where: str) -> None:
    card = _card(line, where)
    if function := _FUNCTION.match(line.lower()):
        at.functions[function[1]] = Function(tuple(re.findall(r"\w+", function[2])), function[3])
    elif keyword == ".param" and not card.words[1:]:
        at.parameters |= card.values
    elif keyword == ".global":
        library.global_nets |= {net.lower() for net in card.words[1:]}
    elif keyword in (".opt", ".option", ".options"):
        if "scale" in card.values:  # options with no value may follow it
            library.scale = re.sub(r"(\s+[a-z_]\w*)+$", "", card.values["scale"])
    elif at.parent:
        at.fault = at.fault or f"{where}: {line[:40]} is not understood"
    else:
        raise InputError(f"{where}: {line[:40]} is not understood")


def _card(line: str, where: str) -> Card:
    statement = Statement.of(line)
    words = [word for word in statement.words if word.lower() not in ("/", "params:", "param:")]
    values = {key.lower(): value.lower() for key, value in statement.formulas.items()}
    return Card(tuple(words) or (line[:30],), values, where)


def _text(subcircuit: Subcircuit) -> object:
    cards = [(card.words, card.values) for card in subcircuit.cards]
    return subcircuit.pins, subcircuit.parameters, cards
