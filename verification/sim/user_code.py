"""A user's own Python, such as a bench or a topology: finding it, and following it as it is edited.

Python imports a module once. A session that outlasts an edit would go on running the old text, so
a user's modules are imported again whenever one of them has changed.
"""

import ast
import hashlib
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import distribution, packages_distributions
from importlib.util import cache_from_source, resolve_name
from pathlib import Path
from types import ModuleType

import psutil

PACKAGES = ("pdk_cells", "topologies", "layouts", "verification", "flows", "neuroamp")
_INSTALLED = (sysconfig.get_path("purelib"), *site.getsitepackages(), site.getusersitepackages())
#: Code that uses one of these may run other code that no `import` names.
_DYNAMIC = {"importlib", "runpy", "pkgutil", "__import__", "exec", "eval"}

#: Where users' modules are looked for, the latest first, and those of them that are on `sys.path`.
_folders: list[str] = []
_on_the_path: list[str] = []
#: By name, the modules that were imported here: each one's file, and its digest at that time.
_imported: dict[str, tuple[Path, str]] = {}
_lock = threading.RLock()


@dataclass
class Imports:
    """All that a module imports, however indirectly, but for neuroamp and Python's own library."""

    #: The user's own modules by name: each one's file, and its digest.
    modules: dict[str, tuple[Path, str]] = field(default_factory=dict)
    #: The digest of each installed package's list of files.
    installed: dict[str, str] = field(default_factory=dict)
    #: Whether it may run more code than this.
    dynamic: bool = False

    @classmethod
    def of(cls, name: str, file: Path) -> "Imports":
        """Read them from the files, and run nothing. They include the module itself."""
        found = cls()
        found._read(name, file)
        for other in _from_the_folders() if found.dynamic else ():
            found._follow(other)
        return found

    def stale(self) -> bool:
        """Whether this process may be running another text of any of them."""
        return any(_is_stale(name, *now) for name, now in self.modules.items())

    def _read(self, name: str, file: Path) -> None:
        code = file.read_bytes()
        self.modules[name] = file, hashlib.sha256(code).hexdigest()
        package = name if file.stem == "__init__" else name.rpartition(".")[0]
        used = set(_names_in(code, package)) if file.suffix == ".py" else set()
        self.dynamic |= any(other.partition(".")[0] in _DYNAMIC for other in used)
        for other in sorted({package, *used} - {""}):
            self._follow(other)

    def _follow(self, name: str) -> None:
        top = name.partition(".")[0]
        if top in PACKAGES or top in sys.stdlib_module_names or top in self.installed:
            return
        for whole, spec in _specs(name):
            if not spec.has_location or whole in self.modules:
                continue
            if str(spec.origin).startswith(_INSTALLED) and top in _distributions():
                files = (distribution(owner).read_text("RECORD") for owner in _distributions()[top])
                self.installed[top] = hashlib.sha256(repr(list(files)).encode()).hexdigest()
                return
            self._read(whole, Path(str(spec.origin)))


def look_in(folder: Path) -> None:
    """Look for a user's modules in this folder first, where no installed one has their name.

    Nothing can be imported from it until such a module is asked for.
    """
    name = str(folder.resolve())
    with _lock:
        _folders[:] = [name, *(other for other in _folders if other != name)]


def import_afresh(name: str) -> ModuleType:
    """A module by its name, as its file and all that it imports now stand."""
    if name.partition(".")[0] in PACKAGES:
        return import_module(name)
    with _lock:
        _open_the_folders()
        if (spec := dict(_specs(name)).get(name)) and spec.has_location:
            _forget_if_stale(Imports.of(name, Path(str(spec.origin))))
        return import_module(name)


def run_file(file: Path) -> ModuleType:
    """A file as a module of its own, which may import those beside it."""
    module = ModuleType(f"neuroamp_topology_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    with _lock:
        look_in(file.parent)
        _open_the_folders()
        sys.modules.pop(module.__name__, None)
        _forget_if_stale(Imports.of(module.__name__, file))
        sys.modules[module.__name__] = module
        exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module


def _open_the_folders() -> None:
    sys.path[:] = [folder for folder in sys.path if folder not in _on_the_path]
    _on_the_path[:] = [folder for folder in _folders if folder not in sys.path]
    sys.path += _on_the_path
    invalidate_caches()


def _from_the_folders() -> Iterator[str]:
    """The names of the modules that have been imported from a user's folder."""
    for name, module in list(sys.modules.items()):
        file, top = _file_of(module), name.partition(".")[0]
        homes = (Path(folder, top) for folder in _folders)
        if any(home in file.parents or home.with_suffix(".py") == file for home in homes):
            yield name


def _forget_if_stale(imports: Imports) -> None:
    """Any of the user's modules may hold a part of a stale one, so all of them go together."""
    if imports.stale():
        for name, (file, _) in (*_imported.items(), *imports.modules.items()):
            if name != "__main__":
                sys.modules.pop(name, None)
            # Python would take its compiled copy after an edit within a second that kept the size.
            with suppress(OSError):
                Path(cache_from_source(str(file))).unlink()
        _imported.clear()
    _imported.update(imports.modules)


def _is_stale(name: str, file: Path, digest: str) -> bool:
    if name in _imported:
        return _imported[name] != (file, digest)
    if (module := sys.modules.get(name)) is None:
        return False
    # Someone else imported it, at some time since this process began.
    elsewhere = _file_of(module) != file
    return elsewhere or file.stat().st_ctime >= psutil.Process().create_time()


def _file_of(module: object) -> Path:
    return Path(getattr(module, "__dict__", {}).get("__file__") or "")


def _names_in(code: bytes, package: str) -> Iterator[str]:
    """What may be a module, by every `import` in some code, and any dynamic function's name."""
    try:
        nodes = ast.walk(ast.parse(code))
    except (SyntaxError, ValueError):  # importing it will say why
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                parent = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{parent}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Name) and node.id in _DYNAMIC:
            yield node.id


def _specs(name: str) -> Iterator[tuple[str, ModuleSpec]]:
    """Where each package above a module, and then the module, would now be found."""
    whole, *below = name.split(".")
    spec = next(filter(None, (finder.find_spec(whole, None) for finder in sys.meta_path)), None)
    while spec:
        yield whole, spec
        if not below or not spec.submodule_search_locations:
            return
        # By its last name alone, since a namespace package would look its parent up as imported.
        spec = PathFinder.find_spec(below[0], list(spec.submodule_search_locations))
        whole += f".{below.pop(0)}"


@cache
def _distributions() -> Mapping[str, list[str]]:
    return packages_distributions()
