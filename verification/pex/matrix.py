"""From walks to the capacitance between each pair of nets."""

from collections.abc import Collection, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from verification.pex.scene import Scene


def weigh(scene: Scene, hits: np.ndarray, grain: np.ndarray, solved: Collection[int]) -> np.ndarray:
    """The hits, scaled so that those between two nets sum to the capacitance between them.

    A coupling is seen from both of its nets, and the finer sampling counts for more. One between a
    field-solved net and any other is the solved net's alone.
    """
    start, end = scene.net[hits["start"]], scene.net[hits["end"]]
    exact = np.isin(np.arange(len(grain)), list(solved))
    part = 1 / (1 + grain[start] / grain[end])
    part = np.where(exact[start] == exact[end], part, exact[start])
    hits, part = hits[part > 0], part[part > 0]
    hits["farads"] *= part
    # The two views of a mirrored pair are the same walks, so their errors add in full.
    hits["variance"] *= part
    return hits


def between(scene: Scene, hits: np.ndarray, column: str = "farads") -> sparse.csr_array:
    """The symmetric matrix of a column's sums, by pair of nets."""
    ends = scene.net[hits["start"]], scene.net[hits["end"]]
    half = sparse.coo_array((hits[column], ends), shape=(len(scene.names),) * 2).tocsr()
    return (half + half.T).tocsr()


def by_batch(scene: Scene, hits: np.ndarray, count: int) -> Iterator[sparse.csr_array]:
    """What `between` gives for each batch of the hits."""
    size = len(scene.names)
    ends = hits["batch"].astype(np.int64) * size + scene.net[hits["start"]], scene.net[hits["end"]]
    stacked = sparse.coo_array((hits["farads"], ends), shape=(count * size, size)).tocsr()
    for half in (stacked[first : first + size] for first in range(0, count * size, size)):
        yield (half + half.T).tocsr()


def without(farads: sparse.csr_array, floating: Collection[int]) -> sparse.csr_array:
    """The capacitances that remain when some conductors hold no charge of their own."""
    gone = np.array(sorted(floating), int)
    if not len(gone):
        return farads
    keep = sparse.diags_array((~np.isin(np.arange(farads.shape[0]), gone)).astype(float))
    links = (farads[gone] @ keep).tocsc()
    own = sparse.diags_array(farads[gone].sum(1) + 1e-27) - farads[gone][:, gone]
    factors, columns = splu(own.tocsc()), []
    for first in range(0, links.shape[1], 64):
        block = links.T @ factors.solve(links[:, first : first + 64].toarray())
        columns.append(sparse.csc_array(np.where(block > 1e-22, block, 0)))
    result = sparse.triu(keep @ farads @ keep + sparse.hstack(columns), 1)
    return (result + result.T).tocsr()


def by_name(matrix: sparse.csr_array, names: list[str], net: int) -> dict[str, float]:
    """A net's row, largest first."""
    span = slice(matrix.indptr[net], matrix.indptr[net + 1])
    row = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
    return {
        names[i]: value
        for i, value in sorted(row, key=lambda entry: (-entry[1], entry[0]))
        if value
    }
