"""From a netlist's lines to its subcircuits, with nothing worked out yet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pdk_cells.errors import InputError
from verification.text import read_text

MAX_INCLUDES = 1000
_TOKEN = re.compile(r"""(?:'[^']*'|"[^"]*"|\{[^}]*\}|[^\s'"{])+|\S""")
_COMMENT = re.compile(r"(;|\s\$\s|\s//).*")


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
class Library:
    """All that a file defines. Subcircuits and global nets go by their names in lower case."""

    outside: Subcircuit = field(default_factory=lambda: Subcircuit(""))
    subcircuits: dict[str, Subcircuit] = field(default_factory=dict)
    global_nets: set[str] = field(default_factory=lambda: {"0"})


def read_library(path: Path) -> Library:
    """Read a file and those that it includes. Model libraries and analyses are passed over."""
    library = Library()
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
    for number, line in _statements(text):
        where = f"{path.name}, line {number}"
        keyword, _, rest = line.replace("\t", " ").partition(" ")
        if keyword.lower() in (".include", ".inc"):
            name = rest.strip().strip("'\"").replace("\\", "/")
            if "sky130_fd_pr" not in name and "libs.tech" not in name:  # not the foundry's models
                yield from _cards(path.parent / name, (*parents, path.resolve()), opened)
            continue
        tokens = _TOKEN.findall("=".join(part.strip() for part in line.split("=")))
        first = next((i for i, token in enumerate(tokens) if "=" in token), len(tokens))
        words = [t for t in tokens[:first] if t.lower() not in ("/", "params:")]
        values: dict[str, str] = {}
        key = ""
        for token in tokens[first:]:  # a bare word among the values continues an expression
            if "=" in token:
                key, value = token.lower().split("=", 1)
                values[key] = value
            else:
                values[key] += f" {token}"
        if not words:
            raise InputError(f"{where}: a line can't start with {line[:30]}")
        yield Card(tuple(words), values, where)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Lines with their continuations, and without comments or control blocks."""
    start, parts, control = 0, list[str](), False
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip()
        if line.lower().startswith(("**.subckt", "**.ends")):  # Xschem's top level
            line = line[2:]
        keyword = line.lower().split(maxsplit=1)[:1]
        if control or keyword == [".control"]:
            control = keyword != [".endc"]
            continue
        line = _COMMENT.sub("", line).strip()
        if not line or line[0] in "*$":
            continue
        if line[0] == "+":
            parts.append(line[1:])
            continue
        if statement := " ".join(parts).strip():
            yield start, statement
        start, parts = number, [line]
    if statement := " ".join(parts).strip():
        yield start, statement
