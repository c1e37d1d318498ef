"""The trim register's circuit: a shift register, and a latch that holds each of its bits."""

from topologies.blocks.devices import Family, nor, rests
from topologies.blocks.stages import fet
from topologies.circuit import Circuit, Role
from topologies.register import SCLK, SDI, SDO, SETTLE, SLOAD, Register


def add_logic_pins(c: Circuit) -> None:
    """Add the four inputs, which rest low, and the serial output."""
    for pin in (SETTLE, SCLK, SDI, SLOAD):
        c.pin(pin, Role.OTHER, 0)
        c.expected[pin] = 0
    c.pin(SDO)


def add_register(c: Circuit, family: Family, register: Register, reset: str) -> None:
    """Shift at each rise of `sclk`, and pass the word on while `sload` is high.

    While `reset` is high, both the shift register and the latches take the default.
    """
    c.register = register
    nor(c, family, "sdi_b", [SDI])
    nor(c, family, "sclk_b", [SCLK])
    # Each phase waits for the other to fall, so no bit can run through two stages.
    c.expected["shift_out"] = 0
    nor(c, family, "shift_in", [SCLK, "shift_out"], drive=2)
    nor(c, family, "shift_out", ["sclk_b", "shift_in"], drive=2)
    shared = {"take": "shift_in", "give": "shift_out", "load": SLOAD, "reset": reset}
    stage, before, level = _stage(family), (SDI, "sdi_b"), 0
    for i, (field, bit) in enumerate(reversed(list(register.places))):
        # A stage resets to 0, so one whose default is 1 is wired the other way up.
        default, after = field.default >> bit & 1, (f"shift{i}", f"shift{i}_b")
        pairs = {"d": before, "q": after, "t": (field.net(bit), field.net(bit, inverted=True))}
        nets = {pin: pair[default] for pin, pair in pairs.items()}
        nets |= {f"{pin}b": pair[1 - default] for pin, pair in pairs.items()}
        c.include(stage, f"bit{i}", vdd="vdd", vss="vss", **shared, **nets)
        levels = {"m": level ^ default, "mb": 1 ^ level ^ default, "q": 0, "qb": 1, "t": 0, "tb": 1}
        for net in (net for net in stage.nets if net not in ("d", "db", "vdd", "vss", *shared)):
            rests(c, family, nets.get(net, f"bit{i}_{net}"), levels.get(net))
        before, level = after, default
    nor(c, family, SDO, [before[1]], drive=4)


def _stage(family: Family) -> Circuit:
    c = Circuit("register_stage")
    for pin in ("d", "db", "q", "qb", "t", "tb", "take", "give", "load", "reset", "vdd", "vss"):
        c.pin(pin)
    for data, held, clock in (("d", "m", "take"), ("m", "q", "give"), ("q", "t", "load")):
        for own, other, opposite in ((held, f"{held}b", f"{data}b"), (f"{held}b", held, data)):
            fet(c, f"m{own}_up", family.pull_up, d=own, g=other, s="vdd")
            fet(c, f"m{own}_down", family.switch, d=own, g=other, s="vss")
            fet(c, f"m{own}_clock", family.switch, d=own, g=clock, s=f"{own}_write")
            fet(c, f"m{own}_data", family.switch, d=f"{own}_write", g=opposite, s="vss")
    for held in "qt":
        fet(c, f"m{held}_reset", family.switch, d=held, g="reset", s="vss")
    return c
