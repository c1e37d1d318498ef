"""From a circuit to its layout: draw the cells, place them, wire them and add any pads."""

import operator
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import klayout.db as kdb

from layouts.chip.array import lay_out_array, room_um
from layouts.chip.floor import Parts
from layouts.chip.leads import add_leads
from layouts.chip.pads import add_pads
from layouts.chip.ring import lay_out_ring
from layouts.chip.row import MOST_IN_A_ROW, lay_out_row
from layouts.chip.subcells import Outline, Subcells, inner_labels
from layouts.finish.patches import patched
from layouts.intent import BOTTOM, LEFT, RIGHT, TOP, WIDEST, Intent, amperes_in, tracks_for
from layouts.layout import Layout
from layouts.place import frame, roofs
from layouts.place.placer import Placer, Wishes
from layouts.route.connection import assemble, flaws, imbalance
from layouts.route.router import Crowded
from pdk_cells.common.errors import InputError, LayoutError
from pdk_cells.drawing.cell_layout import CellLayout, Instance
from pdk_cells.drawing.wide_metal import filleted
from pdk_cells.generators.block_layout import draw
from pdk_cells.geometry import grid
from pdk_cells.geometry.cell_style import CellStyle
from pdk_cells.geometry.grid import MET2, PITCH, WIDTHS
from pdk_cells.parts.groups import (
    Block,
    CellRows,
    FetChain,
    FetGroup,
    block_nets,
    block_parts,
    without_deep_well,
)
from pdk_cells.parts.primitives import Capacitor, Diode, Fet, Part, Resistor
from pdk_cells.parts.special import StandardCell
from pdk_cells.sky130.wiring import MOST_AMPERES
from topologies.circuit import Circuit
from topologies.circuit.blocks import blocks_of

#: For each floorplan, the tracks left between cells, and whether any may lie under capacitors.
_FLOORPLANS = ((0, True), (0, True), (1, True), (1, False), (2, False), (4, False))
#: Wires between islands must cross the others, so tight floorplans would only be tried in vain.
_ROOMY = ((1, False), (2, False), (4, False))
#: How often a floorplan is routed, each time with more room where it was crowded.
_ROUTINGS = 4
#: So many cells with this much wire on each node would take too long to find out that it is tight.
_MANY_CELLS, _DENSE = 300, 0.35
#: Guarded twins whose wires differ by more nodes spoil the CMRR, and are placed afresh so often.
_LOPSIDED, _FRESH_STARTS = 12, 3
#: The least gate area that is taken to be there for matching, µm².
_ANALOG_GATE = 8.0


def lay_out(circuit: Circuit, *, outline_um: tuple[float, float] | None = None) -> Layout:
    """Place and route a circuit. The same circuit gives the same layout.

    When routing fails, or leaves a gap in a shield or a fault at a wide sheet, the cells there
    are moved apart, and in the end all are. `LayoutError` names the nets that still find no way.

    Args:
        circuit: The devices, nets and layout intent. Each distinct subcircuit is drawn once, as a
            cell of its own.
        outline_um: A width and a height in µm, to keep within where that can be done.

    Example:
        >>> from flows import circuit_of, load_design
        >>> lay_out(circuit_of(load_design("lcn"))).write_gds("lcn.gds").name
        'lcn.gds'
    """
    return _lay_out(circuit, outline_um, Subcells(_lay_out))


def _lay_out(circuit: Circuit, outline_um: Outline, subcells: Subcells) -> Layout:
    if circuit.protection:
        on_one_edge = not circuit.pads and len(circuit.channels) <= MOST_IN_A_ROW
        return (lay_out_row if on_one_edge else lay_out_ring)(Parts(circuit, subcells))
    if circuit.grid:
        channel = circuit.channels[0].subcircuit
        return lay_out_array(circuit, _lay_out(channel, room_um(circuit), subcells))
    if circuit.pads:
        return add_pads(_lay_out(replace(circuit, pads=False), outline_um, subcells), circuit)
    if circuit.lead_um:
        return add_leads(_lay_out(circuit.instances[0].subcircuit, outline_um, subcells), circuit)
    job = _Job(circuit, subcells)

    def fits(layout: Layout) -> bool:
        return all(map(operator.le, layout.size_um, outline_um or ()))

    best = _placed_and_wired(job, outline_um, 0)
    for start in range(1, _FRESH_STARTS + 1):
        if not fits(best) or (worst := imbalance(best.cell_layout, job.intent)) <= _LOPSIDED:
            break
        with suppress(LayoutError):
            other = _placed_and_wired(job, outline_um, start * len(_FLOORPLANS))
            sound = fits(other) and not len(flaws(other.cell_layout, job.intent))
            best = other if sound and imbalance(other.cell_layout, job.intent) < worst else best
    return Layout(filleted(best.cell_layout, near=True))  # for a crowded circuit that found no room


def _placed_and_wired(job: "_Job", outline_um: tuple[float, float] | None, first: int) -> Layout:
    """The tightest floorplan that can be routed. `first` is the placer's first seed."""
    circuit, flawed = job.circuit, list[CellLayout]()
    # In a narrow outline all the wires run one way, and need more room from the start.
    narrow = bool(outline_um and outline_um[1] > 3 * outline_um[0])
    floorplans = _ROOMY[narrow:] if circuit.islands or circuit.instances else _FLOORPLANS
    for seed, (aisle, under) in enumerate(floorplans, first):
        wishes = job.wishes if under else replace(job.wishes, under=())
        placer = Placer(job.cells, job.intent, wishes, aisle, seed)
        for _ in range(_ROUTINGS):
            placed = placer.place(_room(job.intent, placer.aisle, outline_um))
            if (
                len(placed) > _MANY_CELLS
                and placer.aisle < 2
                and placer.wire_density(placed) > _DENSE
            ):
                placer.aisle = 2
                placed = placer.place(_room(job.intent, placer.aisle, outline_um))
            room = _room(job.intent, placer.aisle, outline_um)
            if flawed and room and _exceeds(placed, room):
                return Layout(_mended(flawed, job.intent))
            try:
                cell_layout = job.wired(placer, placed)
            except Crowded as error:
                failure, crowded = error, error.places
            else:
                if not len(crowded := flaws(cell_layout, job.intent)):
                    return Layout(cell_layout)
                flawed.append(cell_layout)
            if not len(crowded):
                break
            placer.make_room(placed, crowded)
    if flawed:
        return Layout(_mended(flawed, job.intent))
    raise LayoutError(f"{circuit.name} can't be laid out: {failure}")


def _mended(flawed: Sequence[CellLayout], intent: Intent) -> CellLayout:
    """The last of some layouts if fillets will mend it, or else the first that patches do."""
    if len(flaws(filleted(flawed[-1], near=True), intent)):
        for cell_layout in map(patched, flawed):
            if not len(flaws(cell_layout, intent)):
                return cell_layout
    return flawed[-1]  # DRC or the guard audit will say where it is at fault


class _Job:
    """A circuit's cells, with all that holds from one try to the next."""

    def __init__(self, circuit: Circuit, subcells: Subcells) -> None:
        self.circuit, self.blocks = circuit, blocks_of(circuit)
        if not self.blocks and not circuit.instances:
            raise InputError(f"{circuit.name} has no devices to lay out")
        self.intent, self.netlist = Intent.of(circuit, self.blocks), circuit.netlist()
        self.tubs = _tubs(self.blocks, self.intent)
        shared = (*self.intent.supplies, *filter(None, [self.intent.substrate]))
        self.styles = [_style(block, circuit, shared) for block in self.blocks]
        for i in (i for pair in self.intent.mirrored_cells if pair[0] != pair[1] for i in pair):
            self.styles[i] = replace(self.styles[i], twinned=_has_analog_gates(self.blocks[i]))
        for (_, body), members in self.tubs.items():
            for i in members:
                self.blocks[i] = without_deep_well(self.blocks[i])
                self.styles[i] = replace(self.styles[i], shared=(body,))
        self.roofs = roofs.roofs_of(circuit, self.blocks)
        self.cells = [self._cell(i, open_below=i in self.roofs) for i in range(len(self.blocks))]
        self.wishes = self._wishes()
        self.subcells = [subcells.of(instance, circuit) for instance in circuit.instances]
        for instance, cell in zip(circuit.instances, self.subcells, strict=True):
            pins = (label for label in cell.labels if label.net in instance.nets)
            labels = tuple(replace(label, net=instance.net(label.net)) for label in pins)
            self.cells.append(replace(cell, labels=labels))

    def _cell(self, i: int, *, open_below: bool = False, low: bool = False) -> CellLayout:
        guards, block = self.intent.guards, self.blocks[i]
        cell = draw(
            block,
            {net: guard.by for net, guard in guards.items()},
            undrawn=[net for net, guard in guards.items() if not guard.drawn],
            quiet=block_nets(block) if open_below else (),
            style=replace(self.styles[i], low=low),
        )
        return cell.renamed(f"{self.circuit.name}_{cell.name}")

    def _wishes(self) -> Wishes:
        circuit, each = self.circuit, list(enumerate(zip(self.blocks, self.styles, strict=True)))
        # A mirror that is in several cells would lie partly under a capacitor and partly not.
        apart = {i for cells in (*self.intent.kin, *self.tubs.values()) for i in cells}
        under = {
            i
            for i, (block, _) in (each if self.roofs else ())
            if i not in apart and roofs.may_lie_under(block, self.cells[i], circuit)
        }
        firsts = [block_parts(block)[0] for block in self.blocks]
        twins = {b for a, b in self.intent.mirrored_cells if a != b}
        kinds = {
            i: (part.model, part.w) for i, part in enumerate(firsts) if isinstance(part, Resistor)
        }
        uses = Counter(kind for i, kind in kinds.items() if i not in twins)
        return Wishes(
            under=under,
            low={
                i
                for i, (block, style) in each
                if i in under and roofs.can_be_low(block, circuit, style)
            },
            shielded={i for i, shielded in self.roofs.items() if shielded},
            whole={
                i
                for i, block in enumerate(self.blocks)
                if len(block_parts(block)) > 1 and not isinstance(block, FetChain | CellRows)
            },
            upright={i for i, kind in kinds.items() if uses[kind] > 1}
            | {i for i, first in enumerate(firsts) if _is_oblong_plate(first)},
            tubs=self.tubs,
        )

    def wired(self, placer: Placer, placed: Sequence[Instance]) -> CellLayout:
        rooms = [placer.room_of(i, instance) for i, instance in enumerate(placed)]
        extent = frame.outline(placed, rooms, self.intent, placer.aisle)
        instances, shields = self._shielded(placed)
        intent = replace(_about_its_axes(self.intent, placed), shields=shields)
        cell = assemble(self.netlist, instances, extent, intent)
        labels, places = list(cell.labels), placed[len(self.blocks) :]
        for at in placed[
            : len(self.blocks)
        ]:  # a block of logic names the nets that it wires itself
            for label in (own for own in at.cell_layout.labels if own.facing is None):
                point = at.transform * kdb.Point(label.x, label.y)
                labels.append(replace(label, x=point.x, y=point.y))
        for instance, own, at in zip(self.circuit.instances, self.subcells, places, strict=False):
            labels += inner_labels(instance, replace(at, cell_layout=own))
        return replace(cell, labels=tuple(labels))

    def _shielded(self, placed: Sequence[Instance]) -> tuple[list[Instance], tuple[grid.Box, ...]]:
        """The cells as they are drawn where they now lie, with the shields' rims and boxes."""
        instances, rims = list(placed), []
        shielded, low = roofs.in_use(placed, self.roofs, self.intent.mirrored_cells)
        for i in low:
            instances[i] = replace(placed[i], cell_layout=self._cell(i, low=True))
        for i in (i for i, needs_shield in self.roofs.items() if needs_shield):
            if i in shielded:
                name = f"{self.cells[i].name}_shield"
                rims.append(roofs.shield_rim(name, placed[i], str(self.intent.substrate)))
            else:
                instances[i] = replace(placed[i], cell_layout=self._cell(i))
        return instances + rims, tuple(rim.extent for rim in rims)


def _room(
    intent: Intent, aisle: int, size_um: tuple[float, float] | None
) -> tuple[int, int] | None:
    """The tracks that an outline leaves for the cells."""
    left, bottom, right, top = frame.margins(intent, aisle)
    return size_um and (
        max(grid.below(size_um[0] * 1000) - left - right, 1),
        max(grid.below(size_um[1] * 1000) - bottom - top, 1),
    )


def _exceeds(placed: Sequence[Instance], room: tuple[int, int]) -> bool:
    left, bottom, right, top = grid.hull(instance.extent for instance in placed)
    return right - left >= room[0] or top - bottom >= room[1]


def _style(block: Block, circuit: Circuit, shared: Sequence[str]) -> CellStyle:
    """How a block is drawn, with buses that can carry its MOSFETs' current."""
    if not isinstance(block, FetGroup) or not circuit.guards.keys().isdisjoint(block_nets(block)):
        return CellStyle(shared)
    amperes = max(amperes_in(fet, circuit) for fet in block.fets)
    each_row = amperes / (len(block.plan) // block.fets[0].stack or 1)
    tracks = grid.above(1000 * each_row / MOST_AMPERES["met2"] + PITCH - WIDTHS[MET2])
    return CellStyle(shared, tracks=min(tracks, WIDEST), heavy=tracks_for(amperes) > 1)


def _has_analog_gates(block: Block) -> bool:
    """Whether it is a MOSFET of a size that is chosen for matching."""
    fet = block_parts(block)[0]
    return isinstance(fet, Fet) and fet.w * fet.l >= _ANALOG_GATE


def _is_oblong_plate(part: Part) -> bool:
    """Flattened in Magic, a turned plate has its sides exchanged, and Netgen allows 1% in each."""
    return isinstance(part, Capacitor) and abs(part.w - part.l) >= 0.01 * min(part.w, part.l)


def _tubs(blocks: Sequence[Block], intent: Intent) -> dict[tuple[str, str], list[int]]:
    """The cells that share a deep n-well, by its net and their p-well's.

    Twins whose bodies are on two nets get a well on each side, which holds no other cell.
    """
    key_of = {}
    for i, block in enumerate(blocks):
        first, unguarded = block_parts(block)[0], intent.guards.keys().isdisjoint(block_nets(block))
        if unguarded and (deep := getattr(first, "deep_well", None)):
            key_of[i] = deep, _p_well(first)
    twin = {a: b for pair in intent.mirrored_cells for a, b in (pair, pair[::-1])}
    sets = defaultdict(list)
    for i in (i for i in key_of if twin.get(i, i) in key_of):
        sets[key_of[i], key_of[twin.get(i, i)]].append(i)
    found: dict[tuple[str, str], list[int]] = {}
    for (key, image), cells in sorted(sets.items(), key=lambda entry: -len(entry[1])):
        worth = len(cells) > 1 or isinstance(blocks[cells[0]], FetChain | CellRows)
        if worth and key not in found and image not in found:
            found |= {key: cells, image: cells if image == key else [twin[i] for i in cells]}
    return dict(sorted(found.items(), key=lambda entry: min(entry[1])))


def _p_well(part: Part) -> str:
    if isinstance(part, StandardCell):
        return dict(part.pins)["VNB"]
    return getattr(
        part, "b" if isinstance(part, Fet) else "anode" if isinstance(part, Diode) else "body"
    )


def _about_its_axes(intent: Intent, placed: Sequence[Instance]) -> Intent:
    """The intent with each mirrored net's axis. Nets whose cells have several are not mirrored."""
    columns = defaultdict(set)
    for a, b in intent.mirrored_cells:
        for net in (*placed[a].cell_layout.nets, *placed[b].cell_layout.nets):
            columns[net].add((placed[a].column + placed[b].column) // 2)
    every = set().union(*columns.values())
    # A net that feeds both of two mirrored cells is drawn alike on both sides, to load them alike.
    paired = {
        *intent.pins,
        *intent.rails,
        *intent.guards,
        *(n for pair in intent.mirrored_nets for n in pair),
    }
    paired |= {guard.by for guard in intent.guards.values()}
    for a, b in intent.mirrored_cells:  # where it feeds only one, its image would be in the way
        paired |= {*placed[a].cell_layout.nets} ^ {*placed[b].cell_layout.nets}
    shared = (
        net
        for a, b in intent.mirrored_cells
        for net in (placed[a].cell_layout.nets if a != b else ())
        if net in placed[b].cell_layout.nets and net not in paired
    )
    nets = (*intent.mirrored_nets, *((net, net) for net in shared))
    found = {pair: columns[pair[0]] | columns[pair[1]] or every for pair in nets}
    axes = {net: min(axes) for pair, axes in found.items() if len(axes) == 1 for net in pair}
    sides = {BOTTOM: LEFT, TOP: RIGHT}  # for pins that have no axis to go down or up
    pins = {
        net: side if net in axes else sides.get(side, side) for net, side in intent.pins.items()
    }
    pairs = tuple(pair for pair in found if pair[0] in axes)
    return replace(intent, axes=axes, mirrored_nets=pairs, pins=pins)
