"""The channels between which crosstalk is simulated, and an array's few as one circuit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element, Netlist, summed
from topologies.chip.array import own_pins, shared_pins
from topologies.circuit import Circuit, Role
from verification.benches.chip.crosstalk import CONTACT
from verification.chip.supply import seen_by
from verification.pex.array import ArrayPexResult
from verification.sim.dut import Dut
from verification.sim.wires import net_of

#: A pair of channels needs its own simulation if a coupling between them is over this many times
#: that of any simulated pair, and this many farads more.
_CLOSER, _CLOSER_F = 1.1, 0.03e-15


def closest_pairs(
    wiring: Iterable[Element],
    owners: Mapping[str, tuple[int, str]],
    simulated: Iterable[tuple[int, int]],
) -> list[tuple[int, int]]:
    """The pairs of a driven channel and a victim that couple more than those `simulated` do.

    `owners` gives the channel of each node that is one channel's alone, and its name there.
    """
    kinds: dict[tuple[str, str], dict[tuple[int, int], float]] = defaultdict(
        lambda: defaultdict(float)
    )
    for wire in (element for element in wiring if element.model == WIRE_C):
        a, b = map(owners.get, wire.nodes)
        if a and b and a[0] != b[0]:
            for (driven, source), (victim, net) in ((a, b), (b, a)):
                kinds[net_of(source), net_of(net)][driven, victim] += wire.params["value"]
    pairs, found = list(simulated), list[tuple[int, int]]()
    for farads in sorted(kinds.values(), key=lambda farads: -max(farads.values())):
        closest = max(farads, key=farads.__getitem__)
        seen = max((farads.get(pair, 0) for pair in (*pairs, *found)), default=0)
        if farads[closest] > _CLOSER * seen + _CLOSER_F:
            found.append(closest)
    return found


def farthest_corner(array: Circuit) -> list[int]:
    """Two rows of two channels in the corner farthest from the pins, where most is shared."""
    assert array.grid
    count, across = len(array.channels), array.grid.columns
    full = count // across
    rows = range(max(full - 2, 0), max(full, min(array.grid.rows(count), 2)))
    near = (row * across + column for row in rows for column in range(max(across - 2, 0), across))
    return [i for i in near if i < count]


def patch_dut(array: Circuit, found: ArrayPexResult, chosen: Sequence[int], load_f: float) -> Dut:
    """Some channels on the whole array's buses, with the first of them under test."""
    c, ground = array.channels[0].subcircuit, array.substrate or ""
    shared, own_nets = shared_pins(array), own_pins(array)
    netlist = seen_by(found, shared, chosen).netlist(chosen)
    own = {found.channels[i].nets[net]: f"ch{i}__{net}" for i in chosen for net in own_nets}
    # Where an outside wire has resistance, the cell's own end of it already has that name.
    own |= {name: f"{name}_cell" for name in own.values()}
    absent = dict.fromkeys(set(found.wiring.pins) - set(shared), ground)
    elements = [element.renamed(absent | own) for element in netlist.elements]
    pins, expected = [], {}

    def add(kind: str, a: str, b: str, value: float | None) -> None:
        if value:
            elements.append(Element(f"lab{len(elements)}", kind, (a, b), {"value": value}))

    for pin in (c.pins[net] for net in shared):
        bias = pin.role == Role.BIAS
        pins.append(pin.replace(value=(pin.value or 0) * len(chosen)) if bias else pin)
    for i in chosen:
        for net, volts in c.all_expected.items():
            expected[net if net in shared else f"ch{i}__{net}"] = volts
        for pin in (c.pins[net] for net in own_nets):
            net = f"ch{i}__{pin.name}"
            if pin.role in (Role.OUTPUT, Role.OUTPUT_N):
                add(WIRE_C, net, ground, load_f)
                pins.append(pin.replace(name=net))
                continue
            add(WIRE_R, f"{net}_tissue", f"{net}_contact", CONTACT.series_ohm)
            add(WIRE_C, f"{net}_contact", net, CONTACT.farads)
            add(WIRE_R, f"{net}_contact", net, CONTACT.parallel_ohm)
            pins.append(pin.replace(name=f"{net}_tissue"))
            expected |= {net: pin.value} if pin.value is not None else {}
    patch = Netlist(array.name, tuple(pin.name for pin in pins), summed(elements))
    return Dut(patch, tuple(pins), expected)
