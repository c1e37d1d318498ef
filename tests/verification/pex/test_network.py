"""The solver of resistive networks, against a dense solve of random ones."""

import numpy as np
import pytest

from pdk_cells.common.errors import ToolError
from pdk_cells.parts.netlist import WIRE_R, Element
from verification.pex.network import ResistiveNetwork


def admittance(ends, ohms, count):
    matrix = np.zeros((count, count))
    for (a, b), value in zip(ends, ohms, strict=True):
        incidence = np.eye(count)[a] - np.eye(count)[b]
        matrix += np.outer(incidence, incidence) / value
    return matrix


def grounded(matrix):
    """The volts at each node for an ampere into each, with node 0 held."""
    return np.pad(np.linalg.inv(matrix[1:, 1:]), (1, 0))


@pytest.fixture(params=range(25))
def case(request):
    """A connected network with loops, parallel resistors and resistors from a node to itself."""
    rng = np.random.default_rng(request.param)
    count = int(rng.integers(3, 60))
    order = rng.permutation(count)
    tree = [(order[i], order[rng.integers(i)]) for i in range(1, count)]
    ends = np.vstack([tree, rng.integers(count, size=(rng.integers(2 * count), 2))])
    ohms = 10 ** rng.uniform(-2, 3, len(ends))
    kept = int(rng.integers(2, min(count, 8) + 1))
    return ResistiveNetwork(ends, ohms, count), admittance(ends, ohms, count), kept, rng


def test_volts_are_those_of_a_dense_solve(case):
    network, matrix, kept, rng = case
    held = rng.choice(network.count, kept - 1, replace=False)
    free = np.setdiff1d(np.arange(network.count), held)
    amperes = rng.normal(size=(network.count, 3))
    expected = np.zeros_like(amperes)
    expected[free] = np.linalg.solve(matrix[np.ix_(free, free)], amperes[free])
    np.testing.assert_allclose(network.volts(amperes, held), expected, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(network.volts(amperes[:, 0], held), expected[:, 0], 1e-7, 1e-9)


def test_a_reduced_network_acts_as_the_whole(case):
    network, matrix, kept, _ = case
    between, shares = network.reduced(kept)
    seen = grounded(np.diag(between.sum(1)) - between)
    np.testing.assert_allclose(seen, grounded(matrix)[:kept, :kept], rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(shares @ seen, grounded(matrix)[:, :kept], rtol=1e-7, atol=1e-9)


def test_a_thinned_network_acts_as_the_whole(case):
    network, matrix, kept, _ = case
    links = network.thinned(range(kept))
    nodes = sorted(links)
    between = np.array([[links[a].get(b, 0) for b in nodes] for a in nodes])
    seen = grounded(np.diag(between.sum(1)) - between)
    assert nodes[:kept] == list(range(kept)) and all(len(links[node]) > 3 for node in nodes[kept:])
    np.testing.assert_allclose(seen, grounded(matrix)[np.ix_(nodes, nodes)], rtol=1e-7, atol=1e-9)


def test_a_piece_that_no_pin_holds_is_refused_until_it_is_anchored():
    wires = [Element(a + b, WIRE_R, (a, b), {"value": 2}) for a, b in ("ab", "cd")]
    network, number = ResistiveNetwork.of(wires, first=["b"])
    assert list(number) == ["b", "a", "c", "d"]
    with pytest.raises(ToolError, match="joined to no pin"):
        network.volts(np.ones(4), [1])
    assert network.volts(np.ones(4), network.anchors([1])).tolist() == [2, 0, 0, 2]
    assert network.thinned([0, 1]) == {0: {1: 0.5}, 1: {0: 0.5}}
