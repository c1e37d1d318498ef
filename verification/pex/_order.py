"""A resistor mesh in one form, whichever of its equal forms KLayout gives.

KLayout goes by addresses in memory, which differ from run to run. They set the order of its nodes
and resistors. Where several nodes lie abreast on a wire and so are shorted, they also set how those
are chained, and which of them takes the next resistor.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components


def in_one_order(
    nodes: np.ndarray, ends: np.ndarray, ohms: np.ndarray, ports: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The nodes' places and layers, the resistors' ends and ohms, and the ports' nodes.

    `nodes` has rows of x, y and layer. A port that has no node is -1, and stays so.
    """
    count, along = len(nodes), nodes[ends[:, 0], 2] == nodes[ends[:, 1], 2]
    short = along & (ohms == 0)
    shorts = coo_matrix((np.ones(short.sum()), tuple(ends[short].T)), shape=(count, count))
    group = connected_components(shorts, False)[1]

    # Nodes at one place are told apart by what they are joined to.
    port = np.zeros(count + 1)
    port[ports] = np.arange(len(ports)) + 1
    vias = np.bincount(ends[~along].ravel(), np.repeat(ohms[~along], 2), count).round(6)
    around = np.bincount(group[ends].ravel(), np.repeat(ohms, 2), count).round(6)[group]
    order = np.lexsort((port[:-1], vias, around, *nodes.T))
    rank = np.append(np.argsort(order), -1).astype(np.int32)
    nodes, group, ends = nodes[order], group[order], rank[ends]

    members = np.argsort(group, kind="stable").astype(np.int32)
    firsts = np.searchsorted(group[members], np.arange(count + 1))
    for row in np.flatnonzero(along & ~short & (np.diff(firsts)[group[ends]] > 1).any(1)):
        sides = (members[firsts[side] : firsts[side + 1]] for side in group[ends[row]])
        a, b = sorted(sides, key=lambda side: side[0])
        if a[0] != b[0]:
            apart = ((nodes[a, None] - nodes[b]) ** 2).sum(2).round(9)
            i, j = divmod(int(apart.argmin()), len(b))
            ends[row] = a[i], b[j]
    chains = np.column_stack([members[:-1], members[1:]])[np.diff(group[members]) == 0]
    ends = np.sort(np.vstack([ends[~short], chains]), axis=1)
    ohms = np.append(ohms[~short], np.zeros(len(chains)))
    listed = np.lexsort((ohms, *ends.T))
    return nodes[:, :2], nodes[:, 2].astype(np.int32), ends[listed], ohms[listed], rank[ports]
