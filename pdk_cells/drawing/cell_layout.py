"""A finished cell as plain data, and its forms as a KLayout cell and a gdsfactory component."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import klayout.db as kdb
import numpy as np
from numpy.typing import NDArray

from pdk_cells.formats.gds_order import safe_for_magic
from pdk_cells.formats.stamp import BLANK, stamped
from pdk_cells.geometry.grid import PITCH, WIDTHS, Box, Mesh, around, scaled
from pdk_cells.parts.netlist import Netlist
from pdk_cells.sky130.foundry_cells import LibraryCell
from pdk_cells.sky130.layers import LAYERS, METALS, PIN_NUMBER, label_layer, pin_layer

if TYPE_CHECKING:
    import gdsfactory as gf


def write_layout(layout: kdb.Layout, path: str | Path) -> Path:
    """Write a GDS with no time stamps, so that the same layout gives the same bytes."""
    options = kdb.SaveLayoutOptions()
    options.format, options.gds2_write_timestamps = "GDS2", False
    options.write_context_info, options.gds2_libname = False, BLANK
    options.gds2_max_vertex_count = 4000  # some readers take a longer record's length as negative
    Path(path).write_bytes(stamped(safe_for_magic(layout, layout.write_bytes(options))))
    return Path(path)


def add_label(cell: kdb.Cell, metal: str, text: kdb.Text, pins: Sequence[str]) -> None:
    """Put a net's name on a metal. One of `pins` carries its place among them."""
    label = cell.shapes(cell.layout().layer(*label_layer(metal))).insert(text)
    if text.string in pins:
        label.set_property(PIN_NUMBER, str(pins.index(text.string) + 1))


class Exposure(NamedTuple):
    """What a piece of a net brings to the antenna rule while one level is etched."""

    gate_um2: float
    #: Its metal on that level, as a length of wire.
    metal_um: float
    #: Whether a junction drains it.
    drained: bool


@dataclass(frozen=True)
class Terminal:
    """One joined piece of a net in a cell: flat indices of the mesh nodes that a wire may meet."""

    net: str
    nodes: NDArray[np.intp]
    #: Of a finished layout: for each level, what the metal up to that level joins to it inside.
    inside: tuple[Exposure, ...] = ()


@dataclass(frozen=True)
class Label:
    """A net's name on its metal, at a point in nanometres. A port also gets a pin shape."""

    net: str
    level: int
    x: int
    y: int
    #: The direction a port faces, in degrees. `None` on a label that is no port.
    facing: int | None = None
    #: The pin shape, where it is more than the metal of one node.
    shape: Box | None = None

    @property
    def box(self) -> Box:
        """The pin shape."""
        return self.shape or around(self.x, self.y, WIDTHS[self.level])


@dataclass(frozen=True)
class Instance:
    """A drawing whose origin lies on a node. It may be transposed, and then mirrored, about it."""

    cell_layout: "CellLayout"
    column: int
    row: int
    mirror_x: bool = False
    mirror_y: bool = False
    #: Whether x and y change places.
    transposed: bool = False

    @property
    def transform(self) -> kdb.Trans:
        """From the drawing's nanometres to its parent's."""
        flipped = self.mirror_x != self.mirror_y
        mirror = kdb.Trans(2 * self.mirror_x, flipped, self.column * PITCH, self.row * PITCH)
        return mirror * kdb.Trans.M45 if self.transposed else mirror

    @property
    def extent(self) -> Box:
        """The corner nodes in the parent."""
        return self.placed(self.cell_layout.mesh.extent)

    def placed(self, nodes: Box) -> Box:
        """A box of the drawing's nodes in the parent."""
        box = kdb.Box(*scaled(nodes)).transformed(self.transform)
        return box.left // PITCH, box.bottom // PITCH, box.right // PITCH, box.top // PITCH

    def at(self, column: float, row: float) -> tuple[float, float]:
        """A place in the drawing, in tracks, in the parent."""
        x, y = (row, column) if self.transposed else (column, row)
        return self.column + x * (1 - 2 * self.mirror_x), self.row + y * (1 - 2 * self.mirror_y)

    def view(self, array: NDArray, parent: Mesh) -> NDArray:
        """The part of an array over the parent's mesh that the drawing covers, turned alike."""
        across, up = (-1 if flip else 1 for flip in (self.mirror_x, self.mirror_y))
        part = array[:, *parent.window(self.extent)][:, ::across, ::up]
        return part.swapaxes(1, 2) if self.transposed else part


@dataclass(frozen=True, eq=False)
class CellLayout:
    """A cell: its shapes, its subcells, its netlist, and what a router has to know of it."""

    netlist: Netlist
    shapes: Mapping[str, kdb.Region]
    #: The mesh's owners are indices into `nets`.
    mesh: Mesh
    nets: tuple[str, ...]
    terminals: tuple[Terminal, ...]
    labels: tuple[Label, ...]
    instances: tuple[Instance, ...] = ()
    #: The outlines of n-wells, with their nets.
    wells: tuple[tuple[Box, str], ...] = ()
    subcells: tuple[tuple[LibraryCell, kdb.Trans], ...] = ()
    #: The layers that cover its outline, and may abut a neighbour's.
    tiled: tuple[str, ...] = ()
    #: Whether its shapes are written into its parent, and not as a cell.
    inline: bool = False

    @property
    def name(self) -> str:
        """The cell's name."""
        return self.netlist.name

    def renamed(self, name: str) -> "CellLayout":
        """The same cell under another name."""
        return replace(self, netlist=replace(self.netlist, name=name))

    def has(self, layer: str) -> bool:
        """Whether the cell or one below it draws on a layer."""
        own = layer in self.shapes and not self.shapes[layer].is_empty()
        own = own or any(layer in cell.shapes for cell, _ in self.subcells)
        return own or any(instance.cell_layout.has(layer) for instance in self.instances)

    def flat(self, layer: str) -> kdb.Region:
        """What the cell and all below it draw on a layer."""
        found = kdb.Region() + self.shapes.get(layer, kdb.Region())
        for instance in self.instances:
            found += instance.cell_layout.flat(layer).transformed(instance.transform)
        for cell, at in self.subcells:
            found += cell.shapes.get(layer, kdb.Region()).transformed(at)
        return found

    def cell(self, layout: kdb.Layout) -> kdb.Cell:
        """Add the drawing to a layout whose unit is 1 nm. Only this top cell carries labels."""
        top = self._cell(layout, {})
        _label(top, self.labels, self.netlist.pins)
        return top

    def write_gds(self, path: str | Path) -> Path:
        """Write the drawing. The same drawing gives the same bytes."""
        layout = kdb.Layout()
        self.cell(layout)
        return write_layout(layout, path)

    def component(self) -> "gf.Component":
        """A gdsfactory component with a port on each pin, and its netlist in `info["spice"]`."""
        import gdsfactory as gf

        from pdk_cells.formats.pdk import activate_pdk

        activate_pdk(unless_active=True)
        source, component = kdb.Layout(), gf.Component()
        component.kdb_cell.copy_tree(self.cell(source))
        names = (self.name if copy == 1 else f"{self.name}_{copy}" for copy in count(1))
        component.name = next(name for name in names if not component.kcl.layout.has_cell(name))
        for label in self.labels:
            if label.facing is not None:
                component.create_port(
                    name=label.net,
                    trans=kdb.Trans(label.facing // 90, False, label.x, label.y),
                    width=WIDTHS[label.level] / 1000,
                    layer_info=kdb.LayerInfo(*LAYERS[METALS[label.level]]),
                    port_type="electrical",
                )
        component.info["spice"] = self.renamed(component.name).netlist.spice()
        return component

    def _cell(self, layout: kdb.Layout, made: dict[tuple[str, int], kdb.Cell]) -> kdb.Cell:
        # Copies of a drawing on other nets have its very shapes, and are one cell.
        if (key := (self.name, id(self.shapes))) not in made:
            cell = made[key] = _cell_of(layout, self.name, self.shapes)
            for instance in (
                instance for instance in self.instances if instance.cell_layout.inline
            ):
                for layer, region in instance.cell_layout.shapes.items():
                    cell.shapes(layout.layer(*LAYERS[layer])).insert(
                        region.transformed(instance.transform)
                    )
            for instance in (
                instance for instance in self.instances if not instance.cell_layout.inline
            ):
                child = instance.cell_layout._cell(layout, made)
                cell.insert(kdb.CellInstArray(child.cell_index(), instance.transform))
            for foundry, at in self.subcells:
                cell.insert(kdb.CellInstArray(foundry.copied_to(layout).cell_index(), at))
        return made[key]


def _cell_of(layout: kdb.Layout, name: str, shapes: Mapping[str, kdb.Region]) -> kdb.Cell:
    cell = layout.create_cell(name)
    for layer, region in shapes.items():
        if not region.is_empty():
            cell.shapes(layout.layer(*LAYERS[layer])).insert(region)
    return cell


def _label(cell: kdb.Cell, labels: Sequence[Label], pins: Sequence[str]) -> None:
    for label in labels:
        metal = METALS[label.level]
        add_label(cell, metal, kdb.Text(label.net, label.x, label.y), pins)
        if label.facing is not None:
            cell.shapes(cell.layout().layer(*pin_layer(metal))).insert(kdb.Box(*label.box))
