"""TOML as people write it, and TOML written for people."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Item

from flows.design.typed import items
from pdk_cells.common.errors import InputError
from verification.common.text import read_text

MAX_BYTES = 1_000_000
#: What stands for no value, which TOML has no word for.
NONE = "none"
_ITEM = r"""[ \t]*+ (?: "[^"\n]*+" | '[^'\n]*+' | [^\n,\[\]{}\#="'“”„‘’]++ ) [ \t]*+"""
_TOKEN = re.compile(
    r"""
    "{3}(?s:.*?)"{3} | '{3}(?s:.*?)'{3}
    | (?<![^\n]) (?P<key>[ \t]*+[\w.-]++[ \t]*+=) (?P<series>ITEM(?:,ITEM)++) (?=\#|\n|\Z)
    | (?<==) [ \t]*+ \[ (?P<list>[^\[\]{}\#=]*+) \]
    | "(?:\\.|[^"\\\n])*+"? | '[^'\n]*+'? | \#.*
    | (?<=[=\[,\n]) [ \t]*+ [“”„‘’] (?P<curly>[^“”„‘’\n]*+) [“”„‘’]
    | (?: (?<==) [ \t]*+ | (?<=[\[,\n]) [ \t]*+ (?=[-+−.\d]) )
      (?P<bare>[^\s,\[\]{}\#="'][^\n,\[\]{}\#="']*+) (?=[,\]}\#\n]|\Z)
    """.replace("ITEM", _ITEM),
    re.VERBOSE,
)


def read_toml(path: Path) -> dict[str, Any]:
    """The table in a file, however an editor saved it. Errors start with the file's name."""
    text = read_text(path)
    if len(text) > MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, so it is no design file")
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    try:
        return _loads(text)
    except (ValueError, RecursionError) as error:
        lines = text.split("\n")
        found = re.search(r"at line (\d+)", str(error))
        line = lines[min(int(found[1]), len(lines)) - 1].strip()[:80] if found else ""
        comma = "; write decimals with a point" if re.search(r"=\s*-?\d+,\d", line) else ""
        shown = f": {line!r}" if line else ""
        raise InputError(f"{path} is not TOML: {error}{shown}{comma}") from None


def read_value(text: str) -> Any:
    """One value as it would stand in a file, or else the text itself."""
    try:
        table = _loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return table["value"] if len(table) == 1 else text


def _loads(text: str) -> dict[str, Any]:
    """Parse TOML in which values such as `20 pF` may lack their quotes, or have curly ones.

    A list may lack its brackets too.
    """
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_TOKEN.sub(_quoted, text))


def _quoted(token: re.Match[str]) -> str:
    if token["curly"] is not None:
        return write_value(token["curly"])
    if token["list"] is not None:
        return token[0] if _is_value(token[0]) else write_value(_list(token["list"]))
    # A comma between two digits may be a decimal mark, so it makes no list.
    if (series := token["series"]) and not re.search(r"\d,\d", series):
        return token["key"] + _as_value(series)
    return token[0] if token["bare"] is None else _as_value(token["bare"])


def _list(text: str) -> list[Any]:
    return [tomllib.loads(f"value = {_as_value(item)}")["value"] for item in items(text)]


def _as_value(text: str) -> str:
    return text if _is_value(text) else write_value(text.strip())


def _is_value(text: str) -> bool:
    try:
        tomllib.loads(f"value = {text}")
    except tomllib.TOMLDecodeError:
        return False
    return True


def toml_item(value: Any, base: Any = None) -> Item:
    """A value for one line. An empty key is left out, unless it has to undo a value in `base`."""
    if isinstance(value, Mapping):
        base, table = base if isinstance(base, Mapping) else {}, tomlkit.inline_table()
        for key, item in value.items():
            if item is not None or base.get(key) is not None:
                table.append(key, toml_item(item, base.get(key)))
        return table
    if isinstance(value, list | tuple):
        items = tomlkit.array()
        items.extend(map(toml_item, value))
        return items
    if isinstance(value, float) and float(short := f"{value:g}") == value:
        return tomlkit.value(short)
    return tomlkit.item(NONE if value is None else value)


def write_value(value: Any, base: Any = None) -> str:
    """The text of `toml_item`."""
    return toml_item(value, base).as_string()
