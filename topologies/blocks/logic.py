"""Logic on `vdd`, of the standard cells that suit it. Each net has its level at rest noted."""

from collections.abc import Sequence

from pdk_cells.parts.gates import gate_cell
from topologies.blocks.devices import Family, rests
from topologies.circuit import Circuit

#: The most inputs of one NOR gate, and the pins that they are on.
_NOR_PINS = "ABCD"


def nor(c: Circuit, family: Family, out: str, inputs: Sequence[str]) -> None:
    """Add a NOR gate. Its inputs have their levels noted."""
    level, waiting = not any(_is_high(c, family, net) for net in inputs), [*inputs]
    while len(waiting) > len(_NOR_PINS):
        # These follow the register's word, which gives no levels for them.
        none, some = (f"{out}_{word}{len(waiting)}" for word in ("none", "some"))
        _add_nor(c, family, none, waiting[: len(_NOR_PINS)])
        _add_nor(c, family, some, [none])
        for net in (none, some):
            rests(c, family, net, None)
        waiting[: len(_NOR_PINS)] = [some]
    _add_nor(c, family, out, waiting)
    rests(c, family, out, level)


def inverter(c: Circuit, family: Family, out: str, net: str, drive: int = 1) -> None:
    """Add an inverter, with a `drive` of 1, 2 or 8."""
    _add(c, family, f"inv_{drive}", out, A=net)
    rests(c, family, out, not _is_high(c, family, net))


def latch(
    c: Circuit,
    family: Family,
    held: tuple[str, str],
    data: tuple[str, str],
    clock: str,
    reset: str | None = None,
) -> None:
    """Add two gates whose nets `held`, a bit and its inverse, follow `data` while `clock` is high.

    The bit rests at 0 if it has a `reset`, and at the level of its data if not.
    """
    (bit, inverse), cleared = held, {"C1": reset} if reset else {}
    kind = "a211oi_1" if reset else "a21oi_1"
    _add(c, family, kind, bit, A1=clock, A2=data[1], B1=inverse, **cleared)
    _add(c, family, "a21oi_1", inverse, A1=clock, A2=data[0], B1=bit)
    level = not reset and _is_high(c, family, data[0])
    rests(c, family, bit, level)
    rests(c, family, inverse, not level)


def _is_high(c: Circuit, family: Family, net: str) -> bool:
    return c.expected[net] > family.volts / 2


def _add_nor(c: Circuit, family: Family, out: str, inputs: Sequence[str]) -> None:
    kind = f"nor{len(inputs)}_1" if inputs[1:] else "inv_1"
    _add(c, family, kind, out, **dict(zip(_NOR_PINS, inputs, strict=False)))


def _add(c: Circuit, family: Family, kind: str, out: str, **inputs: str) -> None:
    pins = {**inputs, "Y": out, "VGND": "vss", "VPWR": "vdd"}
    c.add(gate_cell(f"g{out}", family.library, kind, pins))
