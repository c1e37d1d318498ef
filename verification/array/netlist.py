"""An extracted array as SPICE that keeps its hierarchy."""

from collections.abc import Sequence
from dataclasses import replace

from pdk_cells.netlist import plain_name
from verification.pex.array import ArrayPexResult
from verification.sim.stock import stock_spice


def extracted_spice(found: ArrayPexResult, pins: Sequence[str] | None = None) -> str:
    """The channel once, and then the array, with its schematic's `pins` if they are given.

    The channel's inner nets that couple outward are pins of it too.
    """
    channel, outside = found.channel.netlist, set(found.wiring.nets)
    coupled = [n for n in channel.nets if any(f"{c.name}__{n}" in outside for c in found.channels)]
    channel = replace(channel, pins=tuple(dict.fromkeys((*channel.pins, *coupled))))
    calls = []
    for it in found.channels:
        nets = (it.nodes.get(net, f"{it.name}__{net}") for net in channel.pins)
        calls.append(" ".join(map(plain_name, (f"X{it.name}", *nets, channel.name))))
    wiring = replace(found.wiring, pins=tuple(pins or found.wiring.pins))
    return stock_spice(channel) + stock_spice(wiring, calls)
