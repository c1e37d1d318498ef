"""An extracted array as SPICE that keeps its hierarchy."""

from collections.abc import Sequence
from dataclasses import replace

from pdk_cells.parts.netlist import plain_name
from verification.pex.array import ArrayPexResult
from verification.sim.stock import stock_spice


def extracted_spice(found: ArrayPexResult, pins: Sequence[str] | None = None) -> str:
    """Each cell once, and then the array, with its schematic's `pins` if they are given.

    A cell's inner nets that couple outward are pins of it too.
    """
    outside, cells = set(found.wiring.nets), {}
    for name, result in found.cells.items():
        cell, placed = result.netlist, [c.name for c in found.channels if c.cell == name]
        coupled = [net for net in cell.nets if any(f"{at}__{net}" in outside for at in placed)]
        cells[name] = replace(cell, pins=tuple(dict.fromkeys((*cell.pins, *coupled))))
    calls = []
    for channel in found.channels:
        cell = cells[channel.cell]
        nets = (channel.nodes.get(net, f"{channel.name}__{net}") for net in cell.pins)
        calls.append(" ".join(map(plain_name, (f"X{channel.name}", *nets, cell.name))))
    wiring = replace(found.wiring, pins=tuple(pins or found.wiring.pins))
    return "".join(map(stock_spice, cells.values())) + stock_spice(wiring, calls)
