"""A pseudo-resistor whose value is set by a current, and so does not follow the process.

It is two NMOS in series. The gate of each stands on a replica that follows its outer end, so one
or the other limits the current, whichever way that flows.
"""

from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.circuit import Circuit

#: The gate of the PMOS that feed the replicas.
CORNER_BIAS = "corner_bias"
#: That of an input which has no other path, at the first step of a channel's trim, Ω.
INPUT_OHMS = 160e9
#: kT/q at 37 °C, V.
_THERMAL_V = 0.0267
#: Units side by side in a replica.
_WIDE = 16


def replica_amperes(ohms: float, stack: int = 1) -> float:
    """The current that each replica needs, with this many units in each half of the resistor."""
    return 2 * _THERMAL_V / ohms * _WIDE * stack


def replica_of(net: str) -> str:
    """The gate voltage that follows a driven net."""
    return f"{net}_replica"


def add_feed(c: Circuit, net: str, source: Size) -> None:
    """Add the current source of a net's replica."""
    fet(c, f"m{replica_of(net)}_feed", source, d=replica_of(net), g=CORNER_BIAS, s="vdd")


def add_replica(c: Circuit, net: str, unit: Size) -> None:
    """Add the diode that stands on a driven net."""
    gate = replica_of(net)
    fet(c, f"m{gate}", unit.times(_WIDE), d=gate, g=gate, s=net, b=net, deep_well="vdd")


def add_halves(c: Circuit, name: str, size: Size, near: str, beside: str, to: str) -> None:
    """Add the resistor from `near`, which rests at the level of `beside`, to the driven `to`.

    `size` is that of each half.
    """
    for half, end, body in (("near", near, beside), ("far", to, to)):
        nets = {"d": f"{name}_middle", "g": replica_of(body), "s": end, "b": body}
        fet(c, f"m{name}_{half}", size, **nets, deep_well="vdd")
