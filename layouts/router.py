"""The router: nets bid for nodes, round after round, until no two want the same one.

A guarded net bids for its wire and for the sleeve of nodes round it, which becomes its shield.
Of two mirrored nets, the first is priced on both sides of the axis and the second is drawn to the
first one's image.
"""

from dataclasses import dataclass, field

import numpy as np

from layouts.intent import EITHER, LEFT, RIGHT, Intent
from layouts.maze import Prices, grow_tree
from layouts.routing_grid import Nodes, RoutingGrid
from pdk_cells.errors import LayoutError
from pdk_cells.grid import FREE, LI1, MET3, MET4, Mask, dilated
from pdk_cells.progress import tell

_ROUNDS = 50
_WRONG_WAY = 2.2
#: Price of a node on the boundary, which is there for the pins.
_EDGE = 12
#: Price of each node of a sleeve that can't be shield.
_GAP_IN_SHIELD = 6
#: Price of a node whose image the twin net can't have, and discount on the twin's image.
_LOPSIDED = 6
_ON_IMAGE = 0.1
_NOTHING: Nodes = np.zeros(0, np.intp)


@dataclass
class _Route:
    wire: Nodes = field(default_factory=lambda: _NOTHING)
    vias: Nodes = field(default_factory=lambda: _NOTHING)
    sleeve: Nodes = field(default_factory=lambda: _NOTHING)
    pin: int | None = None


def route(
    board: RoutingGrid, intent: Intent, barred: dict[str, Mask] | None = None
) -> dict[str, int]:
    """Wire and shield the board in place, and give the node at which each pin meets the boundary.

    `barred` holds nodes that a net may not use. Raises `LayoutError` naming the nets that fail.
    """
    router = _Router(board, intent, barred or {})
    router.negotiate()
    router.commit()
    return {net: found.pin for net, found in router.routes.items() if found.pin is not None}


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
    def __init__(self, board: RoutingGrid, intent: Intent, barred: dict[str, Mask]) -> None:
        self.board, self.mesh, self.intent, self.barred = board, board.mesh, intent, barred
        shape = self.mesh.owner.shape
        self.free = (self.mesh.owner == FREE) & ~self.mesh.blocked
        self.base = np.ones(shape, np.float32)
        self.base[:, [0, -1]] = self.base[:, :, [0, -1]] = _EDGE
        self.history = np.zeros(shape, np.float32)
        self.pressure = 0.7
        #: How many nets' wires lie on each node, and how many sleeves of each guard.
        self.wires = np.zeros(shape, np.float32)
        self.sleeves = {guard.by: np.zeros(shape, np.float32) for guard in intent.guards.values()}
        pairs = intent.mirrored_nets if intent.symmetric else ()
        self.twins = {a: b for a, b in pairs if {a, b} <= set(board.nets)}
        self.images = {b: a for a, b in self.twins.items() if a != b}
        self.routes = {net: _Route() for net in sorted(board.nets, key=self._urgency)}

    def _urgency(self, net: str) -> tuple[bool, bool, float, str, bool]:
        leader = self.images.get(net, net)
        unguarded, lone = leader not in self.intent.guards, leader not in self.twins
        return unguarded, lone, -self.intent.weight(leader), leader, net != leader

    def negotiate(self) -> None:
        waiting, done = list(self.routes), 0
        for _ in range(_ROUNDS):
            # Each round is taken to send half of its nets back, until one sends none.
            total = done + 2 * len(waiting)
            for net in waiting:
                tell("nets routed", done, total)
                done += 1
                for rival in (net, self.twins.get(net, net)):
                    self._claim(rival, _Route())
                self._claim(net, self._search(net))
            contested = {net: self._contested(net) for net in self.routes}
            losers = {net for net, nodes in contested.items() if len(nodes)}
            if not losers:
                tell("nets routed", done, done)
                return
            self.history.flat[np.concatenate(list(contested.values()))] += 0.6
            self.pressure = min(self.pressure * 1.45, 400)
            losers |= {self.images.get(net, net) for net in losers}
            losers |= {self.twins.get(net, net) for net in losers}
            waiting = [net for net in self.routes if net in losers]
        raise LayoutError(f"no room to route {', '.join(waiting[:6])}")

    def _claim(self, net: str, new: _Route) -> None:
        for found, change in ((self.routes[net], -1), (new, 1)):
            self.wires.flat[found.wire] += change
            if net in self.intent.guards:
                self.sleeves[self.intent.guards[net].by].flat[found.sleeve] += change
        self.routes[net] = new

    def _rivals(self, net: str, nodes: Nodes | slice = slice(None)) -> Prices:
        """How many claims stand against a wire of `net` on some nodes, its own wire included."""
        claims = self.wires.ravel()[nodes].copy()
        for guard, sleeves in self.sleeves.items():
            if guard != net or not self._shields(guard):
                claims += sleeves.ravel()[nodes]
        return claims

    def _shields(self, net: str) -> bool:
        return all(guard.drawn for guard in self.intent.guards.values() if guard.by == net)

    def _sleeve_rivals(self, net: str) -> Prices:
        """How many claims stand against a sleeve of `net` on each node."""
        guard = self.intent.guards[net].by
        claims = self.wires.copy()
        if self._shields(guard):
            claims.flat[self.routes[guard].wire] -= 1
        return claims + sum(sleeves for by, sleeves in self.sleeves.items() if by != guard)

    def _contested(self, net: str) -> Nodes:
        found = self.routes[net]
        lost = found.wire[self._rivals(net, found.wire) > 1]
        if len(found.sleeve):
            rivals = self._sleeve_rivals(net).ravel()[found.sleeve]
            return np.concatenate([lost, found.sleeve[rivals > 0]])
        return lost

    def _open_to(self, net: str) -> Mask:
        allowed = self.free | (self.mesh.owner == self.board.nets.index(net)) & ~self.mesh.blocked
        allowed[LI1] = False
        if net in self.intent.guards:
            allowed[MET4] = False  # it could have no lid
        return allowed & ~self.barred[net] if net in self.barred else allowed

    def _prices(self, net: str) -> Prices:
        rivals = self._rivals(net).reshape(self.base.shape)
        price = (self.base + self.history) * (1 + self.pressure * rivals)
        if guard := self.intent.guards.get(net):
            own, shield = (self.mesh.owner == self.board.nets.index(n) for n in (net, guard.by))
            toll = (self.pressure * self._sleeve_rivals(net) + self.history) * self.free
            price += _sum_around(toll + _GAP_IN_SHIELD * ~(self.free | own | shield))
        elif net in self.intent.rails:
            price[:MET3] *= 1.6
        return np.where(self._open_to(net), price, np.inf).astype(np.float32, copy=False)

    def _search(self, net: str) -> _Route:
        price, least = self._prices(net), 1.0
        if twin := self.twins.get(net):
            image = price if twin == net else self._prices(twin)
            price = price + np.where(np.isinf(image), _LOPSIDED, image - 1)[:, ::-1]
        elif leader := self.images.get(net):
            traced = self.board.mask(self.routes[leader].wire)[:, ::-1]
            price, least = np.where(traced, price * _ON_IMAGE, price), _ON_IMAGE

        terminals = self._in_order([nodes for _, nodes in self.board.terminals[net]])
        if net in self.intent.pins:
            terminals.append(self._boundary(self.intent.pins[net]))
        if not terminals:
            return _Route()
        if len(terminals) == 1 and net in self.intent.pins:  # a pin that nothing uses
            node = terminals[0][[np.argmin(price.flat[terminals[0]])]]
            return _Route(node, pin=int(node[0]))
        paths = grow_tree(price, terminals, 1.2 if net in self.intent.guards else _WRONG_WAY, least)
        if paths is None:
            raise LayoutError(f"{net} is walled in at one of its terminals")
        pin = int(paths[-1][0]) if net in self.intent.pins else None
        path, plane = np.concatenate([_NOTHING, *paths]), self.base[0].size
        steps = [np.minimum(p[1:], p[:-1])[abs(np.diff(p)) == plane] for p in paths]
        vias = np.concatenate([_NOTHING, *steps])
        if twin == net and pin is None:
            path, vias = self._with_image(path, vias, np.isfinite(price))
        wire = np.unique(path[self.free.flat[path]])
        sleeve = _NOTHING
        if net in self.intent.guards:
            own = self.board.mask(wire) | (self.mesh.owner == self.board.nets.index(net))
            sleeve = np.flatnonzero(dilated(own) & ~own & self.free)
        return _Route(wire, vias, sleeve, pin)

    def _with_image(self, path: Nodes, vias: Nodes, allowed: Mask) -> tuple[Nodes, Nodes]:
        image = self.board.index[:, ::-1].ravel()
        if not allowed.flat[image[path]].all():
            return path, vias
        return np.concatenate([path, image[path]]), np.concatenate([vias, image[vias]])

    def _in_order(self, terminals: list[Nodes]) -> list[Nodes]:
        """Terminals so ordered that each is the nearest to those before it."""
        if len(terminals) < 3:
            return terminals
        places = [np.unravel_index(nodes, self.base.shape)[1:] for nodes in terminals]
        low = np.array([[x.min(), y.min()] for x, y in places])
        high = np.array([[x.max(), y.max()] for x, y in places])
        apart = np.maximum(low[:, None] - high, low - high[:, None]).clip(0).sum(axis=2)
        order = [int(np.argmax([len(nodes) for nodes in terminals]))]
        while len(order) < len(terminals):
            nearest = apart[order].min(axis=0).astype(float)
            nearest[order] = np.inf
            order.append(int(np.argmin(nearest)))
        return [terminals[i] for i in order]

    def _boundary(self, side: int) -> Nodes:
        columns = {LEFT: [0], RIGHT: [-1], EITHER: [0, -1]}[side]
        return self.board.index[MET3, columns][self.free[MET3, columns]]

    def commit(self) -> None:
        mesh, nets = self.mesh, self.board.nets
        for net, found in self.routes.items():
            mesh.owner.flat[found.wire] = nets.index(net)
            mesh.vias.flat[found.vias] = True
        shield = np.zeros_like(self.free)
        for net, guard in self.intent.guards.items():
            sleeve = self.board.mask(self.routes[net].sleeve)
            if guard.drawn:
                mesh.owner[sleeve] = nets.index(guard.by)
                shield |= sleeve
            else:
                mesh.blocked |= sleeve & (mesh.owner == FREE)
        mesh.stitch(shield)
        for net in self.intent.rails:
            self._widen(net)
        terminals = [nodes for found in self.board.terminals.values() for _, nodes in found]
        pieces = mesh.pieces(terminals)
        pins = [found.pin for found in self.routes.values() if found.pin is not None]
        anchored = pieces.flat[[*(nodes[0] for nodes in terminals), *pins]]
        mesh.clear((mesh.owner != FREE) & ~self.board.fixed & ~np.isin(pieces, anchored))

    def _widen(self, net: str) -> None:
        """Broaden a supply's straight runs on the thick metals to three tracks, given room."""
        wire, number = self.board.mask(self.routes[net].wire), self.board.nets.index(net)
        room = wire | (self.mesh.owner == FREE) & ~self.mesh.blocked & (self.base == 1)
        wide = np.zeros_like(wire)
        for level, along in ((MET3, 1), (MET4, 0)):
            fits = wire[level] & ~dilated(~room[level], [1 - along])
            wide[level] = dilated(dilated(~dilated(~fits, [along] * 2), [along]), (0, 1))
        self.mesh.owner[wide] = number
        self.mesh.stitch(wide)
