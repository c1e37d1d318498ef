"""The router: nets bid for nodes, round after round, until no two want the same one.

A guarded net bids for its wire and for the sleeve of nodes round it, which becomes its shield.
A wide net bids for its wire, and makes the nodes beside it dear to others. Of two mirrored nets,
the first is priced on both sides of the axis and the second is drawn to the first one's image.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from layouts.intent import BOTTOM, EITHER, LEFT, RIGHT, TOP, Intent
from layouts.route import widening
from layouts.route.maze import Prices, grow_tree
from layouts.route.routing_grid import Nodes, RoutingGrid
from pdk_cells.common.errors import LayoutError
from pdk_cells.common.progress import tell
from pdk_cells.geometry.grid import FREE, LI1, MET2, MET3, MET4, Mask, dilated

#: The most rounds, and how many may pass with no fewer contested nodes.
_ROUNDS, _PATIENCE = 60, 9
#: From so many nets on, placing the cells again costs more than a net that is not mirrored.
_MANY_NETS = 400
_WRONG_WAY = 2.2
#: Price of a node on the boundary, which is there for the pins.
_EDGE = 12
#: Price of each node of a sleeve that can't be shield, and of a node that cuts into a flat shield.
_GAP_IN_SHIELD, _CUTTING_SHIELD = 40, 8
#: Price of a node whose image the twin net can't have, and discount on the twin's image.
_LOPSIDED = 6
_ON_IMAGE = 0.1
#: Price of each node that a wide wire must do without, and of taking one from it.
_NECK = 5
#: Price of a node near a net that would be fed back to, and beside one of a mirrored pair.
_FEEDBACK, _UNBALANCING = 8, 2.5
#: A net is first sought within so many tracks of its terminals.
_MARGIN = 12
_COUNTED = "terminals routed in this round"
_NOTHING: Nodes = np.zeros(0, np.intp)

_Window = tuple[slice, slice, slice]


class Crowded(LayoutError):
    """Routing failed for want of room at some `places`, each a column and a row."""

    def __init__(self, message: str, places: np.ndarray | None = None) -> None:
        super().__init__(message)
        self.places = np.zeros((0, 2), int) if places is None else places


@dataclass
class _Route:
    paths: list[Nodes] = field(default_factory=list)
    wire: Nodes = field(default_factory=lambda: _NOTHING)
    vias: Nodes = field(default_factory=lambda: _NOTHING)
    sleeve: Nodes = field(default_factory=lambda: _NOTHING)
    flanks: Nodes = field(default_factory=lambda: _NOTHING)
    pin: int | None = None


def route(
    routing_grid: RoutingGrid,
    intent: Intent,
    barred: dict[str, Mask] | None = None,
    review: Callable[[RoutingGrid], dict[str, Mask]] = lambda routing_grid: {},
) -> dict[str, int]:
    """Wire and shield the grid in place, and give the node at which each pin meets the boundary.

    `barred` holds nodes that a net may not use. `review` sees the wired grid, and gives the same
    for nets that must be routed again. Raises `LayoutError` naming the nets that fail.
    """
    mesh, router = routing_grid.mesh, _Router(routing_grid, intent, dict(barred or {}))
    bare = [array.copy() for array in (mesh.owner, mesh.vias, mesh.blocked)]
    waiting: Iterable[str] = router.routes
    while True:
        router.negotiate(waiting)
        router.commit()
        if not (waiting := review(routing_grid)):
            return {net: wire.pin for net, wire in router.routes.items() if wire.pin is not None}
        mesh.owner[:], mesh.vias[:], mesh.blocked[:] = bare
        router.barred |= waiting


def _sum_around(values: Prices) -> Prices:
    """For each node, the sum over the three by three by three nodes about it."""
    for axis in range(3):
        source = np.moveaxis(values, axis, 0)
        total = source.copy(order="K")
        total[1:] += source[:-1]
        total[:-1] += source[1:]
        values = np.moveaxis(total, 0, axis)
    return values


class _Router:
    def __init__(self, routing_grid: RoutingGrid, intent: Intent, barred: dict[str, Mask]) -> None:
        self.routing_grid, self.mesh, self.intent, self.barred = (
            routing_grid,
            routing_grid.mesh,
            intent,
            barred,
        )
        shape = self.mesh.owner.shape
        self.free = (self.mesh.owner == FREE) & ~self.mesh.blocked
        self.base = np.ones(shape, np.float32)
        self.base[:, [0, -1]] = self.base[:, :, [0, -1]] = _EDGE
        self.roofed = np.zeros(shape, bool)
        for box in intent.shields:
            self.roofed[MET2, *self.mesh.window(box)] = True
        self.history = np.zeros(shape, np.float32)
        self.pressure, self.margin = 0.7, _MARGIN
        #: How many nets' wires lie on each node, how many flanks, and sleeves of each guard.
        self.wires, self.flanks = np.zeros((2, *shape), np.float32)
        self.sleeves = {guard.by: np.zeros(shape, np.float32) for guard in intent.guards.values()}
        #: The guards whose shields are all drawn, so that their own wires may run in them.
        self.solid = set(self.sleeves) - {
            guard.by for guard in intent.guards.values() if not guard.drawn
        }
        pairs = intent.mirrored_nets if intent.symmetric else ()
        self.twins = {a: b for a, b in pairs if {a, b} <= routing_grid.numbers.keys()}
        self.images = {b: a for a, b in self.twins.items() if a != b}
        self.leaders = {b: a for b, a in intent.beside.items() if b not in self.twins} | self.images
        #: The mirrored nets that no shield keeps from their neighbours, and where they lie.
        self.sided = {net for pair in self.images.items() for net in pair} - intent.guards.keys()
        numbers = [routing_grid.numbers[net] for net in self.sided]
        self.paired = np.isin(self.mesh.owner, numbers).astype(np.float32)
        self.in_cells = lru_cache(32)(self._in_cells)
        self.terminals = {
            net: self._in_order([nodes for _, nodes in routing_grid.terminals[net]])
            for net in routing_grid.nets
        }
        self.routes = {net: _Route() for net in sorted(routing_grid.nets, key=self._urgency)}

    def _urgency(self, net: str) -> tuple[bool, bool, int, float, str, bool]:
        leader, intent = self.leaders.get(net, net), self.intent
        unguarded, lone = leader not in intent.guards, leader not in self.twins
        return unguarded, lone, -intent.width(leader), -intent.weight(leader), leader, net != leader

    def negotiate(self, nets: Iterable[str]) -> None:
        losers, counts = set(nets), []
        lost = {net: self.routes[net].wire for net in losers}
        for _ in range(_ROUNDS):
            losers |= {self.leaders.get(net, net) for net in losers if net in self.images}
            losers |= {net for net, leader in self.leaders.items() if leader in losers}
            waiting = [net for net in self.routes if net in losers]
            # A net's time goes with its terminals, and the rails come first with hundreds. How many
            # rounds will follow can't be known, so only this one is counted.
            done, total = 0, sum(len(self.terminals[net]) for net in waiting)
            for net in waiting:
                tell(_COUNTED, done, total)
                done += len(self.terminals[net])
                old = self.routes[net]
                for rival in (net, self.twins.get(net, net)):
                    self._claim(rival, _Route())
                self._claim(net, self._search(net, old.paths, lost.get(net, _NOTHING)))
            tell(_COUNTED, total, total)
            lost = {net: self._contested(net) for net in self.routes}
            if not (losers := {net for net, nodes in lost.items() if len(nodes)}):
                return
            counts.append(sum(map(len, lost.values())))
            if len(counts) - np.argmin(counts) > _PATIENCE:
                if not self._let_go(losers):
                    break
                counts.clear()
            self.history.flat[np.concatenate(list(lost.values()))] += 0.6
            self.pressure, self.margin = min(self.pressure * 1.45, 400), self.margin + 2
        raise self._crowded(
            np.concatenate(list(lost.values())),
            f"no room to route {', '.join([n for n in self.routes if n in losers][:6])}",
        )

    def _let_go(self, losers: set[str]) -> bool:
        """In a large layout, stop mirroring those nets that are stuck. Says whether any were."""
        stuck = {self.images.get(net, net) for net in losers} & self.twins.keys()
        stuck -= {*self.intent.guards, *self.intent.pins}
        if len(self.routes) < _MANY_NETS:
            return False
        for follower in map(self.twins.pop, stuck):
            self.images.pop(follower, None)
            self.leaders.pop(follower, None)
        return bool(stuck)

    def _claim(self, net: str, new: _Route) -> None:
        for found, change in ((self.routes[net], -1), (new, 1)):
            self.wires.ravel()[found.wire] += change
            self.flanks.ravel()[found.flanks] += change
            self.paired.ravel()[found.wire] += change * (net in self.sided)
            if net in self.intent.guards:
                self.sleeves[self.intent.guards[net].by].ravel()[found.sleeve] += change
        self.routes[net] = new

    def _rivals(self, net: str, at: _Window | tuple[Nodes, ...]) -> Prices:
        """How many claims stand against a wire of `net` on some nodes, its own wire included."""
        others = (
            sleeve for by, sleeve in self.sleeves.items() if by != net or by not in self.solid
        )
        return sum((sleeve[at] for sleeve in others), self.wires[at])

    def _sleeve_rivals(self, net: str, at: _Window | tuple[Nodes, ...]) -> Prices:
        """How many claims stand against a sleeve of `net` on some nodes."""
        guard = self.intent.guards[net].by
        own = self.routing_grid.mask(self.routes[guard].wire if guard in self.solid else _NOTHING)
        others = (sleeve for by, sleeve in self.sleeves.items() if by != guard)
        return sum((sleeve[at] for sleeve in others), self.wires[at] - own[at])

    def _contested(self, net: str) -> Nodes:
        found = self.routes[net]
        wire, sleeve = (np.unravel_index(n, self.base.shape) for n in (found.wire, found.sleeve))
        lost = found.wire[self._rivals(net, wire) > 1]
        if len(found.sleeve):
            return np.concatenate([lost, found.sleeve[self._sleeve_rivals(net, sleeve) > 0]])
        return lost

    def _prices(self, net: str, at: _Window) -> Prices:
        intent, numbers, free, owner = (
            self.intent,
            self.routing_grid.numbers,
            self.free[at],
            self.mesh.owner[at],
        )
        rivals, history = self._rivals(net, at), self.history[at]
        own = owner == numbers[net]
        allowed = free | own & ~self.mesh.blocked[at]
        allowed[LI1] = False
        base = self.base[at] + _NECK * self.flanks[at]
        if net != intent.substrate:
            base += _CUTTING_SHIELD * self.roofed[at]
        shunned = self._shunned(net, at)
        price = shunned + (base + history) * (1 + self.pressure * rivals)
        if guard := intent.guards.get(net):
            allowed[MET4] = False  # it could have no lid
            if guard.by not in intent.rails and intent.substrate:  # nor a wall, beside the frame
                rows = np.arange(len(self.base[0, 0]))
                allowed[:, :, (np.minimum(rows, rows[::-1]) < 2)[at[2]]] = False
            toll = (self.pressure * self._sleeve_rivals(net, at) + history) * free
            price += _sum_around(
                toll + _GAP_IN_SHIELD * ~(free | own | (owner == numbers[guard.by]))
            )
        elif (width := intent.width(net)) > 1:
            open_to_it = allowed & (base == 1) & (rivals == 0)
            price += _NECK * ~widening.fits(open_to_it | own & allowed, width)
            price[:MET3] *= 1.5
        if net in self.barred:
            allowed &= ~self.barred[net][at]
        return np.where(allowed, price, np.inf).astype(np.float32, copy=False)

    def _shunned(self, net: str, at: _Window) -> Prices:
        """What it costs to run by the nets that one keeps away from, and by mirrored ones alone."""
        intent, toll = self.intent, np.zeros(self.base[at].shape, np.float32)
        for other in intent.apart.get(net, ()):
            toll[dilated(dilated(self._whereabouts([other])[at]))] += _FEEDBACK
        if others := [other for other in intent.sensitive if other != net]:
            toll[dilated(self._whereabouts(others)[at])] += _FEEDBACK
        if net in intent.sensitive and net in self.twins:  # beside the axis it meets its image
            columns = np.arange(len(self.base[0]))[at[1]] + self.mesh.left
            toll[:, abs(columns - intent.axes.get(net, 0)) < 2] += _FEEDBACK
        if self.twins and net not in self.twins and net not in self.images:
            toll[dilated(self.paired[at] > 0)] += _UNBALANCING
        return toll

    def _whereabouts(self, nets: Sequence[str]) -> Mask:
        """The nodes of some nets, and those over the transistors that they are on."""
        wires = np.concatenate([_NOTHING, *(self.routes[net].wire for net in nets)])
        return self.routing_grid.mask(wires) | self.in_cells(tuple(nets))

    def _in_cells(self, nets: tuple[str, ...]) -> Mask:
        found = np.zeros_like(self.free)
        for instance, nodes in (
            terminal for net in nets for terminal in self.routing_grid.terminals[net]
        ):
            found.ravel()[nodes] = True
            found[: MET3 + 1, *self.mesh.window(instance.extent)] |= instance.cell_layout.has(
                "diff"
            )
        return found

    def _window(self, terminals: list[Nodes], margin: int, axis: int | None) -> _Window | None:
        """The nodes near some terminals. About an axis it is symmetric, or none if it can't be."""
        columns = len(self.base[0])
        _, xs, ys = np.unravel_index(np.concatenate(terminals), self.base.shape)
        left, right = max(xs.min() - margin, 0), min(xs.max() + margin, columns - 1)
        if axis is not None:
            half = min(max(axis - left, right - axis), axis, columns - 1 - axis)
            left, right = axis - half, axis + half
            if xs.min() < left or xs.max() > right:
                return None
        return (
            slice(None),
            slice(left, right + 1),
            slice(max(ys.min() - margin, 0), ys.max() + margin + 1),
        )

    def _search(self, net: str, earlier: list[Nodes], lost: Nodes) -> _Route:
        """The net's route. Those of its `earlier` paths that have no `lost` node may be kept."""
        terminals = list(self.terminals[net])
        if net in self.intent.pins:
            terminals.append(self._boundary(net))
        if len(terminals) == 1 and net in self.intent.pins:  # a pin that nothing uses
            node = terminals[0][[np.argmin(self._prices(net, np.s_[:, :, :]).flat[terminals[0]])]]
            return _Route(wire=node, pin=int(node[0]))
        if not terminals:
            return _Route()
        plain = not any(net in nets for nets in (self.intent.guards, self.twins, self.leaders))
        kept = [None if np.isin(path, lost).any() else path for path in earlier] if plain else []
        for margin in (self.margin, max(self.base.shape)):
            if found := self._tree(net, terminals, margin, kept):
                return found
        ends = np.array([nodes[0] for nodes in self.terminals[net]])
        raise self._crowded(ends, f"{net} is walled in at one of its terminals")

    def _crowded(self, nodes: Nodes, message: str) -> "Crowded":
        _, xs, ys = np.unravel_index(nodes, self.base.shape)
        return Crowded(message, np.stack([xs + self.mesh.left, ys + self.mesh.bottom], axis=1))

    def _tree(
        self, net: str, terminals: list[Nodes], margin: int, kept: list[Nodes | None]
    ) -> _Route | None:
        intent, twin, leader = self.intent, self.twins.get(net), self.images.get(net)
        near = [*terminals, *(path for path in kept if path is not None)]
        axis = intent.axes.get(net, 0) - self.mesh.left
        about_axis = self._window(near, margin, axis) if twin or leader else None
        at = about_axis or self._window(near, margin, None)
        assert at
        nodes, price, least = self.routing_grid.index[at], self._prices(net, at), 1.0
        if about_axis and twin:
            image = price if twin == net else self._prices(twin, at)
            price = price + np.where(np.isinf(image), _LOPSIDED, image - 1)[:, ::-1]
        elif about_axis and leader:
            traced = self.routing_grid.mask(self.routes[leader].wire)[at][:, ::-1]
            price, least = np.where(traced, price * _ON_IMAGE, price), _ON_IMAGE
        elif net not in intent.guards:
            least = 1.3  # a little more than the least there is, which is far quicker

        def inside(found: Nodes) -> Nodes:
            level, x, y = np.unravel_index(found, self.base.shape)
            return np.ravel_multi_index((level, x - at[1].start, y - at[2].start), price.shape)

        width, guarded = intent.width(net), net in intent.guards
        earlier = [None if path is None else inside(path) for path in kept]
        way = 1.2 if guarded else _WRONG_WAY
        paths = grow_tree(price, list(map(inside, terminals)), way, least, earlier, width == 1)
        if paths is None:
            return None
        path, plane = np.concatenate([_NOTHING, *paths]), price[0].size
        vias = np.concatenate(
            [_NOTHING, *(np.minimum(p[1:], p[:-1])[abs(np.diff(p)) == plane] for p in paths)]
        )
        if about_axis and twin == net and net not in intent.pins:
            across = np.arange(price.size).reshape(price.shape)[:, ::-1].ravel()
            allowed = np.isfinite(price).ravel()  # what is then left loose is cleared in the end
            both = allowed[across[vias]] & allowed[across[vias] + plane]
            path = np.concatenate([path, across[path][allowed[across[path]]]])
            vias = np.concatenate([vias, across[vias][both]])
        drawn, free, flat = np.zeros(price.shape, bool), self.free[at], nodes.ravel()
        drawn.flat[path] = True
        found = _Route([flat[path] for path in paths], nodes[drawn & free], flat[vias])
        found.pin = int(found.paths[-1][0]) if net in intent.pins else None
        own = self.mesh.owner[at] == self.routing_grid.numbers[net]
        if guarded:
            found.sleeve = nodes[dilated(drawn | own) & ~(drawn | own) & free]
        elif width > 1:
            room = (free & (self.base[at] == 1) & (self._rivals(net, at) == 0)) | own | drawn
            found.flanks = nodes[widening.widened(drawn, room, width) & free & ~drawn]
        return found

    def _in_order(self, terminals: list[Nodes]) -> list[Nodes]:
        """Terminals from the largest on, so ordered that each is the nearest to those before it."""
        if len(terminals) < 2:
            return terminals
        places = [np.unravel_index(nodes, self.base.shape) for nodes in terminals]
        low = np.array([[x.min(), y.min()] for _, x, y in places])
        high = np.array([[x.max(), y.max()] for _, x, y in places])
        apart = np.maximum(low[:, None] - high, low - high[:, None]).clip(0).sum(axis=2)
        # A rail spans the layout on met4, and comes before any shield that has more nodes.
        sizes = [(np.ptp(x[z == MET4]) if z.max() == MET4 else 0, len(z)) for z, x, _ in places]
        order, nearest = [sizes.index(max(sizes))], np.full(len(terminals), np.inf)
        while len(order) < len(terminals):
            nearest = np.minimum(nearest, apart[order[-1]])
            nearest[order] = np.inf
            order.append(int(np.argmin(nearest)))
        return [terminals[i] for i in order]

    def _boundary(self, net: str) -> Nodes:
        """The nodes at which a pin may leave: on its side, and near any pin that it goes with."""
        intent, allowed = self.intent, np.zeros_like(self.free[MET3])
        side, leader = intent.pins[net], self.routes[self.leaders.get(net, net)].pin
        if side in (BOTTOM, TOP):
            axis = intent.axes.get(net, 0) - self.mesh.left
            reach = (
                sum(
                    intent.width(n) + (n in intent.guards)
                    for n, s in intent.pins.items()
                    if s == side
                )
                // 2
            )
            allowed[max(axis - reach, 0) : axis + reach + 1, 0 if side == BOTTOM else -1] = True
            allowed[axis] = False
        else:
            allowed[{LEFT: [0], RIGHT: [-1], EITHER: [0, -1]}[side]] = True
            if net in intent.beside and net in self.leaders and leader is not None:
                near = dilated(self.routing_grid.mask(np.array([leader]))[MET3], [1] * 3) & allowed
                allowed = near if (near & self.free[MET3]).sum() > 2 else allowed
        return self.routing_grid.index[MET3][allowed & self.free[MET3]]

    def commit(self) -> None:
        routing_grid, mesh, intent = self.routing_grid, self.mesh, self.intent
        for net, found in self.routes.items():
            mesh.owner.flat[found.wire] = routing_grid.numbers[net]
            mesh.vias.flat[found.vias] = True
        shield = np.zeros_like(self.free)
        for net, guard in intent.guards.items():
            sleeve = routing_grid.mask(self.routes[net].sleeve)
            if guard.drawn:
                mesh.owner[sleeve] = routing_grid.numbers[guard.by]
                shield |= sleeve
            else:
                mesh.blocked |= sleeve & (mesh.owner == FREE)
        mesh.stitch(shield)
        near = dilated(self._whereabouts(intent.sensitive))
        for net, found in self.routes.items():
            if (width := intent.width(net)) > 1 and found.paths:
                closed = (
                    (self.base > 1)
                    | (near & (net not in intent.sensitive))
                    | (self.roofed & (net != intent.substrate))
                )
                widening.widen(
                    routing_grid, net, routing_grid.mask(np.concatenate(found.paths)), width, closed
                )
        if intent.shields:
            widening.flood(routing_grid, str(intent.substrate), self.roofed)
        terminals = [nodes for found in routing_grid.terminals.values() for _, nodes in found]
        pieces = mesh.pieces(terminals)
        pins = [found.pin for found in self.routes.values() if found.pin is not None]
        anchored = pieces.flat[[*(nodes[0] for nodes in terminals), *pins]]
        mesh.clear((mesh.owner != FREE) & ~routing_grid.fixed & ~np.isin(pieces, anchored))
