"""Extraction of an array of channels, through its hierarchy.

The channel's cell is extracted once, and so is each edited copy of it. The top level is extracted
with each channel cut down to the metal by which it is reached, which gives the connections and the
resistance of the supply grid.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import klayout.db as kdb
import numpy as np
from scipy import sparse

from pdk_cells.parts.netlist import WIRE_C, Element, Netlist, nets_of
from pdk_cells.sky130.wiring import Wiring
from verification.common.status import Status, worst
from verification.extract import Extraction, extract_layout
from verification.extract.recognise import SUBSTRATE
from verification.gds.reading import microns
from verification.pex.audit import GuardAudit, Spot, audit_in_place
from verification.pex.matrix import by_name, without
from verification.pex.mesh import Mesher
from verification.pex.parasitics import attached
from verification.pex.resistance import WiredNet, network_of
from verification.pex.run import Couplings, PexResult, net_named, run_pex
from verification.pex.scene import build_scene
from verification.pex.stubs import channel_cells, top_level
from verification.pex.surroundings import Part, Placed, couplings
from verification.pex.wells import well_diodes


@dataclass(frozen=True)
class Channel:
    """One placed channel. Its inner net `x` is `NAME__x` in the array."""

    name: str
    at_um: tuple[float, float]
    #: For each of the channel's pins, the array's net and the node on that net's resistors.
    nets: dict[str, str]
    nodes: dict[str, str]
    cell: str
    #: Of each guarded net, with all that lies outside the cell.
    audits: Mapping[str, GuardAudit]


@dataclass(frozen=True)
class ArrayPexResult:
    """An array's parasitics. `channels` run from left to right in rows from the bottom."""

    status: Status
    messages: tuple[str, ...]
    #: The channel's cell and then any edited copies of it, by name.
    cells: Mapping[str, PexResult]
    channels: tuple[Channel, ...]
    #: All that is outside the channels: devices, resistors, and the capacitors of `added_f`.
    wiring: Netlist
    #: The capacitance that the top-level wires and the neighbours add to each channel's own.
    added_f: Couplings
    ground: str

    @property
    def channel(self) -> PexResult:
        """The channel's cell."""
        return next(iter(self.cells.values()))

    def netlist(self, only: Iterable[int] | None = None) -> Netlist:
        """The flat netlist. With `only`, other channels are left out and their nets grounded."""
        chosen = self.channels if only is None else [self.channels[i] for i in only]
        elements: list[Element] = []
        for channel in chosen:
            cell = self.cells[channel.cell].netlist
            nets = {net: channel.nodes.get(net, f"{channel.name}__{net}") for net in cell.nets}
            for element in cell.elements:
                name = f"{channel.name}__{element.name}"
                elements.append(replace(element.renamed(nets), name=name))
        live = {*self.wiring.pins, *nets_of(elements)}
        live |= {*nets_of(e for e in self.wiring.elements if e.model != WIRE_C)}
        dead = {net: self.ground for net in self.wiring.nets if net not in live}
        wiring = (element.renamed(dead) for element in self.wiring.elements)
        elements += [e for e in wiring if e.model != WIRE_C or e.nodes[0] != e.nodes[1]]
        return replace(self.wiring, elements=tuple(elements))

    def to_json(self) -> dict[str, Any]:
        """The result as plain data, without the netlists."""
        plain = {key: getattr(self, key) for key in ("status", "messages", "added_f")}
        channels = [asdict(channel) for channel in self.channels]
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
    wiring: Wiring = "typical",
) -> ArrayPexResult:
    """Extract a layout that places the cell `channel` many times.

    `field`, `guards` and `resistance` name the channel's nets, as for `run_pex`, and hold also for
    the top-level wires on them. `extracted` is the channel's own result, if it is already at hand.
    Another cell that has the channel's pins is taken for an edited copy of it. Each channel's
    guards are audited with its wires and its surroundings outside the cell.
    """
    field, original = list(field), extract_layout(gds, channel, flat=True)
    cells = {
        name: original if name == channel else extract_layout(gds, name, flat=True)
        for name in channel_cells(gds, top, original)
    }
    outer, places, stubs = top_level(gds, top, cells)
    own = {
        name: (name == channel and extracted)
        or run_pex(gds, name, field, guards, resistance, seed, wiring=wiring)
        for name in cells
    }
    scenes = {name: build_scene(cell, wiring=wiring) for name, cell in cells.items()}
    wires, labels = build_scene(outer, stubs, wiring), {label.text: label for label in outer.labels}

    # For each channel, the array's net on each of its pins, and the number of each of its nets.
    number = {name: i for i, name in enumerate(wires.names)}
    joined, numbers, placed = [], [], []
    for k, (name, trans) in enumerate(places):
        pins = cells[name].pins
        joined.append({pin.text: labels[f"ch{k}__{pin.text}"].net or "" for pin in pins})
        nets = {net: f"ch{k}__{net}" for net in scenes[name].names} | {SUBSTRATE: SUBSTRATE}
        nets |= {pin.net: joined[k][pin.text] for pin in reversed(pins) if pin.net}
        numbers.append({net: number.setdefault(nets[net], len(number)) for net in nets})
        x, y = trans * kdb.DVector(1, 0), trans * kdb.DVector(0, 1)
        matrix = np.array([[x.x, y.x, trans.disp.x], [x.y, y.y, trans.disp.y]]).round(4)
        placed.append(Placed(scenes[name], matrix, np.array(list(numbers[k].values()))))
    names = list(number)

    def across(nets: Mapping[str, Iterable[str]]) -> list[int]:
        """The array's numbers for some nets of each cell, in every channel."""
        return sorted({numbers[k][net] for k, (cell, _) in enumerate(places) for net in nets[cell]})

    tapped = across({name: [cell.substrate or SUBSTRATE] for name, cell in cells.items()})
    ground = outer.substrate or names[tapped[0]]
    split = across({name: _split(cells[name], own[name], resistance) for name in cells})
    networks, mesher = {}, Mesher(outer, wiring)
    # A net that has no wire of its own and joins no two channels ends at its channel's pin.
    users = np.bincount(np.concatenate([channel.nets for channel in placed]), minlength=len(names))
    users[wires.net] += 1
    for net in (names[i] for i in split if users[i] > 1):
        ports = [port for port in outer.labels if port.net == net]
        ports = [port for port in ports if port.pin or "__" in port.text]
        if made := network_of(outer, net, sorted(ports, key=lambda port: not port.pin), mesher):
            networks[net] = made

    diodes = list(well_diodes(outer, ground))
    devices = [attached(d.element, networks).renamed({SUBSTRATE: ground}) for d in outer.devices]
    tied = {SUBSTRATE, ground, *nets_of(diodes), *outer.netlist.nets}
    live = {
        *across({name: own[name].capacitance_f for name in own}),
        *map(number.__getitem__, tied),
    }
    floating = set(range(len(names))) - live
    exact = across({name: own[name].field for name in own})
    parts = list(couplings(placed, wires, names, exact, seed, wiring))
    rows, columns, values = ([part[i] for part in parts] for i in range(3))
    half = sparse.coo_array((values, (rows, columns)), shape=(len(names),) * 2).tocsr()
    direct = (half + half.T).tocsr()
    farads = without(direct, floating)
    added = {names[i]: by_name(farads, names, i) for i in sorted(live - {0})}

    adrift, leads = direct[:, sorted(floating)].sum(1), _leads(parts, names)
    pads = [microns(pad.bbox()) for pad in outer.masks["pad"].merged().each()]
    channels, faults = [], []
    for k, (name, trans) in enumerate(places):
        nodes = {
            pin: networks[net].ports[f"ch{k}__{pin}"] if net in networks else net
            for pin, net in joined[k].items()
        }
        nodes |= {pin.net: nodes[pin.text] for pin in reversed(cells[name].pins) if pin.net}
        audits = {}
        for net, audit in own[name].audits.items():
            guarded, by = names[numbers[k][net]], names[numbers[k][audit.guard]]
            shield = [by, SUBSTRATE] if by == ground else [by]
            outside = added[guarded], adrift[number[guarded]], leads[guarded]
            audits[net] = audit_in_place(audit, guarded, shield, *outside, pads)
            if audits[net].status != Status.PASS:
                faults.append(audits[net].message)
        at = trans.disp.x, trans.disp.y
        channels.append(Channel(f"ch{k}", at, joined[k], nodes | {SUBSTRATE: ground}, name, audits))

    elements = [*devices, *diodes, *(r for net in networks.values() for r in net.resistors)]
    elements += _capacitors([ground, *names[1:]], farads, direct, parts, networks)
    unknown = [f"{what} at ({x:g}, {y:g}) µm" for what, (x, y) in outer.unknown]
    verdict = Status.ERROR if unknown else Status.FAIL if faults else Status.PASS
    status = worst([verdict, *(cell.status for cell in own.values())])
    messages = (*(line for cell in own.values() for line in cell.messages), *unknown, *faults)
    terminals = [label.net for label in outer.labels if label.net and label.pin]
    terminals += [SUBSTRATE] if ground == SUBSTRATE else []
    netlist = Netlist(outer.name, tuple(dict.fromkeys(terminals)), tuple(elements))
    return ArrayPexResult(
        status, tuple(dict.fromkeys(messages)), own, tuple(channels), netlist, added, ground
    )


def _split(cell: Extraction, own: PexResult, resistance: bool | Collection[str]) -> set[str]:
    """The nets on a cell's pins whose wires outside it are taken apart into resistors."""
    pins = {label.net for label in cell.pins if label.net}
    asked = pins if resistance is True else {net_named(cell, net) for net in resistance or ()}
    return pins & asked - own.audits.keys()


def _leads(parts: Iterable[Part], names: list[str]) -> dict[str, list[tuple[str, Spot]]]:
    """For each finely solved net, the nets that its top-level wires see, and where."""
    leads = defaultdict(list)
    for part in parts:
        if part.lead:
            leads[names[part.a]].append((names[part.b], part.lead))
    return leads


def _capacitors(
    names: list[str],
    farads: sparse.csr_array,
    direct: sparse.csr_array,
    parts: list[Part],
    networks: Mapping[str, WiredNet],
) -> Iterator[Element]:
    """Each part between the nodes nearest to it, and what came through floating metal."""
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    gone = farads.sum(1) == 0
    for a, b, value, at, _ in parts:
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
