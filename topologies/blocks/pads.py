"""The ESD diodes that go with bond pads."""

from copy import deepcopy

from pdk_cells.errors import InputError
from pdk_cells.parts import Diode
from topologies.circuit import Circuit, Role

#: The junction of each diode, µm.
_WIDTH, _LENGTH = 20.0, 2.0


def with_pads(amplifier: Circuit) -> Circuit:
    """The amplifier with a bond pad and two diodes on each signal pin.

    A guarded pin's diodes go to its guard, not to the rails. They then have no voltage across them,
    so they neither leak nor load it, and a discharge goes on through the guard's own diodes.
    """
    c = deepcopy(amplifier)
    supplies = sorted(c.pins_of(Role.SUPPLY), key=lambda pin: pin.value or 0)
    if not supplies or not c.pins_of(Role.GROUND):
        raise InputError(f"{c.name} needs a supply pin and a ground pin for its ESD diodes")
    vdd, vss = supplies[-1].name, c.substrate or ""
    for net, pin in c.pins.items():
        if pin.role in (Role.SUPPLY, Role.GROUND):
            continue
        guard = c.guards.get(net)
        by = guard.by if guard and guard.by in c.pins and guard.by != vss else None
        size = {"w": _WIDTH, "l": _LENGTH}
        up = {"model": "diode_pd2nw_11v0", "anode": net, "cathode": by or vdd}
        down = {"model": "diode_pw2nd_11v0", "anode": by or vss, "cathode": net}
        for side, nets in (("up", up), ("down", down)):
            c.add(Diode(name=f"esd_{net}_{side}", **nets, **size))
    c.pads = True
    return c
