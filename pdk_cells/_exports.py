"""A package's interface, imported name by name as it is used, so that start-up is quick."""

import ast
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pdk_cells._aliases import moved


def lazily(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """`__getattr__` and `__dir__` for the names that a package imports for the type checker."""

    def attribute(name: str) -> Any:
        if (home := homes(package).get(name)) is None:
            return moved(package, name)
        if home == package:
            return import_module(f"{package}.{name}")
        return getattr(import_module(home), name)

    return attribute, lambda: sorted({*vars(sys.modules[package]), *homes(package)})


@cache
def homes(package: str) -> dict[str, str]:
    """The module of each name that the package imports under `if TYPE_CHECKING`."""
    tree = ast.parse(Path(sys.modules[package].__file__ or "").read_bytes())
    (block,) = (node for node in tree.body if isinstance(node, ast.If))
    return {
        alias.name: line.module or ""
        for line in block.body
        if isinstance(line, ast.ImportFrom)
        for alias in line.names
    }
