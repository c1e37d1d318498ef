"""Supplies and grounds: the names that they go by, and those that nothing could power."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from pdk_cells.common.errors import InputError
from pdk_cells.parts.primitives import Diode, Fet, Part, Resistor
from pdk_cells.parts.special import Bipolar, MetalResistor, StandardCell
from pdk_cells.sky130.devices import FETS

GROUND_NAME = re.compile(r"[ad]?(v?gnd|vss)[ad\d_]*|0|vnb|vsubs?", re.IGNORECASE)
SUPPLY_NAME = re.compile(r"[ad]?(vdd|vcc)[ad\dvp_]*|v[ad]?pwr|vpb", re.IGNORECASE)
#: Each kind of rail: its names, and the MOSFETs whose bodies and sources it usually holds.
_RAILS = ((SUPPLY_NAME, "p"), (GROUND_NAME, "n"))


def check_supplies(
    name: str,
    parts: Collection[Part],
    pins: Collection[str],
    supplies: Collection[str],
    grounds: Collection[str],
) -> None:
    """Refuse a circuit with a supply or a ground that is no pin, and that no pin feeds."""
    stranded = [
        net
        for (names, polarity), own, other in zip(
            _RAILS, (supplies, grounds), (grounds, supplies), strict=True
        )
        for net in _stranded(parts, pins, names, polarity, own, other)
    ]
    if len(stranded) == 1:
        raise InputError(
            f"{name}: the supply net {stranded[0]} reaches no pin, so nothing can power it; "
            "make it a pin or, in a netlist, a .global"
        )
    if stranded:
        raise InputError(
            f"{name}: the supply nets {', '.join(stranded[:-1])} and {stranded[-1]} reach no pin, "
            "so nothing can power them; make each a pin or, in a netlist, a .global"
        )


def _stranded(
    parts: Collection[Part],
    pins: Collection[str],
    names: re.Pattern[str],
    polarity: str,
    own: Collection[str],
    other: Collection[str],
) -> Iterator[str]:
    """The inner nets that are rails of one kind, and that no switch or resistor joins to a pin.

    A net is a rail by its name, or by a logic cell's supply pin on it. So is one that holds the
    bodies of MOSFETs, where its current would come only through devices of the other polarity.
    """
    nets = dict.fromkeys(net for part in parts for net in part.nets)
    fets = [part for part in parts if isinstance(part, Fet)]
    loads = [fet for fet in fets if FETS[fet.model].polarity == polarity]
    named = {net for net in nets if names.fullmatch(net.removesuffix("!"))}
    for cell in (part for part in parts if isinstance(part, StandardCell)):
        named |= {net for pin, net in cell.pins if names.fullmatch(pin)}
    bodies = {fet.b for fet in loads if fet.g not in (fet.d, fet.s)}
    feeds = {*own, *(net for net in pins if net in named | bodies and net not in other)}
    opposite = {
        net for fet in fets if FETS[fet.model].polarity != polarity for net in (fet.d, fet.s)
    }
    for net in (net for net in nets if net not in pins):
        if net in named:
            theirs = {fet.name for fet in loads if fet.b == net}
            rest = (part for part in parts if part.name not in theirs)
            if feeds.isdisjoint(_reached(net, rest, other)):
                yield net
        elif net in bodies:
            reached = _reached(net, parts, other)
            if feeds.isdisjoint(reached) and not opposite.isdisjoint(reached):
                yield net


def _reached(start: str, parts: Iterable[Part], beyond: Collection[str]) -> set[str]:
    """The nets that a direct current could flow to from one, without going into those `beyond`."""
    joined: dict[str, set[str]] = defaultdict(set)
    for ends in map(_conducting, parts):
        for net in ends:
            joined[net].update(ends)
    reached, waiting = {start}, [start]
    while waiting:
        more = joined[waiting.pop()].difference(reached, beyond)
        reached |= more
        waiting += more
    return reached


def _conducting(part: Part) -> Sequence[str]:
    match part:
        case Fet():
            return part.d, part.s
        case Resistor() | MetalResistor():
            return part.a, part.b
        case Diode():
            return part.anode, part.cathode
        case Bipolar():
            return part.c, part.e
    return ()
