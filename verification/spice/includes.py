"""A netlist's lines with those of the files and the library sections that it includes."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.model_names import is_model_file
from verification.common.text import read_text
from verification.spice.statements import logical_lines

MAX_INCLUDES = 1000
_ARGUMENT = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")
#: A file, and the section of it if it is a library.
_Source = tuple[Path, str | None]


class Includes:
    """Reads one netlist. `missing` gathers the included files that are not there."""

    def __init__(self, top: Path) -> None:
        self.top, self.missing = top, list[str]()
        self._opened = 0

    def lines(self) -> Iterator[tuple[str, str]]:
        """Each logical line, after the words that say where it stands."""
        return self._lines(self.top, None, ())

    def _lines(
        self, path: Path, section: str | None, parents: tuple[_Source, ...]
    ) -> Iterator[tuple[str, str]]:
        text, source = read_text(path), (path.resolve(), section)
        self._opened += 1
        if source in parents or len(parents) > 32 or self._opened > MAX_INCLUDES:
            raise InputError(f"{path} includes itself, or more files than the limit")
        inside, sections = None, []
        for number, line in logical_lines(text):
            where = f"{path.name}, line {number}"
            keyword, *rest = line.split(maxsplit=1) if line[0] == "." else ("",)
            keyword = keyword.lower()
            if keyword == ".endl":
                inside = None
            elif keyword not in (".include", ".inc", ".lib"):
                if inside == section:
                    yield where, line
            elif not (words := ["".join(word) for word in _ARGUMENT.findall("".join(rest))]):
                raise InputError(f"{where}: {keyword} names nothing")
            elif keyword == ".lib" and not words[1:] and not re.search(r"[./\\]", words[0]):
                sections.append(inside := words[0].lower())
            elif inside == section:
                wanted = words[1].lower() if keyword == ".lib" and words[1:] else None
                name = words[0] if keyword == ".lib" else " ".join(words)
                if file := self._find(name, path):
                    yield from self._lines(file, wanted, (*parents, source))
        if section and section not in sections:
            raise InputError(
                f"{path} has no section {section}; it has {', '.join(sections) or 'none'}"
            )
        if inside:
            raise InputError(f"{path} is cut off: the section {inside} has no .endl")

    def _find(self, name: str, parent: Path) -> Path | None:
        """The file, beside the one that names it or else beside the netlist itself."""
        spelt = os.path.expandvars(os.path.expanduser(name.replace("\\", "/")))  # noqa: PTH111
        if is_model_file(spelt):  # which says nothing about a circuit
            return None
        for folder in (parent.parent, self.top.parent):
            if os.path.isfile(folder / spelt):  # noqa: PTH113, as Path's raises on a long name
                return folder / spelt
        self.missing.append(name)
        return None
