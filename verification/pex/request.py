"""What extraction is asked for on a circuit's layout: its fine nets, its guards and its wires."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pdk_cells.parts.netlist import nets_of
from pdk_cells.shuttles import caravan
from pdk_cells.sky130.wiring import Wiring
from topologies.chip.recording import is_recording_chip
from topologies.circuit import Circuit
from verification.gds.reading import read_layout
from verification.pex.run import PexResult, run_pex


@dataclass(frozen=True)
class Request:
    """The arguments of `run_pex` that follow from a circuit."""

    top: str
    field: Sequence[str]
    guards: Mapping[str, str]
    resistance: bool | Sequence[str]
    beyond: Mapping[str, str]

    @classmethod
    def of(
        cls, gds: Path, circuit: Circuit, field: Sequence[str] = (), resistance: bool | None = None
    ) -> "Request":
        """Guarded and high-impedance nets, a converter's common one and `field` are solved in 3D.

        Wire resistance is that of all nets, of none or, by default, of the guards and the supplies.
        A recording chip's supplies are too large for that.
        """
        audited = circuit.audited
        guards = {net: guard.by for net, guard in audited.items() if guard.drawn}
        if circuit.protection and _fills_caravan(gds, circuit.name):
            guards = {net: by for net, by in guards.items() if net not in circuit.pins}
        wired = set(nets_of(circuit.netlist().elements))
        wanted = (*audited, *circuit.high_impedance_nets, *circuit.dac_arrays)
        sensitive = (net for net in wanted if net in wired)
        fine = list(dict.fromkeys((*sensitive, *circuit.in_every_channel(field))))
        usual = {*guards.values(), *circuit.rails}
        if is_recording_chip(circuit):
            usual -= circuit.rails
        beyond = {net: far for net in guards if (far := audited[net].beyond)}
        resistive = sorted(usual) if resistance is None else resistance
        return cls(circuit.name, fine, guards, resistive, beyond)

    def run(self, gds: Path, wiring: Wiring = "typical") -> PexResult:
        """Extract the layout flat."""
        asked = self.top, self.field, self.guards, self.resistance
        return run_pex(gds, *asked, beyond=self.beyond, wiring=wiring)


def _fills_caravan(gds: Path, top: str) -> bool:
    """There a pin's lead runs on to the harness over a mere floor, and is judged by the benches."""
    _layout, cell = read_layout(gds, top)
    return cell.bbox().contains(caravan.WIDTH, caravan.HEIGHT) and cell.bbox().contains(0, 0)
