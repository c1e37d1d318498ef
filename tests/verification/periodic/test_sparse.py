import numpy as np
import pytest

from verification.periodic.sparse import Factors, product


def nodal(seed, size):
    """Three matrices of one pattern, with conductances over twelve decades and one-way gains."""
    random = np.random.default_rng(seed)
    pairs = random.integers(size, size=(3 * size, 2))
    matrices = np.array([np.diag(10 ** random.uniform(-15, -9, size)) for _ in range(3)])
    for matrix in matrices:
        for a, b in pairs[pairs[:, 0] != pairs[:, 1]]:
            siemens = 10 ** random.uniform(-15, -3)
            matrix[a, a] += siemens
            matrix[a, b] += siemens * (1 if a > b else -1)
    return matrices, *np.nonzero(matrices[0]), random.random((size, 4))


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("seed", "size"), [(0, 1), (1, 2), (2, 9), (3, 60)])
def test_each_equation_is_met_to_rounding(seed, size, transposed):
    matrices, rows, columns, right = nodal(seed, size)
    factors = Factors(size, rows, columns, matrices[:, rows, columns].copy())
    for k, matrix in enumerate(matrices.transpose(0, 2, 1) if transposed else matrices):
        found = factors.solve(k, right, transposed)
        assert np.all(abs(matrix @ found - right) <= 1e-10 * (abs(matrix) @ abs(found)))


def test_a_product_leaves_out_the_nodes_that_it_is_given_no_voltages_for():
    (matrix, *_), rows, columns, volts = nodal(4, 9)
    found = product(rows, columns, matrix[rows, columns], volts[:6])
    assert found == pytest.approx(matrix[:6, :6] @ volts[:6], rel=1e-12, abs=0)


def test_a_singular_matrix_is_refused():
    rows, columns = np.divmod(np.arange(4), 2)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        Factors(2, rows, columns, np.array([[1.0, -1, -1, 1]]))
