"""A capacitor array's own DNL and INL, from its extracted plates and wires."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdk_cells.parts.netlist import WIRE_C, Netlist
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.passives import mim_farads
from pdk_cells.sky130.traits import Kind
from verification.sim.wires import net_of


@dataclass(frozen=True)
class Linearity:
    """The worst step and the worst code, from the line between the ends, in steps."""

    dnl_lsb: float
    inl_lsb: float


def linearity(extracted: Netlist, common: str, units: Mapping[str, int]) -> Linearity | None:
    """That of the nets which should have these `units` on the common one, if they make every code.

    A code takes the largest that fit, so equal ones come in one by one.
    """
    farads: dict[str, float] = defaultdict(float)
    for element in extracted.elements:
        nets, p = {*map(net_of, element.nodes)}, element.params
        if common in nets and len(nets) == 2:
            (other,) = nets - {common}
            if element.model == WIRE_C:
                farads[other] += p["value"]
            elif is_a(element.model, Kind.CAPACITOR):
                farads[other] += p.get("m", 1) * mim_farads(p["w"], p["l"])
    step = min(units.values())
    left = np.arange(0, sum(units.values()) + 1, step)
    levels = np.zeros(len(left))
    for net in sorted(units, key=lambda net: -units[net]):
        taken = left >= units[net]
        left, levels = left - taken * units[net], levels + taken * farads[net]
    if left.any() or len(levels) < 4:
        return None
    errors = levels / levels[-1] * (len(levels) - 1) - np.arange(len(levels))
    return Linearity(float(abs(np.diff(errors)).max()), float(abs(errors).max()))
