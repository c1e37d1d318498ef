import numpy as np
import pytest

from tests.verification.periodic.clocked import system_of
from verification.periodic.system import graded

BRANCH = np.array([[1.0, -1.0], [-1.0, 1.0]])
PERIOD = 1e-3


def uneven(count=300):
    return PERIOD * np.concatenate([[0], np.cumsum(1.5 + np.sin(np.arange(count)))]) / (1.5 * count)


def low_pass(ohms, farads):
    """Node 0 is the output and node 1 the source."""
    return system_of(uneven(), 1, lambda k: (BRANCH / ohms, np.diag([farads, 0])))


def test_a_circuit_that_does_not_vary_gives_its_ac_response():
    hertz = np.array([1e-3, 1, 100, 400])
    volts, amperes = low_pass(1e6, 1e-9).response(hertz, np.ones(1))
    wanted = 1 / (1 + 2j * np.pi * hertz * 1e-3)
    assert volts[0] == pytest.approx(wanted, rel=2e-3)
    assert amperes[0] == pytest.approx((1 - wanted) / 1e6, rel=2e-3, abs=0)


def test_a_pole_a_million_periods_long_is_exact():
    model = low_pass(1e15, 1e-12).averaged(np.ones(1), np.array([1.0, 0]), np.ones(1))
    assert model.poles == pytest.approx([-1e-3], rel=1e-4)
    assert abs(model.response(np.array([1e-3 / 2 / np.pi]))[0, 0]) == pytest.approx(0.5**0.5, 1e-4)


def test_the_adjoint_agrees_with_the_forward_solve():
    random, times = np.random.default_rng(1), uneven(120)
    g, c = random.random((2, 121, 4, 4)) * 0.3 + np.eye(4)
    c[:, :3, 3] = 0
    system = system_of(times, 3, lambda k: (g[k], c[k] * 1e-3))
    hertz, output = np.array([3.0, 310.0]), np.array([1.0, -1, 0.5, 0])
    h = system.sensitivity(hertz, output)
    turning = np.exp(2j * np.pi * np.outer(times, hertz))
    mean = np.einsum("k,knf,kn,kf->f", system.weights, h[:, :3], -g[:, :3, 3], turning) / times[-1]
    assert mean == pytest.approx(output @ system.response(hertz, np.ones(1))[0], rel=1e-9)


def test_the_grid_is_fine_on_both_sides_of_an_edge():
    times = graded(np.array([0, 0.5, 0.5001, 0.5002, 1]), 1e-5, 0.02)
    steps = np.diff(times)
    assert (times[0], times[-1]) == (0, 1)
    assert np.all(steps[abs(times[1:] - 0.5) < 1e-3] < 5e-4)
    assert np.all(abs(np.log(steps[1:-1] / steps[:-2])) < 0.35)
