"""No dummies of unlike sizes lie in parallel, where Netgen would find property errors."""

from collections import defaultdict

import pytest

import flows
from flows.design.circuits import circuit_of
from flows.design.sources import presets
from layouts import lay_out
from pdk_cells.parts.primitives import Capacitor, Fet
from tests.layouts.checked import faults
from tests.marks import needs, needs_magic
from tests.verification.signoff.as_written import netgen_verdict
from topologies.circuit import Circuit, Role

flat_or_not = pytest.mark.parametrize("flat", [False, True], ids=["hierarchical", "flat"])


def unlike_in_parallel(netlist):
    sizes = defaultdict(set)
    for element in netlist.elements:
        if "_dummy" in element.name:
            width = element.params["w"]
            nodes = (frozenset(element.nodes[::2]), *element.nodes[1::2])
            sizes[element.model, nodes].add((round(width, 3), element.params["l"]))
    return {key: found for key, found in sizes.items() if len(found) > 1}


@pytest.mark.parametrize("name", presets())
def test_no_preset_has_unlike_dummies_in_parallel(name):
    assert unlike_in_parallel(circuit_of(flows.load_design(name)).netlist()) == {}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Two ringed arrays, one with spare places, and three pairs whose dummies share two nets."""
    circuit = Circuit("mixed")
    circuit.pin("vdd", Role.SUPPLY, 1.8)
    circuit.pin("vss", Role.GROUND)
    for pin in ("a", "b", "x", "y", "tail"):
        circuit.pin(pin)
    for top, width, length, units in (("x", 4, 7, (1, 6)), ("y", 6.5, 4.2, (1, 2))):
        for index, bottom in enumerate("ab"):
            sizes = {"w": width, "l": length, "units": units[index]}
            circuit.add(Capacitor(name=f"c{top}{index}", top=top, bottom=bottom, **sizes))
        circuit.match(f"c{top}0", f"c{top}1")
    for name, width in (("m", 4), ("n", 18), ("k", 8)):
        for index, (gate, drain) in enumerate(("ax", "by")):
            nets = {
                "d": drain,
                "g": {"m": gate, "n": "vdd", "k": "tail"}[name],
                "s": "tail",
                "b": "vss",
            }
            circuit.add(Fet(name=f"{name}{index}", model="nfet_01v8", w=width, l=1, nf=4, **nets))
        circuit.match(f"{name}0", f"{name}1", rows=2)
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "mixed.spice").write_text(circuit.netlist().spice())
    return circuit.netlist(), lay_out(circuit).write_gds(folder / "mixed.gds")


def test_only_the_largest_dummies_stay_devices(mixed):
    netlist, gds = mixed
    dummies = [e for e in netlist.elements if "_dummy" in e.name and "fet" in e.model]
    assert {element.name.partition("_")[0] for element in dummies} == {"n0"}
    assert unlike_in_parallel(netlist) == {}
    assert faults(gds, netlist) == []


@needs_magic
@needs("netgen-lvs")
@flat_or_not
def test_netgen_finds_no_property_errors(mixed, flat, shuttle_deck, tmp_path):
    _, gds = mixed
    verdict = netgen_verdict(gds, gds.with_suffix(".spice"), tmp_path, flat=flat)
    assert verdict.status == "pass", verdict.message


@needs_magic
@needs("netgen-lvs")
@flat_or_not
def test_netgen_finds_none_in_lcn(lcn_run, flat, shuttle_deck, tmp_path):
    verdict = netgen_verdict(lcn_run.gds, lcn_run.spice, tmp_path, flat=flat)
    assert verdict.status == "pass", verdict.message
