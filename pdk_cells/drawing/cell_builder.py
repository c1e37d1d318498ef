"""A cell being drawn: free shapes for the devices, grid wires for whatever a router may meet."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import klayout.db as kdb
import numpy as np

from pdk_cells.drawing import shield
from pdk_cells.drawing.cell_layout import CellLayout, Label, Terminal
from pdk_cells.drawing.double_vias import doubled
from pdk_cells.drawing.shield import Shielding
from pdk_cells.drawing.wide_metal import filleted
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import (
    CLEARANCES,
    FREE,
    LEVELS,
    LI1,
    MET1,
    MET2,
    MET3,
    MET4,
    PITCH,
    WIDTHS,
    Box,
    Mask,
    Mesh,
    Node,
    above,
    below,
)
from pdk_cells.parts.netlist import Element, Netlist, nets_of
from pdk_cells.sky130.foundry_cells import LibraryCell
from pdk_cells.sky130.rules import RULES

#: From a MiM plate to metal on its bottom plate's level that is not that bottom plate, nm.
PLATE_TO_METAL = RULES["capm.2b"] + RULES["capm.3"]
#: How far thick oxide reaches beyond its diffusion and taps, nm.
THICK_OXIDE = 185


@dataclass
class CellBuilder:
    """Collects a cell's shapes. `finish` adds the shield, and makes each joined wire a terminal."""

    name: str
    shielding: Shielding | None = None
    boxes: dict[str, list[Box]] = field(default_factory=lambda: defaultdict(list))
    nodes: dict[Node, str] = field(default_factory=dict)
    vias: set[Node] = field(default_factory=set)
    #: Where no wire or shield may lie, by level, nm.
    keep_out: dict[int, list[Box]] = field(default_factory=lambda: defaultdict(list))
    #: Where the shield may lie but no wire of the router's.
    no_wires: dict[int, list[Box]] = field(default_factory=lambda: defaultdict(list))
    #: Levels and boxes of nodes that the shield floods besides its sleeve round the guarded wires.
    volumes: list[tuple[int, Box]] = field(default_factory=list)
    #: Nets that get the sleeve although they are not guarded, to match one that is.
    sleeved: set[str] = field(default_factory=set)
    wells: list[tuple[Box, str]] = field(default_factory=list)
    #: The lowest level on which others may wire over the cell.
    lowest_open: int = MET2
    #: Whether its n-well and thick oxide cover its outline, so as to run on into its neighbours'.
    tiled: bool = False
    #: Nets whose wires are all joined, if only off the grid.
    joined: set[str] = field(default_factory=set)
    #: Met2 that hangs on a node, and so blocks only free ones.
    patches: list[Box] = field(default_factory=list)
    subcells: list[tuple[LibraryCell, kdb.Trans]] = field(default_factory=list)

    def box(self, layer: str, *boxes: Box) -> None:
        """Draw boxes off the grid."""
        self.boxes[layer] += boxes

    def wire(self, net: str, level: int, nodes: Box) -> None:
        """Give a net every node between two corner nodes."""
        columns, rows = sorted(nodes[::2]), sorted(nodes[1::2])
        for column in range(columns[0], columns[1] + 1):
            for row in range(rows[0], rows[1] + 1):
                if self.nodes.setdefault((level, column, row), net) != net:
                    raise AssertionError(f"{self.name}: {net} would cross another net")

    def via(self, net: str, level: int, column: int, row: int) -> None:
        """Join a node to the one above it."""
        for side in (level, level + 1):
            self.wire(net, side, (column, row, column, row))
        self.vias.add((level, column, row))

    def flood_shield(self, levels: Collection[int], nodes: Box) -> None:
        """Let the shield flood a box of nodes, wherever there is room."""
        self.volumes += [(level, nodes) for level in levels]

    def guarded(self, net: str) -> bool:
        """Whether a net is to be shielded."""
        return self.shielding is not None and net in self.shielding.nets

    @property
    def extent(self) -> Box:
        """The corner nodes of all that is drawn so far, and of the nodes that it blocks."""
        nodes = [(column, row, column, row) for _, column, row in self.nodes]
        placed = [cell.layout.top_cell().bbox().transformed(at) for cell, at in self.subcells]
        outlines = [(box.left, box.bottom, box.right, box.top) for box in placed]
        for layer, boxes in (*self.boxes.items(), ("", outlines)):
            reach = PITCH // 2
            if layer in LEVELS:
                reach = CLEARANCES[LEVELS.index(layer)] + WIDTHS[LEVELS.index(layer)] // 2
            elif layer in ("capm", "cap2m"):
                reach = PLATE_TO_METAL + WIDTHS[MET3] // 2
            if boxes:
                left, bottom, right, top = grid.grown(grid.hull(boxes), reach - PITCH)
                nodes.append((below(left), below(bottom), above(right), above(top)))
        return grid.hull(nodes + [box for _, box in self.volumes])

    def finish(
        self, elements: Sequence[Element], *, open_below: bool = False, extent: Box | None = None
    ) -> CellLayout:
        """The cell. Others may wire over it from `lowest_open` up, or anywhere if `open_below`."""
        nets = tuple(dict.fromkeys([*self.nodes.values(), *shield.guard_of(self.shielding)]))
        mesh = Mesh.over(extent or self.extent)
        for (level, column, row), net in self.nodes.items():
            mesh.owner[level, column - mesh.left, row - mesh.bottom] = nets.index(net)
        for level, column, row in self.vias:
            mesh.vias[level, column - mesh.left, row - mesh.bottom] = True
        wired, pieces = mesh.owner != FREE, mesh.pieces()
        joined = [np.flatnonzero(pieces == piece) for piece in np.unique(pieces[wired])]
        joined += [np.flatnonzero(mesh.owner == nets.index(net)) for net in sorted(self.joined)]
        obstacles = self._obstacles()
        for level, boxes in enumerate(obstacles):
            for box in boxes:
                mesh.blocked[mesh.touching(level, box)] = True

        shapes = {layer: grid.region_of(boxes) for layer, boxes in self.boxes.items()}
        tile = grid.grown(grid.scaled(mesh.extent), PITCH // 2)
        tiled = tuple(layer for layer in ("nwell", "hvi") if self.tiled and layer in shapes)
        shapes |= {layer: grid.region_of([tile]) for layer in tiled}
        if "hvi" in shapes and "nwell" not in shapes:
            shapes["hvi"] -= _bare_field(shapes)
        shapes["met2"] = shapes.get("met2", kdb.Region()) + grid.region_of(self.patches)
        sheets = {}
        if self.shielding:
            sheets = shield.add(mesh, nets, self.shielding, self._volume(mesh, nets), obstacles)
        for layer, region in [*mesh.shapes(wired).items(), *sheets.items()]:
            shapes[layer] = shapes.get(layer, kdb.Region()) + region
        closed = np.zeros_like(mesh.blocked)
        closed[: self.lowest_open] = not open_below
        for level, boxes in self.no_wires.items():
            for box in boxes:
                closed[mesh.touching(level, box)] = True
        for box in self.patches:
            closed[mesh.touching(MET2, grid.grown(box, CLEARANCES[MET2]))] = True
        mesh.blocked |= closed & (mesh.owner == FREE)

        terminals = _terminals(mesh, nets, joined)
        labels = {terminal.net: _port(mesh, terminal) for terminal in reversed(terminals)}
        pins = tuple(net for net in dict.fromkeys((*nets_of(elements), *nets)) if net in labels)
        cell_layout = CellLayout(
            Netlist(self.name, pins, tuple(elements)),
            {layer: region.merged() for layer, region in sorted(shapes.items())},
            mesh,
            nets,
            terminals,
            tuple(labels[net] for net in pins),
            wells=tuple((tile if tiled else box, net) for box, net in self.wells),
            subcells=tuple(self.subcells),
            tiled=tiled,
        )
        shapes = doubled(
            cell_layout.shapes, cell_layout.flat, self._kept_clear(mesh, tile), bool(self.shielding)
        )
        return filleted(replace(cell_layout, shapes=shapes))

    def _kept_clear(self, mesh: Mesh, tile: Box) -> dict[str, kdb.Region]:
        """Where a second via would get in the way of a wire that is still to come."""
        found = {}
        usable = (mesh.owner == FREE) & ~mesh.blocked
        outside = grid.region_of([grid.grown(tile, PITCH)]) - grid.region_of(
            [grid.grown(tile, -260)]
        )
        for level, layer in enumerate(LEVELS[MET1:], start=MET1):
            owned = mesh.owner[level] != FREE
            wires = mesh.metal(level, usable[level] | owned) - mesh.metal(level, owned)
            found[layer] = wires.sized(CLEARANCES[level]) + outside
        return found

    def _obstacles(self) -> list[list[Box]]:
        """What grid metal must not overlap, by level."""
        found = [
            [grid.grown(box, CLEARANCES[level]) for box in self.boxes.get(layer, ())]
            + self.keep_out[level]
            for level, layer in enumerate(LEVELS)
        ]
        for level, plate in ((MET3, "capm"), (MET4, "cap2m")):
            found[level] += [grid.grown(box, PLATE_TO_METAL) for box in self.boxes.get(plate, ())]
        return found

    def _volume(self, mesh: Mesh, nets: Sequence[str]) -> Mask:
        sleeved = [i for i, net in enumerate(nets) if self.guarded(net) or net in self.sleeved]
        volume = grid.dilated(np.isin(mesh.owner, sleeved))
        for level, nodes in self.volumes:
            volume[level, *mesh.window(nodes)] = True
        return volume


def _bare_field(shapes: dict[str, kdb.Region]) -> kdb.Region:
    """The room inside a tap ring that needs no thick oxide.

    Magic keeps what is drawn there apart from what is drawn outside the ring, and finds them close.
    """
    active = shapes.get("diff", kdb.Region()) + shapes.get("tap", kdb.Region())
    reach = RULES["hvi.2a"] // 2 - 1
    needed = active.sized(THICK_OXIDE + reach).merged().sized(-reach)
    return needed.holes() - needed


def _terminals(mesh: Mesh, nets: Sequence[str], joined: list[np.ndarray]) -> tuple[Terminal, ...]:
    reachable = (mesh.owner != FREE) & ~mesh.blocked
    reachable[LI1] = False
    pieces = mesh.pieces(joined)
    found = [np.flatnonzero(reachable & (pieces == n)) for n in np.unique(pieces[reachable])]
    found.sort(key=len, reverse=True)
    return tuple(Terminal(nets[mesh.owner.flat[nodes[0]]], nodes) for nodes in found)


def _port(mesh: Mesh, terminal: Terminal) -> Label:
    """The terminal's node that is nearest the cell's edge, facing that edge."""
    levels, columns, rows = np.unravel_index(terminal.nodes, mesh.owner.shape)
    _, width, height = mesh.owner.shape
    distances = np.stack([width - 1 - columns, height - 1 - rows, columns, rows])
    side, at = np.unravel_index(np.argmin(distances * len(LEVELS) - levels), distances.shape)
    x, y = (mesh.left + columns[at]) * PITCH, (mesh.bottom + rows[at]) * PITCH
    return Label(terminal.net, int(levels[at]), int(x), int(y), 90 * int(side))
