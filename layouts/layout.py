"""A placed and routed circuit."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import klayout.db as kdb

from pdk_cells.drawing.cell_layout import CellLayout, Label
from pdk_cells.formats.svg import layout_svg

if TYPE_CHECKING:
    import gdsfactory as gf


@dataclass(frozen=True)
class Layout:
    """A placed and routed circuit. In a notebook it shows itself."""

    cell_layout: CellLayout
    _components: list["gf.Component"] = field(
        default_factory=list, init=False, repr=False, compare=False
    )

    @property
    def size_um(self) -> tuple[float, float]:
        """The width and height of the boundary."""
        box = self.cell_layout.shapes["boundary"].bbox()
        return box.width() / 1000, box.height() / 1000

    @property
    def area_mm2(self) -> float:
        """The area inside the boundary."""
        width, height = self.size_um
        return round(width * height * 1e-6, 9)

    @property
    def pins(self) -> dict[str, Label]:
        """Where each pin is, in nanometres."""
        return {label.net: label for label in self.cell_layout.labels if label.facing is not None}

    @property
    def component(self) -> "gf.Component":
        """The layout as a gdsfactory component with a port on each pin."""
        if not self._components or self._components[-1].destroyed():  # by `gf.clear_cache`
            self._components.append(self.cell_layout.component())
        return self._components[-1]

    def write_gds(self, path: str | Path) -> Path:
        """Write the GDS. The same circuit gives the same bytes."""
        return self.cell_layout.write_gds(path)

    def __repr__(self) -> str:
        return "<Layout {}, {:g} × {:g} µm>".format(self.cell_layout.name, *self.size_um)

    def _repr_svg_(self) -> str:
        layout = kdb.Layout()
        return layout_svg(self.cell_layout.cell(layout))
