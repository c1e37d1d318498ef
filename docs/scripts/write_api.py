"""Write docs/api.md from what each package exports: python docs/scripts/write_api.py"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

PAGE = Path(__file__).parents[1] / "api.md"
PACKAGES = ("flows", "layouts", "topologies", "verification", "pdk_cells")
_INTRODUCTION = """\
# Python reference

<!-- docs/scripts/write_api.py writes this page from the docstrings, so change those. -->

`import neuroamp` gives every name on this page, as in `neuroamp.run`. Values are SI, and lengths
are micrometres. Bad input raises `InputError`. The names are grouped by the package that has them.
"""


def exported(package: str) -> Iterator[tuple[str, Any]]:
    """Each function and class of a package's interface, with those of any module in it."""
    for name in import_module(package).__all__:
        value = getattr(import_module(package), name)
        if inspect.ismodule(value):
            for inner, member in vars(value).items():
                if getattr(member, "__module__", "") == value.__name__ and inner[0] != "_":
                    yield f"{name}.{inner}", member
        elif inspect.isclass(value) or inspect.isfunction(inspect.unwrap(value)):
            yield name, value


def page() -> str:
    """The whole reference."""
    lines = [_INTRODUCTION, "| package | names |", "| --- | --- |"]
    for package in PACKAGES:
        links = (f"[{name}](#{name.lower().replace('.', '')})" for name, _ in exported(package))
        lines.append(f"| `{package}` | {', '.join(links)} |")
    lines.append("")
    for package in PACKAGES:
        lines += [f"## {package}", "", _prose(import_module(package)), ""]
        for name, value in exported(package):
            lines += [f"### {name}", ""]
            if inspect.isclass(value):
                lines += [_prose(value), "", *_members(value)]
            else:
                call = _call(name, value).replace("'", '"')  # as ruff formats it
                lines += ["```python", call, "```", "", _prose(value), ""]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).rstrip() + "\n"


def _call(name: str, function: Any) -> str:
    """The function as it is called, with its defaults as the source has them."""
    source = textwrap.dedent(inspect.getsource(inspect.unwrap(function)))
    tree = ast.parse(source).body[0]
    assert isinstance(tree, ast.FunctionDef)
    for argument in (node for node in ast.walk(tree.args) if isinstance(node, ast.arg)):
        argument.annotation = None
    tree.args.args = [given for given in tree.args.args if given.arg not in ("self", "cls")]
    return textwrap.fill(f"{name}({ast.unparse(tree.args)})", 96, subsequent_indent="    ")


def _prose(value: Any) -> str:
    """A docstring as Markdown: its arguments a table, and its example a block of code."""
    text, _, example = inspect.cleandoc(value.__doc__ or "").partition("\nExample:\n")
    text, _, arguments = text.partition("\nArgs:\n")
    parts = [text.strip()]
    if rows := re.findall(r"^    (\w+): (.*(?:\n     .*)*)", arguments, re.M):
        table = [f"| `{name}` | {' '.join(meaning.split())} |" for name, meaning in rows]
        parts.append("\n".join(["| argument | meaning |", "| --- | --- |", *table]))
    if example:
        parts.append(f"```pycon\n{textwrap.dedent(example).strip()}\n```")
    return "\n\n".join(parts)


def _members(cls: type) -> list[str]:
    if issubclass(cls, Enum):
        return [f"Its members are {', '.join(f'`{member.name}`' for member in cls)}.", ""]
    rows = []
    if issubclass(cls, BaseModel):
        rows = [(name, field.description or "") for name, field in cls.model_fields.items()]
    ours = [base for base in reversed(cls.__mro__) if base.__module__.split(".")[0] in PACKAGES]
    members = {name: member for base in ours for name, member in vars(base).items()}
    for name, member in (members if is_dataclass(cls) else vars(cls)).items():
        work = getattr(member, "fget", None) or getattr(member, "func", None)
        method = getattr(member, "__func__", member)
        if name.startswith(("_", "model_")) or not (work or inspect.isfunction(method)):
            continue
        meaning = " ".join((inspect.getdoc(work or method) or "").split("\n\n")[0].split())
        rows.append((name if work else " ".join(_call(name, method).split()), meaning))
    lines = []
    if not issubclass(cls, BaseModel):
        fields = [name for name in _fields(cls) if name[0] != "_"]
        kind = "keys" if issubclass(cls, dict) else "fields"
        if fields and "Args:" not in (cls.__doc__ or ""):
            lines = [f"Its {kind} are {', '.join(f'`{name}`' for name in fields)}.", ""]
    table = ["| member | meaning |", "| --- | --- |", *(f"| `{a}` | {b} |" for a, b in rows), ""]
    return lines + table if rows else lines


def _fields(cls: type) -> list[str]:
    return list(getattr(cls, "__dataclass_fields__", None) or getattr(cls, "__annotations__", {}))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
