"""The trim register's circuit: a shift register, and a latch that holds each of its bits."""

from topologies.blocks.devices import Family
from topologies.blocks.logic import inverter, latch, nor
from topologies.circuit import Circuit, Role
from topologies.register import SCLK, SDI, SDO, SETTLE, SLOAD, Register

#: The serial port's wires are so dear that the register lies at an edge.
_PORT_WEIGHT = 6.0


def add_logic_pins(c: Circuit) -> None:
    """Add the four inputs, which rest low, and the serial output."""
    for pin in (SETTLE, SCLK, SDI, SLOAD):
        c.pin(pin, Role.OTHER, 0)
        c.expected[pin] = 0
    c.pin(SDO)
    c.weights |= dict.fromkeys((SCLK, SDI, SLOAD, SDO), _PORT_WEIGHT)


def add_register(c: Circuit, family: Family, register: Register, reset: str) -> None:
    """Shift at each rise of `sclk`, and pass the word on while `sload` is high.

    While `reset` is high, both the shift register and the latches take the default.
    """
    c.register = register
    inverter(c, family, "sdi_b", SDI)
    inverter(c, family, "sclk_b", SCLK)
    # Each phase waits for the other to fall, so no bit can run through two stages.
    c.expected["shift_out"] = 0
    nor(c, family, "shift_in", [SCLK, "shift_out"])
    nor(c, family, "shift_out", ["sclk_b", "shift_in"])
    before = SDI, "sdi_b"
    for i, (field, bit) in enumerate(reversed(list(register.places))):
        taken, after = (f"bit{i}_m", f"bit{i}_mb"), (f"shift{i}", f"shift{i}_b")
        setting = field.net(bit), field.net(bit, inverted=True)
        # A latch resets to 0, so a stage whose default is 1 is wired the other way up.
        d, q, t = (
            (b, a) if field.default >> bit & 1 else (a, b) for a, b in (before, after, setting)
        )
        latch(c, family, taken, d, "shift_in")
        latch(c, family, q, taken, "shift_out", reset)
        latch(c, family, t, q, SLOAD, reset)
        before = after
    inverter(c, family, SDO, before[1], drive=8)
