"""The rules of docs/architecture.md: which way imports point, and that old paths still work."""

import ast
import graphlib
import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name

import pytest

from pdk_cells._aliases import MOVED
from tests.flows.tutorial import ROOT
from verification.sim import provenance

#: What each package may import, beside itself.
MAY_IMPORT = {
    "pdk_cells": set(),
    "topologies": {"pdk_cells"},
    "layouts": {"pdk_cells", "topologies"},
    "verification": {"pdk_cells", "topologies"},
    "flows": {"pdk_cells", "topologies", "layouts", "verification"},
    "neuroamp": {"pdk_cells", "topologies", "layouts", "verification", "flows"},
}
SOURCES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for package in MAY_IMPORT
    for file in (ROOT / package).rglob("*.py")
}


def imports(sources, *, lazy_too):
    """For each module, ours that it imports anywhere: at its top, or inside a function."""
    graph = {}
    for module, text in sources.items():
        tree, found = ast.parse(text), set()
        if not lazy_too:
            tree.body = [n for n in tree.body if "TYPE_CHECKING" not in ast.unparse(n)[:20]]
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                below = (f"{node.module}.{alias.name}" for alias in node.names)
                found |= {name if name in sources else node.module for name in below}
        graph[module] = {name for name in found if name.split(".")[0] in MAY_IMPORT} - {module}
    return graph


def wrong_way(graph):
    return [
        (module, name)
        for module, names in graph.items()
        for name in names
        if name.split(".")[0] not in {(own := module.split(".")[0]), *MAY_IMPORT[own]}
    ]


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.fixture(scope="module")
def texts():
    return {module: file.read_text("utf-8") for module, file in SOURCES.items()}


def test_imports_point_one_way_and_close_no_circle(texts):
    assert wrong_way(imports(texts, lazy_too=True)) == []
    assert circle(imports(texts, lazy_too=False)) is None


def test_an_import_the_wrong_way_and_a_circle_are_seen_inside_a_function():
    planted = {
        "verification.a": "def f():\n from layouts import b",
        "layouts.b": "import verification.a",
    }
    assert ("verification.a", "layouts.b") in wrong_way(imports(planted, lazy_too=True))
    assert circle(imports(planted, lazy_too=False))


def test_few_modules_stand_loose_in_flows():
    assert len(list((ROOT / "flows").glob("*.py"))) <= 8


def test_no_code_uses_an_old_path(texts):
    used = {name for names in imports(texts, lazy_too=True).values() for name in names}
    assert used <= SOURCES.keys()


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_very_same_thing(old):
    module, _, name = old.partition(":")
    found = getattr(import_module(module), name) if name else import_module(module)
    assert found is resolve_name(MOVED[old] + ":" * (":" not in MOVED[old]))


def test_old_paths_work_as_the_first_import_of_a_program():
    code = "from topologies.lcn_presets import LCN; import flows.saved; flows.saved.open_run"
    code += "; from flows import physical; from pdk_cells.drawing import Drawing"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_cache_key_covers_every_module(monkeypatch):
    read, plain = set(), type(ROOT).read_bytes
    monkeypatch.setattr(type(ROOT), "read_bytes", lambda path: read.add(path) or plain(path))
    provenance.code_digest.__wrapped__()
    assert {path.resolve() for path in read} >= set(SOURCES.values())
