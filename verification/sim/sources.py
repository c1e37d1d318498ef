"""Which of neuroamp's own code a module can reach, and a digest of what that code does.

The imports are read from the text, wherever in a module they stand. Comments, docstrings and help
texts do nothing, so they are no part of the digest.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[2]
_HELP = ("description", "help")


@cache
def source_digest(module: str, root: Path = ROOT) -> str:
    """Changes with the code of a module, and of each of ours that it imports however indirectly."""
    files = sorted(files_reached(module, root))
    lines = (f"{file.relative_to(root).as_posix()} {_read(file, root)[0]}" for file in files)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def files_reached(module: str, root: Path = ROOT) -> set[Path]:
    """The module's file, those of the packages above it, and so on through all their imports."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        for file in {*_files_of(waiting.pop(), root)} - found:
            found.add(file)
            waiting += _read(file, root)[1]
    return found


@cache
def _files_of(name: str, root: Path) -> tuple[Path, ...]:
    """What importing a dotted name runs. A package's stub lists the names that it loads lazily."""
    files, folder = [], root
    for part in name.split("."):
        if (folder / part / "__init__.py").is_file():
            folder = folder / part
            files.append(folder / "__init__.py")
        elif folder != root and (folder / f"{part}.py").is_file():
            return (*files, folder / f"{part}.py")
        else:
            break
    stub = folder / "__init__.pyi"
    return (*files, stub) if files and stub.is_file() else tuple(files)


@cache
def _read(file: Path, root: Path) -> tuple[str, tuple[str, ...]]:
    """The digest of a file's code, and the names that it imports."""
    package = ".".join(file.relative_to(root).parts[:-1])
    words: list[object] = []
    names: list[str] = []
    for node in _parts(ast.parse(file.read_bytes())):
        words.append(type(node).__name__ if isinstance(node, ast.AST) else node)
        if isinstance(node, ast.Import):
            names += (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            names += (f"{parent}.{alias.name}" for alias in node.names)
    return hashlib.sha256(repr(words).encode()).hexdigest(), tuple(names)


def _parts(tree: ast.AST) -> Iterator[object]:
    """Every node and value of a tree but its help. A list is led by its length."""
    waiting: list[object] = [tree]
    while waiting:
        part = waiting.pop()
        if isinstance(part, list):
            kept = [each for each in part if not _is_help(each)]
            waiting += kept
            yield len(kept)
            continue
        if isinstance(part, ast.AST):
            waiting += (getattr(part, field, None) for field in part._fields)
        yield part


def _is_help(node: object) -> bool:
    says = isinstance(node, ast.Expr) or (isinstance(node, ast.keyword) and node.arg in _HELP)
    return says and isinstance(getattr(node, "value", None), ast.Constant)
