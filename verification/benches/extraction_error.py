"""How far the extractor's own error could move the input's admittance."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from pdk_cells.parts.netlist import WIRE_C
from verification.benches.bench import Metric, metrics
from verification.sim.dut import Dut
from verification.sim.wires import net_of

#: The stack's error, as a share of every coupling: about the worst against the foundry's wires.
STACK_SHARE = 0.15
#: Mirrored nets share their walks, so two standard errors of their sum are three of these.
STANDARD_ERRORS = 3
_METHOD = (
    f"{STANDARD_ERRORS} standard errors of each coupling, and {STACK_SHARE:.0%} of all together"
)


def scatter_of(pex: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """From extraction's result, the standard error of each coupling as a share of it."""
    return {
        net: {other: pex["error_f"][net][other] / value for other, value in row.items()}
        for net, row in pex["capacitance_f"].items()
    }


def error_figures(
    dut: Dut, admittance: complex, hertz: float, slope: Callable[[str, str], complex]
) -> dict[str, Metric]:
    """The bounds on |Z| and on the capacitance.

    `slope` gives the admittance's change for a farad between two nodes of the deck.
    """
    moves: dict[tuple[str, ...], complex] = defaultdict(complex)
    for wire in (element for element in dut.netlist.elements if element.model == WIRE_C):
        pair = tuple(sorted(map(net_of, wire.nodes)))
        moves[pair] += wire.params["value"] * slope(*map(dut.node, wire.nodes))

    def share(a: str, b: str) -> float:
        # A ground net's capacitor is that to its wires and to the substrate together.
        rows = ((dut.scatter.get(one, {}), other) for one, other in ((a, b), (b, a)))
        return max(row.get(other, row.get("substrate", 0)) for row, other in rows)

    def bound(direction: complex) -> float:
        parts = {pair: (move / direction).real for pair, move in moves.items()}
        scatter = math.hypot(*(part * share(*pair) for pair, part in parts.items()))
        return STANDARD_ERRORS * scatter + STACK_SHARE * abs(sum(parts.values()))

    ohms = bound(admittance) / abs(admittance) if admittance else None
    return metrics(_METHOD, zin_error_ohm=ohms, cin_error_f=bound(2j * math.pi * hertz))
