"""The rules of docs/architecture.md: which way imports point, and where modules lie."""

import ast
import graphlib

import pytest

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


def imports(sources):
    """For each module, ours that it imports anywhere: at its top, or inside a function."""
    graph = {}
    for module, text in sources.items():
        tree, found = ast.parse(text), set()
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
    assert wrong_way(imports(texts)) == []
    assert circle(imports(texts)) is None


def test_an_import_the_wrong_way_and_a_circle_are_seen_inside_a_function():
    planted = {
        "verification.a": "def f():\n from layouts import b",
        "layouts.b": "import verification.a",
    }
    assert ("verification.a", "layouts.b") in wrong_way(imports(planted))
    assert circle(imports(planted))


def between_folders(graph):
    """The same graph with each folder of a package as one node. A loose module stays itself."""

    def folder(module):
        return ".".join(module.split(".")[:2])

    folders = {}
    for module, names in graph.items():
        folders.setdefault(folder(module), set()).update(map(folder, names))
    return {name: others - {name} for name, others in folders.items()}


def test_a_circle_between_folders_is_seen_where_no_module_closes_one():
    graph = {"flows.a.x": {"flows.b.x"}, "flows.b.y": {"flows.a.y"}}
    assert circle(graph) is None and circle(between_folders(graph))


def test_no_folders_close_a_circle_nor_the_rooms_of_the_benches(texts):
    def as_package(module):
        return module.replace("verification.benches.", "benches.")

    graph = {
        as_package(module): set(map(as_package, names)) for module, names in imports(texts).items()
    }
    assert circle(between_folders(imports(texts))) is None
    rooms = between_folders(graph)
    ours = ("benches.", "verification.")
    assert circle({room: rooms[room] for room in rooms if room.startswith(ours)}) is None


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_few_modules_stand_loose(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 8


def test_the_digest_of_all_the_code_covers_every_module(monkeypatch):
    read, plain = set(), type(ROOT).read_bytes
    monkeypatch.setattr(type(ROOT), "read_bytes", lambda path: read.add(path) or plain(path))
    provenance.code_digest.__wrapped__()
    assert {path.resolve() for path in read} >= set(SOURCES.values())
