"""The drop along an array's supply grid."""

from collections.abc import Collection

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from pdk_cells.netlist import WIRE_R, nets_of
from verification.pex.array import ArrayPexResult


def drops(found: ArrayPexResult, rails: Collection[str], amperes: float) -> list[float]:
    """The supply that each channel loses on all the rails together, when each draws `amperes`."""
    lost = np.zeros(len(found.channels))
    for rail in rails:
        taps = [channel.nodes[rail] for channel in found.channels]
        wires = (e for e in found.wiring.elements if e.model == WIRE_R)
        resistors = [e for e in wires if e.name.rsplit("_", 2)[0] == rail]
        number = {net: i for i, net in enumerate(dict.fromkeys((rail, *nets_of(resistors), *taps)))}
        ends = np.array([[number[node] for node in e.nodes] for e in resistors]).T
        siemens = coo_array(([1 / e.params["value"] for e in resistors], ends), (len(number),) * 2)
        at = [number[tap] for tap in taps]
        drawn = np.bincount(at, minlength=len(number)) * amperes
        volts = spsolve(laplacian(siemens + siemens.T).tocsc()[1:, 1:], drawn[1:])
        lost += np.append(0, volts)[at]
    return lost.tolist()
