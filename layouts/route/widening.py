"""Giving free nodes to nets that are already routed: to widen them, and to close a flat shield."""

import numpy as np

from layouts.route.routing_grid import RoutingGrid
from pdk_cells.geometry.grid import FREE, LI1, Mask

#: Metal this many tracks wide is a sheet to the design rules.
_SHEET = 4


def _along_both(mask: Mask, width: int, step: int, combine: np.ufunc) -> Mask:
    """Each node combined with the square of nodes that begins at it, up or down by `step`."""
    for axis in (1, 2):
        source = np.moveaxis(mask, axis, 0)[::step]
        padded = np.concatenate([source, np.zeros((width - 1, *source.shape[1:]), bool)])
        found = combine.reduce([padded[i : i + len(source)] for i in range(width)])
        mask = np.moveaxis(found[::step], 0, axis)
    return mask


def fits(room: Mask, width: int) -> Mask:
    """The nodes that lie in some square of `width` tracks that is all room."""
    return _along_both(_along_both(room, width, 1, np.logical_and), width, -1, np.logical_or)


def widened(wire: Mask, room: Mask, width: int) -> Mask:
    """A wire made `width` tracks wide wherever there is room, up and right of it for choice."""
    corners = _along_both(room, width, 1, np.logical_and)
    wide = _along_both(corners & wire, width, -1, np.logical_or)
    others = corners & _along_both(wire & ~wide, width, 1, np.logical_or)
    return wire | wide | _along_both(others, width, -1, np.logical_or)


def widen(routing_grid: RoutingGrid, net: str, wire: Mask, width: int, closed: Mask) -> None:
    """Widen a net's wire with free nodes that are not `closed`, and add vias where levels meet."""
    mesh, number = routing_grid.mesh, routing_grid.numbers[net]
    room = ((mesh.owner == number) | (mesh.owner == FREE) & ~closed) & ~mesh.blocked
    wide = widened(wire, room, width)
    if width < _SHEET:  # two wires side by side must not make one, as that needs more room
        wide &= wire | ~fits(wide | (mesh.owner == number), _SHEET)
    mesh.owner[wide] = number
    own = (mesh.owner == number) & ~mesh.blocked
    own[LI1] = False
    # A via where both levels are a cell's would come too near that cell's own.
    meet = (
        own[:-1]
        & own[1:]
        & (wide[:-1] | wide[1:])
        & ~(routing_grid.fixed[:-1] & routing_grid.fixed[1:])
    )
    mesh.vias[:-1] |= meet


def flood(routing_grid: RoutingGrid, net: str, area: Mask) -> None:
    """Give a net all the nodes of an area that have no owner. Cells there have no metal on them."""
    mesh = routing_grid.mesh
    sheet = area & (mesh.owner == FREE)
    mesh.owner[sheet], mesh.blocked[sheet] = routing_grid.numbers[net], False
