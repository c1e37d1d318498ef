"""An amplifier as a Tiny Tapeout project: what goes in the tile, and which pin carries what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from pdk_cells.common.errors import InputError
from pdk_cells.parts.netlist import Element, Netlist
from pdk_cells.parts.primitives import Capacitor
from pdk_cells.shuttles import tinytapeout as tt
from topologies.circuit import Circuit, Role
from topologies.register import SCLK, SDI, SDO, SETTLE, SLOAD
from topologies.shuttles.measurement import LOGIC_SUPPLY, SHORT, instrumented

_ANALOG_ORDER = (
    *(Role.INPUT, Role.INPUT_N, Role.OUTPUT, Role.OUTPUT_N),
    *(Role.REFERENCE, Role.BIAS, Role.OTHER),
)
#: The slot's pins for the test bench's switch, and for a standalone channel's register.
_LOGIC = {net: f"ui_in[{i}]" for i, net in enumerate((SHORT, SETTLE, SCLK, SDI, SLOAD))}
_LOGIC |= {SDO: tt.OUTPUTS[0], LOGIC_SUPPLY: tt.CORE_SUPPLY}


@dataclass(frozen=True)
class Tile:
    """A circuit in a slot. `pin_of` gives the slot's pin for each of the circuit's."""

    circuit: Circuit
    slot: tt.Slot
    pin_of: Mapping[str, str]

    @classmethod
    def of(cls, amplifier: Circuit, tiles: str) -> "Tile":
        """The tile round an amplifier. `InputError` names each thing that no slot can give it."""
        if tiles not in tt.SIZES:
            raise InputError(f"tiles = {tiles}: the analog slots are {', '.join(tt.SIZES)}")
        _check(amplifier)
        c = instrumented(amplifier)
        c.name = tt.PREFIX + re.sub(r"[^A-Za-z0-9_]", "_", amplifier.name.removeprefix(tt.PREFIX))
        supply = c.pins_of(Role.SUPPLY)[0]
        slot = tt.Slot(tiles, supply.value == tt.SUPPLIES_V[tt.HIGH_SUPPLY])
        logic = _LOGIC if c.register else {SHORT: _LOGIC[SHORT]}
        digital = {net: pin for net, pin in logic.items() if net in c.pins}
        analog = [pin.name for role in _ANALOG_ORDER for pin in c.pins_of(role)]
        analog = [net for net in analog if net not in digital]
        if len(analog) > tt.ANALOG_PINS:
            raise InputError(
                f"{amplifier.name} needs {len(analog)} analog pins ({', '.join(analog)}); "
                f"a slot has {tt.ANALOG_PINS}"
            )
        pin_of = dict(zip(analog, tt.ANALOG, strict=False))
        pin_of |= {pin.name: "clk" for pin in c.pins_of(Role.CLOCK)}
        pin_of |= digital
        pin_of |= {supply.name: slot.supply, c.pins_of(Role.GROUND)[0].name: tt.GROUND}
        return cls(c, slot, pin_of)

    @property
    def name(self) -> str:
        """The top cell's name."""
        return self.circuit.name

    @property
    def analog_pins(self) -> int:
        """How many analog pins are in use."""
        return sum(pin in tt.ANALOG for pin in self.pin_of.values())

    def netlist(self) -> Netlist:
        """The schematic of the whole tile, with the ties of its unused outputs."""
        size = {"w": tt.TIE_WIDTH / 1000, "l": tt.TIE_LENGTH / 1000}
        elements = [element.renamed(self.pin_of) for element in self.circuit.netlist().elements]
        elements += [
            Element(f"bench_tie{i}", "res_generic_m4", (pin, tt.GROUND), size)
            for i, pin in enumerate(tt.OUTPUTS)
            if pin not in self.pin_of.values()
        ]
        return Netlist(self.name, (*self.slot.power, *self.slot.pins), tuple(elements))


def _check(c: Circuit) -> None:
    supplies, clocks, faults = c.pins_of(Role.SUPPLY), c.pins_of(Role.CLOCK), []
    if len(supplies) != 1 or len(c.pins_of(Role.GROUND)) != 1:
        faults.append("a tile takes one supply pin and one ground pin")
    elif (volts := supplies[0].value) not in tt.SUPPLIES_V.values():
        faults.append(f"a slot gives 1.8 V or 3.3 V, not {volts} V (set supply_v)")
    elif clocks and (len(clocks) > 1 or volts != tt.SUPPLIES_V[tt.CORE_SUPPLY]):
        faults.append("a slot has one clock, which needs a supply of 1.8 V")
    if any(isinstance(part, Capacitor) and part.stacked for part in c.parts.values()):
        faults.append("its stacked capacitors need met5, which a tile may not use (set stacked)")
    if any(isinstance(part, Capacitor) and part.upper for part in c.parts.values()):
        faults.append("its upper MiM capacitors need met5, which a tile may not use")
    if not c.pins_of(Role.OUTPUT):
        faults.append("it has no output pin")
    slots = {name.lower() for name in (tt.GROUND, *tt.SUPPLIES_V, *tt.INPUTS)}
    inner = (net for net in c.nets if net not in (pin.name for pin in (*supplies, *clocks)))
    taken = [
        n for n in inner if n.startswith("bench_") or (n.lower() in slots and n != c.substrate)
    ]
    if taken:
        faults.append(f"the tile itself uses the names {', '.join(taken)}")
    if faults:
        raise InputError(f"{c.name} can't go on Tiny Tapeout: {'; '.join(faults)}")
