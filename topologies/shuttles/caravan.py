"""A chip as a project for Caravan: whether the harness can take it, and the wrapper's netlist."""

from collections.abc import Mapping

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import Netlist
from pdk_cells.shuttles import caravan
from topologies.circuit import Circuit, Role


def inputs_of(chip: Circuit) -> list[str]:
    """The pins that take the bare pads."""
    return [pin.name for pin in chip.pins_of(Role.INPUT, Role.INPUT_N)]


def others_of(chip: Circuit) -> list[str]:
    """The signal pins that take GPIO pads. The last channels' guards get none if those run out."""
    guards = [port.follower for port in chip.ports if port.follower and chip.channels]
    needed = [net for net in chip.pins if net not in (*inputs_of(chip), *chip.rails, *guards)]
    return [*needed, *guards[: max(len(caravan.LEFT_PADS + caravan.RIGHT_PADS) - len(needed), 0)]]


def check(chip: Circuit) -> None:
    """Refuse a chip that the harness has no pads or no supply for."""
    inputs, others, faults = inputs_of(chip), others_of(chip), []
    bare, gpio = len(caravan.BARE_PADS), len(caravan.LEFT_PADS + caravan.RIGHT_PADS)
    if len(inputs) > bare:
        most = bare // (len(inputs) // (len(chip.channels) or 1))
        faults.append(
            f"its {len(inputs)} inputs need a bare pad each, and there are {bare}, which is "
            f"{most} of these channels; the other pads have protection that leaks nanoamperes"
        )
    if len(others) > gpio:
        faults.append(
            f"its {len(others)} other signals need an analog pad each, and there are {gpio}"
        )
    if (volts := chip.pins_of(Role.SUPPLY)[0].value or 0) > caravan.MOST_V:
        faults.append(
            f"the pads pass no more than vddio, which stands {caravan.MOST_V:g} V, not {volts:g} V"
        )
    if faults:
        raise InputError(f"{chip.name} can't go on Caravan: {'; '.join(faults)}")


def wrapper_netlist(chip: Circuit, pad_of: Mapping[str, str]) -> Netlist:
    """The schematic of the whole wrapper. `pad_of` gives its pin for each of the chip's."""
    elements = tuple(element.renamed(pad_of) for element in chip.netlist().elements)
    return Netlist(caravan.WRAPPER, tuple(caravan.pins()), elements)
