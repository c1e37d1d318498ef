"""Extraction of an array of equal channels, through its hierarchy.

The channel is extracted once. The top level is extracted with each channel cut down to the metal
by which it is reached, which gives the connections and the resistance of the supply grid.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import klayout.db as kdb
import numpy as np
from scipy import sparse

from pdk_cells.netlist import WIRE_C, Element, Netlist, nets_of
from verification.extract import extract_layout
from verification.extract.recognise import SUBSTRATE
from verification.pex.audit import MOST_FLOATING
from verification.pex.matrix import by_name, without
from verification.pex.parasitics import attached
from verification.pex.resistance import network_of
from verification.pex.run import Couplings, PexResult, net_named, run_pex
from verification.pex.scene import build_scene
from verification.pex.stubs import top_level
from verification.pex.surroundings import Placed, couplings
from verification.pex.wells import well_diodes
from verification.status import Status, worst


@dataclass(frozen=True)
class Channel:
    """One placed channel. Its inner net `x` is `NAME__x` in the array."""

    name: str
    at_um: tuple[float, float]
    #: For each of the channel's pins, the array's net and the node on that net's resistors.
    nets: dict[str, str]
    nodes: dict[str, str]


@dataclass(frozen=True)
class ArrayPexResult:
    """An array's parasitics. `channels` run from left to right in rows from the bottom."""

    status: Status
    messages: tuple[str, ...]
    channel: PexResult
    channels: tuple[Channel, ...]
    #: All that is outside the channels: devices, resistors, and the capacitors of `added_f`.
    wiring: Netlist
    #: The capacitance that the top-level wires and the neighbours add to each channel's own.
    added_f: Couplings
    ground: str

    def netlist(self, only: Iterable[int] | None = None) -> Netlist:
        """The flat netlist. With `only`, other channels are left out and their nets grounded."""
        chosen = self.channels if only is None else [self.channels[i] for i in only]
        elements: list[Element] = []
        for it in chosen:
            nets = {
                net: it.nodes.get(net, f"{it.name}__{net}") for net in self.channel.netlist.nets
            }
            for element in self.channel.netlist.elements:
                elements.append(replace(element.renamed(nets), name=f"{it.name}__{element.name}"))
        live = {*self.wiring.pins, *nets_of(elements)}
        live |= {*nets_of(e for e in self.wiring.elements if e.model != WIRE_C)}
        dead = {net: self.ground for net in self.wiring.nets if net not in live}
        wiring = (element.renamed(dead) for element in self.wiring.elements)
        elements += [e for e in wiring if e.model != WIRE_C or e.nodes[0] != e.nodes[1]]
        return replace(self.wiring, elements=tuple(elements))

    def to_json(self) -> dict[str, Any]:
        """The result as plain data, without the netlists."""
        plain = {key: getattr(self, key) for key in ("status", "messages", "added_f")}
        channels = [asdict(it) for it in self.channels]
        return plain | {"channel": self.channel.to_json(), "channels": channels}


def run_array_pex(
    gds: str | Path,
    channel: str,
    top: str | None = None,
    field: Iterable[str] = (),
    guards: Mapping[str, str] | None = None,
    resistance: bool | Collection[str] = False,
    seed: int = 0,
    *,
    extracted: PexResult | None = None,
) -> ArrayPexResult:
    """Extract a layout that places the cell `channel` many times.

    `field`, `guards` and `resistance` name the channel's nets, as for `run_pex`, and hold also for
    the top-level wires on them. `extracted` is the channel's own result, if it is already at hand.
    """
    cell = extract_layout(gds, channel, flat=True)
    outer, places, stubs = top_level(gds, top, cell)
    own = extracted or run_pex(gds, channel, field, guards, resistance, seed)
    inner, wires = build_scene(cell), build_scene(outer, stubs)
    labels = {label.text: label for label in outer.labels}
    pins = {label.net: label.text for label in reversed(cell.pins) if label.net}

    names, placed, joined = list(wires.names), [], []
    number = {name: i for i, name in enumerate(names)}
    for k, trans in enumerate(places):
        joined.append({it.text: labels[f"ch{k}__{it.text}"].net or "" for it in cell.pins})
        nets = [joined[k][pins[n]] if n in pins else f"ch{k}__{n}" for n in inner.names[1:]]
        for net in (net for net in nets if net not in number):
            number[net] = len(names)
            names.append(net)
        x, y = trans * kdb.DVector(1, 0), trans * kdb.DVector(0, 1)
        matrix = np.array([[x.x, y.x, trans.disp.x], [x.y, y.y, trans.disp.y]]).round(4)
        placed.append(Placed(matrix, np.array([0, *map(number.get, nets)])))

    def across(nets: Iterable[str]) -> list[int]:
        """The array's numbers for some of the channel's nets, in every channel."""
        return sorted({int(it.nets[inner.names.index(net)]) for net in nets for it in placed})

    tapped = across([cell.substrate]) if cell.substrate else [0]
    ground = outer.substrate or names[tapped[0]]
    split = list(pins) if resistance is True else [net_named(cell, n) for n in resistance or ()]
    networks = {}
    for net in (names[i] for i in across(n for n in split if n in pins and n not in own.audits)):
        ports = [it for it in outer.labels if it.net == net and (it.pin or "__" in it.text)]
        if made := network_of(outer, net, sorted(ports, key=lambda it: not it.pin)):
            networks[net] = made
    channels = []
    for k, trans in enumerate(places):
        nodes = {
            pin: networks[net].ports[f"ch{k}__{pin}"] if net in networks else net
            for pin, net in joined[k].items()
        }
        nodes |= {net: nodes[text] for net, text in pins.items()} | {SUBSTRATE: ground}
        channels.append(Channel(f"ch{k}", (trans.disp.x, trans.disp.y), joined[k], nodes))

    diodes = list(well_diodes(outer, ground))
    devices = [attached(d.element, networks).renamed({SUBSTRATE: ground}) for d in outer.devices]
    tied = {SUBSTRATE, ground, *nets_of(diodes), *outer.netlist.nets}
    live = {*across(own.capacitance_f), *(number[net] for net in tied)}
    floating = set(range(len(names))) - live
    parts = list(couplings(inner, placed, wires, names, across(own.field), seed))
    rows, columns, values = ([part[i] for part in parts] for i in range(3))
    half = sparse.coo_array((values, (rows, columns)), shape=(len(names),) * 2).tocsr()
    direct = (half + half.T).tocsr()
    farads = without(direct, floating)

    elements = [*devices, *diodes, *(r for net in networks.values() for r in net.resistors)]
    elements += _capacitors([ground, *names[1:]], farads, direct, parts, networks)
    problems = [f"{what} at ({x:g}, {y:g}) µm" for what, (x, y) in outer.unknown]
    status = worst([own.status, Status.ERROR if problems else Status.PASS])
    loose = direct[:, sorted(floating)].sum(1)
    for net, audit in own.audits.items():
        for i in (i for i in across([net]) if loose[i] > MOST_FLOATING * audit.wiring_f):
            status = Status.FAIL
            problems.append(
                f"the shield of {names[i]} is detached: {loose[i] * 1e15:.3g} fF ends on"
                " floating metal outside its channel"
            )
    outside = [it.net for it in outer.labels if it.net and it.pin]
    outside += [SUBSTRATE] if ground == SUBSTRATE else []
    wiring = Netlist(outer.name, tuple(dict.fromkeys(outside)), tuple(elements))
    added = {names[i]: by_name(farads, names, i) for i in sorted(live - {0})}
    messages = (*own.messages, *problems)
    return ArrayPexResult(status, messages, own, tuple(channels), wiring, added, ground)


def _capacitors(
    names: list[str],
    farads: sparse.csr_array,
    direct: sparse.csr_array,
    parts: list[tuple[int, int, float, np.ndarray]],
    networks: Mapping[str, Any],
) -> Iterator[Element]:
    """Each part between the nodes nearest to it, and what came through floating metal."""
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    gone = farads.sum(1) == 0
    for a, b, value, at in parts:
        if not gone[a] and not gone[b] and names[a] != names[b]:
            nets = names[a], names[b]
            nodes = (
                networks[n].nodes[networks[n].node_at(at)] if n in networks else n for n in nets
            )
            sums[tuple(sorted(nodes))] += value
    more = sparse.triu(farads - direct, 1).tocoo()
    for a, b, value in zip(more.row, more.col, more.data.tolist(), strict=True):
        if value > 1e-22 and names[a] != names[b]:
            sums[tuple(sorted((names[a], names[b])))] += value
    for i, (ends, value) in enumerate(sums.items(), start=1):
        yield Element(str(i), WIRE_C, ends, {"value": value})
