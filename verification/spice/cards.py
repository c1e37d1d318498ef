"""From a netlist's lines to its subcircuits, with nothing worked out yet."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pdk_cells.errors import InputError
from verification.spice.statements import Statement, logical_lines
from verification.text import read_text

MAX_INCLUDES = 1000


@dataclass(frozen=True)
class Card:
    """One statement: its bare words, its `key=value` pairs, and where it stands."""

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


@dataclass
class SpiceFile:
    """All that a file defines. Subcircuits and global nets go by their names in lower case."""

    outside: Subcircuit = field(default_factory=lambda: Subcircuit(""))
    subcircuits: dict[str, Subcircuit] = field(default_factory=dict)
    global_nets: set[str] = field(default_factory=lambda: {"0"})


def read_library(path: Path) -> SpiceFile:
    """Read a file and those that it includes. Model libraries and analyses are passed over."""
    library = SpiceFile()
    stack = [library.outside]
    for card in _cards(path, (), []):
        keyword, rest = card.words[0].lower(), card.words[1:]
        if keyword == ".subckt":
            if not rest:
                raise InputError(f"{card.where}: .subckt has no name")
            stack.append(Subcircuit(rest[0], rest[1:], dict(card.values)))
        elif keyword == ".ends":
            if len(stack) == 1:
                raise InputError(f"{card.where}: .ends has no .subckt before it")
            done = stack.pop()
            if _text(library.subcircuits.setdefault(done.name.lower(), done)) != _text(done):
                raise InputError(f"{card.where}: the subcircuit {done.name} is defined twice")
        elif keyword == ".param":
            stack[-1].parameters |= card.values
        elif keyword == ".global":
            library.global_nets |= {net.lower() for net in rest}
        elif keyword in (".if", ".elseif", ".else"):
            raise InputError(f"{card.where}: conditional netlists ({keyword}) are not read")
        elif not keyword.startswith("."):
            stack[-1].cards.append(card)
    if len(stack) > 1:
        raise InputError(f"{path} is cut off: the subcircuit {stack[-1].name} has no .ends")
    return library


def _text(subcircuit: Subcircuit) -> object:
    return subcircuit.pins, [(card.words, card.values) for card in subcircuit.cards]


def _cards(path: Path, parents: tuple[Path, ...], opened: list[Path]) -> Iterator[Card]:
    text = read_text(path)
    opened.append(path)
    if path.resolve() in parents or len(parents) > 32 or len(opened) > MAX_INCLUDES:
        raise InputError(f"{path} includes itself, or more files than the limit")
    for number, line in logical_lines(text):
        where = f"{path.name}, line {number}"
        keyword, _, rest = line.replace("\t", " ").partition(" ")
        if keyword.lower() in (".include", ".inc"):
            name = rest.strip().strip("'\"").replace("\\", "/")
            if "sky130_fd_pr" not in name and "libs.tech" not in name:  # not the foundry's models
                yield from _cards(path.parent / name, (*parents, path.resolve()), opened)
            continue
        statement = Statement.of(line)
        words = [word for word in statement.words if word.lower() not in ("/", "params:")]
        if not words or any("=" in word for word in words[:1]):
            raise InputError(f"{where}: a line can't start with {line[:30]}")
        values = {key.lower(): value.lower() for key, value in statement.formulas.items()}
        yield Card(tuple(words), values, where)
