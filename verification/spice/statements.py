"""SPICE text as statements, for users' netlists and the foundry's models alike."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

_QUOTED = r"""'[^']*'|"[^"]*"|\{(?:[^{}]|\{[^{}]*\})*+\}"""
_WORD = re.compile(rf"""(?:{_QUOTED}|[^\s'"{{(),])+|[^\s(),]""")
#: A `key=`, unless it is within quotes or braces, or is part of a comparison.
_KEY = re.compile(rf"""{_QUOTED}|(?<![^\s(,:'"}}])([^\s=<>!(),:'"{{}}]++)\s*+=(?!=)""")
_COMMENT = re.compile(r";.*|(?<=[\s,])\$.*|//.*")
#: A path may hold a variable or two slashes, so on these lines a comment begins after it.
_WITH_PATH = re.compile(r"""\.(?:inc|lib)\w*\s+(?:"[^"]*"|'[^']*'|[^\s;]+)""", re.I)


@dataclass(frozen=True)
class Statement:
    """One SPICE line: its leading words, and the text of the assignments after them."""

    words: tuple[str, ...]
    text: str

    @classmethod
    def of(cls, line: str) -> "Statement":
        """A line without its comments, and with its continuations."""
        cut = next((key.start() for key in _KEY.finditer(line) if key[1]), len(line))
        return cls(tuple(_WORD.findall(line[:cut])), line[cut:])

    @cached_property
    def formulas(self) -> dict[str, str]:
        """The assignments, by name. A model's hundreds are read only if they are asked for."""
        keys = [key for key in _KEY.finditer(self.text) if key[1]]
        ends = [*(key.start() for key in keys[1:]), len(self.text)]
        spans = zip(keys, ends, strict=False)
        return {key[1]: self.text[key.end() : end].strip(" \t,") for key, end in spans}

    @cached_property
    def names(self) -> list[str]:
        """The words in its formulas."""
        formulas = re.findall(r"\{[^}]*\}|'[^']*'", self.text)
        return sorted(set(re.findall(r"[a-z_]\w*", " ".join(formulas))))

    @cached_property
    def bin(self) -> tuple[float, ...]:
        """A MOSFET model's least and greatest length, then width, in metres."""
        edges = dict(re.findall(r"\b([lw]m(?:in|ax))\s*=\s*(\S+)", self.text[:400]))
        edges = edges if len(edges) == 4 else self.formulas
        return tuple(float(edges[edge]) for edge in ("lmin", "lmax", "wmin", "wmax"))


def logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines with their continuations, and without comments or control blocks."""
    start, parts, control = 0, list[str](), False
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip()
        if line[:2] == "**" and line.lower().startswith(("**.subckt", "**.ends")):
            line = line[2:]  # Xschem's top level
        if control or (line[:1] == "." and line.lower().split(maxsplit=1)[0] == ".control"):
            control = line.lower().split(maxsplit=1)[:1] != [".endc"]
            continue
        if not line or line[0] in "*$#":
            continue
        if ";" in line or "$" in line or "//" in line:
            kept = path.end() if (path := _WITH_PATH.match(line)) else 0
            if not (line := (line[:kept] + _COMMENT.sub("", line[kept:])).strip()):
                continue
        if parts and parts[-1].endswith("\\\\"):
            parts[-1:] = parts[-1][:-2], line.removeprefix("+")
            continue
        if line[0] == "+":
            parts.append(line[1:])
            continue
        if statement := " ".join(parts).strip():
            yield start, statement
        start, parts = number, [line]
    if statement := " ".join(parts).strip():
        yield start, statement
