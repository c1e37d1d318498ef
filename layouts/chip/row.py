"""A chip with its pins on one edge: a row of blocks, and above it a row of ESD cells."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate

from layouts.chip.floor import STREET, Floor, Parts
from layouts.chip.subcells import inner_labels
from layouts.intent import Intent
from layouts.layout import Layout
from pdk_cells.generators.esd import SLOT
from pdk_cells.parts.esd import inner_net

#: More channels than this, or any with pads, lie along the four sides of a ring instead.
MOST_IN_A_ROW = 12


def lay_out_row(parts: Parts) -> Layout:
    """The chip, whose pins are at its top. There is a street for wires all round each block."""
    blocks, floor = parts.chip.instances, Floor(parts)
    street = STREET + max(len(block.nets) for block in blocks)
    widths = list(map(parts.width, blocks))
    *lefts, end = accumulate((width + street for width in widths), initial=0)
    middles = [left + width // 2 for left, width in zip(lefts, widths, strict=True)]
    wanted = {
        net: at for block, at in zip(blocks, middles, strict=True) for net in block.nets.values()
    }
    slots = _add_esd_row(floor, wanted, end - street)
    foot, shift = floor.extent[1], (slots * SLOT - end + street) // 2
    for block, left in zip(blocks, lefts, strict=True):
        floor.add_block(block, left + shift, foot - street)
    left, bottom, right, top = floor.extent
    extent = (left - STREET, bottom - street, right + STREET, top)
    cell = floor.wired(parts.chip.netlist(), extent, Intent())
    inner = (label for block, placed in floor.blocks for label in inner_labels(block, placed))
    return Layout(replace(cell, labels=(*cell.labels, *inner)))


def _add_esd_row(floor: Floor, wanted: Mapping[str, int], width: int) -> int:
    """Place each pin's cells near the column of what it serves. Gives how many slots there are."""
    parts = floor.parts
    guards = {port.follower for port in parts.ports.values()}
    row = [
        (wanted.get(inner_net(net), width / 2), parts.with_its_guard(net))
        for net in parts.chip.pins
        if net not in guards
    ]
    # The clamps go evenly between the pins, in the order that those will have.
    groups = [group for _, group in sorted(row, key=lambda entry: entry[0])]
    places = [column for column, _ in sorted(row)]
    for i in reversed(range(len(parts.clamps))):
        at = round((i + 0.5) * len(row) / len(parts.clamps))
        groups.insert(at, [])
        places.insert(at, 0)
    sizes = [len(group) or 1 for group in groups]
    slots, free, clamps = max(sum(sizes), width // SLOT), 0, iter(parts.clamps)
    for i, (group, place) in enumerate(zip(groups, places, strict=True)):
        first = min(max(free, int(place) // SLOT - sizes[i] // 2), slots - sum(sizes[i:]))
        free = first + sizes[i]
        if group:
            floor.add_pins(group, first * SLOT)
        else:
            floor.add_clamp(*next(clamps), first * SLOT + SLOT // 2)
    floor.add_rails(0, slots * SLOT - 1)
    return slots
