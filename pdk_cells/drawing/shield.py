"""The shield inside a cell: sheets of grid metal, cut back from everything else and stitched."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import klayout.db as kdb
import numpy as np

from pdk_cells.common.errors import InputError
from pdk_cells.drawing.wide_metal import crowded_stubs
from pdk_cells.geometry import grid
from pdk_cells.geometry.grid import FREE, LEVELS, WIDTHS, Box, Mask, Mesh
from pdk_cells.parts.groups import Guards

#: The narrowest strip and slot left in a sheet on each level, nm.
_NARROWEST = (200, 200, 200, 400, 400)


@dataclass(frozen=True)
class Shielding:
    """The nets that a cell shields, and the net of the shield. Undrawn, its room is kept clear."""

    nets: frozenset[str]
    by: str
    drawn: bool = True

    @classmethod
    def of(
        cls, name: str, nets: Iterable[str], guards: Guards, undrawn: Collection[str] = ()
    ) -> "Shielding | None":
        """The shielding of the cell `name`, which has these nets."""
        guarded = sorted({net for net in nets if net in guards})
        if len({guards[net] for net in guarded}) > 1:
            pairs = ", ".join(f"{net} by {guards[net]}" for net in guarded)
            raise InputError(f"{name} can carry one shield, but its nets are guarded {pairs}")
        if not guarded:
            return None
        return cls(frozenset(guarded), guards[guarded[0]], not set(guarded) <= set(undrawn))


def guard_of(shielding: Shielding | None) -> list[str]:
    """The shield's net, if there is one."""
    return [shielding.by] if shielding else []


def add(
    mesh: Mesh,
    nets: Sequence[str],
    shielding: Shielding,
    volume: Mask,
    obstacles: Sequence[Sequence[Box]],
) -> dict[str, kdb.Region]:
    """Flood the free nodes of `volume` with shield, and give its metal by layer.

    Whole nodes go into the mesh. Nodes that an obstacle bites into stay blocked, and what is left
    of them is drawn where it hangs on whole ones. Pieces with no via are left out.
    """
    room = volume & (mesh.owner == FREE)
    if not shielding.drawn:
        mesh.blocked |= room
        return {}
    guard = nets.index(shielding.by)
    whole = room & ~mesh.blocked
    mesh.owner[whole] = guard
    mesh.stitch(whole)
    pieces = mesh.pieces()
    mesh.clear(whole & ~np.isin(pieces, pieces[mesh.vias]))
    whole = (mesh.owner == guard) & ~mesh.blocked

    sheets = {}
    for level, layer in enumerate(LEVELS):
        bitten = room[level] & mesh.blocked[level]
        solid = mesh.metal(level, whole[level])
        sheet = mesh.metal(level, whole[level] | bitten) - grid.region_of(obstacles[level])
        sheets[layer] = _tidied(sheet, solid, level).interacting(solid)
    return sheets


def _tidied(sheet: kdb.Region, solid: kdb.Region, level: int) -> kdb.Region:
    """A sheet without the slivers, pinches and necks that cutting leaves. `solid` is kept whole."""
    least = _NARROWEST[level]
    for _ in range(4):
        sheet = sheet.sized(5 - least // 2).sized(least // 2 - 5) | solid
        faults = sheet.width_check(least - 10) + sheet.space_check(least)
        necks = crowded_stubs(LEVELS[level], sheet)
        if faults.is_empty() and necks.is_empty():
            return sheet
        # Back at the grid's own edges, two sheets are far enough apart for a neck between them.
        sheet -= (faults.extents(WIDTHS[level] // 2) + necks.extents(grid.PITCH)).snapped(5, 5)
    return solid.dup()
