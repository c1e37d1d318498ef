"""An extracted array as SPICE that keeps its hierarchy."""

from dataclasses import replace

from verification.pex.array import ArrayPexResult


def extracted_spice(found: ArrayPexResult) -> str:
    """The channel once, with the inner nets that couple outward as pins too, and then the array."""
    channel, outside = found.channel.netlist, set(found.wiring.nets)
    coupled = [n for n in channel.nets if any(f"{c.name}__{n}" in outside for c in found.channels)]
    channel = replace(channel, pins=tuple(dict.fromkeys((*channel.pins, *coupled))))
    lines = found.wiring.spice().splitlines()
    for it in found.channels:
        nets = (it.nodes.get(net, f"{it.name}__{net}") for net in channel.pins)
        lines.insert(-1, f"X{it.name} {' '.join(nets)} {channel.name}")
    return channel.spice() + "\n".join([*lines, ""])
