"""The decks that may stand in for a whole circuit's, from the least to the largest."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from pdk_cells.parts.netlist import summed
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind
from topologies.circuit import Role
from verification.reduction.couplings import without_weak_couplings
from verification.reduction.idle_logic import held_at_rest
from verification.reduction.rest import Rest, sensitive_nets
from verification.reduction.wires import contracted
from verification.sim.dut import Dut
from verification.sim.wires import net_of

#: The most drop that is shorted in a mesh of wires: on the least deck, and on the next, V.
MOST_DROP_V, _FINER_DROP_V = 30e-6, 6e-6


@dataclass(frozen=True)
class Reduced:
    """A circuit for the benches that leave its logic idle, and for those that move it."""

    name: str
    idle: Dut
    moving: Dut

    @cached_property
    def swept(self) -> Dut:
        """The first of those for a sweep, in which the whole deck repeats every bench once."""
        return replace(self.idle, abridged=True)


def reductions(dut: Dut, rest: Rest) -> Iterator[Reduced]:
    """Every reduction, then those that leave the signals' wires alone, then only the logic's.

    A clocked circuit gets just the last. Its switches' charge depends on the wires, and its time
    goes into its devices.
    """
    # A net whose pin has been grounded keeps only the nodes along its wire.
    volts = {net_of(node): level for node, level in rest.volts.items()} | dict(rest.volts)
    dut, rest = replace(dut, scatter={}), replace(rest, volts=volts)
    held = held_at_rest(dut, rest.volts)
    if not dut.named(Role.CLOCK):
        least = (_simplified(view, rest, volts, MOST_DROP_V) for view in (held, dut))
        yield Reduced("reduced deck", *(_uncoupled(view, rest) for view in least))
        rails = dut.named(Role.GROUND, Role.SUPPLY)
        finer = (_simplified(view, rest, rails, _FINER_DROP_V) for view in (held, dut))
        yield Reduced("deck with reduced rails", *finer)
    netlist = replace(held.netlist, elements=summed(held.netlist.elements))
    yield Reduced("deck with idle logic", replace(held, netlist=netlist), dut)


def _uncoupled(dut: Dut, rest: Rest) -> Dut:
    rails = dut.named(Role.GROUND, Role.SUPPLY)
    kept = {*sensitive_nets(dut, rest), *rails}
    return replace(dut, netlist=without_weak_couplings(dut.netlist, kept, rails[0]))


def _simplified(dut: Dut, rest: Rest, nets: Collection[str], drop_v: float) -> Dut:
    """With fixed poly resistors, and with the wires of some nets contracted."""
    volts, rails = rest.volts, dut.named(Role.GROUND, Role.SUPPLY)
    netlist = contracted(dut.netlist, volts, nets, rails, drop_v)
    dropping = (node for node in volts if abs(volts[node] - volts[net_of(node)]) > drop_v / 2)
    resistors = (element for element in netlist.elements if is_a(element.model, Kind.RESISTOR))
    on_resistors = {net_of(node) for resistor in resistors for node in resistor.nodes}
    return replace(
        dut,
        netlist=netlist,
        carrying=tuple(sorted({*map(net_of, dropping)} & {*nets})),
        linear_at={net: round(volts[net], 3) for net in sorted(on_resistors)},
    )
