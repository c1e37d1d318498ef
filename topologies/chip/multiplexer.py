"""What a channel of a chip has besides: its switches to the output, and its impedance test."""

from collections.abc import Mapping

from topologies.blocks.devices import THICK_N, Family
from topologies.blocks.logic import inverter, nor
from topologies.blocks.sizes import Size
from topologies.blocks.stages import fet
from topologies.channel.assembly import GUARD
from topologies.circuit import Circuit, Role
from topologies.register import TrimField

#: The pin for the impedance test's generator, and the capacitor from it to a chosen input, F.
ZTEST, TEST_F = "ztest", 100e-15


def test_field(core: Circuit) -> TrimField:
    """The field that has a bit for each input."""
    inputs = core.pins_of(Role.INPUT, Role.INPUT_N)
    return TrimField("test", len(inputs), 0, "Each bit sends the test current into one input")


def _pass_gate(
    c: Circuit, family: Family, name: str, ends: tuple[str, str], on: str, off: str
) -> None:
    signal = family.signal
    n = Size(model=signal.n if signal.n == THICK_N else "nfet_01v8_lvt", w=2, l=0.5)
    fet(c, f"{name}_n", n, d=ends[0], g=on, s=ends[1])
    fet(c, f"{name}_p", n.replace(model=signal.source), d=ends[0], g=off, s=ends[1])


def add_selector(c: Circuit, family: Family, lines: Mapping[str, str], bits: int) -> None:
    """Join each output to its line while all the pins `address0` and so on are low."""
    address = [f"address{bit}" for bit in range(bits)]
    c.expected |= dict.fromkeys(address, 0)
    nor(c, family, "selected", address)
    inverter(c, family, "selected_b", "selected")
    with c.island():
        for out, line in lines.items():
            _pass_gate(c, family, f"m{line}", (out, line), "selected", "selected_b")
    for net in (*address, *lines.values()):
        c.pin(net)


def _driven_guard(c: Circuit, net: str) -> str | None:
    if GUARD in c.pins:
        return GUARD
    guard = c.guards.get(net)
    return guard.by if guard and guard.by not in c.rails else None


def add_impedance_test(c: Circuit, family: Family) -> None:
    """Put a capacitor on each input. Its other plate is switched, so no switch touches the input.

    Out of use that plate is on the input's driven guard, where it is no load, or else on ground.
    """
    field, inputs = test_field(c), c.pins_of(Role.INPUT, Role.INPUT_N)
    rests = [_driven_guard(c, pin.name) or "vss" for pin in inputs]
    c.pin(ZTEST, Role.OTHER, c.expected.get(rests[0], (c.pins["vdd"].value or 0) / 2))
    for bit, (pin, rest) in enumerate(zip(inputs, rests, strict=True)):
        plate, on, off = f"test_{pin.name}", field.net(bit), field.net(bit, inverted=True)
        c.capacitor(f"c{plate}", pin.name, plate, TEST_F)
        with c.island():
            _pass_gate(c, family, f"m{plate}", (plate, ZTEST), on, off)
            _pass_gate(c, family, f"m{plate}_rest", (plate, rest), off, on)
        c.expected[plate] = c.expected.get(rest, 0)
    # Mirrored alone, they would tear apart the amplifiers that the inputs each lead to.
    names = {pin.name for pin in inputs}
    if len(names) == 2 and any({*pair} == names for pair in c.mirrored_nets):
        c.mirror(*(f"ctest_{pin.name}" for pin in inputs))
