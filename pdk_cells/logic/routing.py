"""Every net of a block on the fine grid. Nets that want one place bid for it, round by round."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdk_cells.logic.placement import Placed, Rows
from pdk_cells.logic.search import LEVELS, MET1, MET2, MET3, STEPS, Field, Ints, path_to
from pdk_cells.logic.tracks import TRACKS, Access

_ROUNDS, _PATIENCE = 150, 25
#: A jumper takes a wire up to met3 within this many nodes of the gates that it protects.
_JUMPER = 5
_DEAR = 6.0


@dataclass(frozen=True)
class End:
    """A pin or the way out, with each node on which a wire may end there and its toll."""

    nodes: Ints
    tolls: np.ndarray
    cell: Placed | None = None
    pin: str = ""
    #: The pin's way for each node.
    ways: Sequence[Access] = ()


@dataclass
class Net:
    """A net's ends, and the wires that it now has."""

    ends: list[End] = field(default_factory=list)
    #: Each path runs from an end to the tree before it.
    paths: list[Ints] = field(default_factory=list)
    #: The node taken at each end, and all the places used.
    taken: list[int] = field(default_factory=list)
    places: Ints = field(default_factory=lambda: np.zeros(0, int))
    #: The nodes at which it must be on met3 nearby, and whether it must spare met3.
    jumpers: list[int] = field(default_factory=list)
    spares_met3: bool = False


class Router:
    """Routes a placement. `exits` has, for each net that leaves, the toll of each node for that."""

    def __init__(self, rows: Rows, exits: Mapping[str, Mapping[tuple, float]]) -> None:
        self.shape = len(LEVELS), rows.sites, rows.rows * TRACKS
        self.plane, size = self.shape[1] * self.shape[2], int(np.prod(self.shape))
        no_wire, no_pad = _obstacles(rows, self.shape)
        self.field = Field(
            *self.shape[1:],
            no_wire.ravel(),
            no_pad.ravel(),
            kept_for=np.full(2 * size, -1),
            used=np.zeros(2 * size, int),
            history=np.zeros(2 * size),
            cost=np.zeros(size),
            parent=np.zeros(size, int),
            seen=np.zeros(size + 1, int),
        )
        self.nets: dict[str, Net] = defaultdict(Net)
        self._numbers: dict[str, int] = {}
        for cell in rows.cells:
            for pin, name in cell.nets.items():
                self.nets[name].ends.append(self._end(cell, pin))
        for name, net in self.nets.items():
            net.ends = self._in_order(net.ends)
            if tolls := exits.get(name):
                nodes = np.array([self.index(*node) for node in tolls])
                net.ends.append(End(nodes, np.array([*tolls.values()])))
        self._pressure, self._open = 0.3, np.zeros(size, bool)

    def index(self, level: int, column: int, track: int) -> int:
        """A node's flat index."""
        return level * self.plane + column * self.shape[2] + track

    def negotiate(self, names: Collection[str]) -> bool:
        """Route some nets, and any that they then meet. Says whether each has its own places."""
        counts = []
        for _ in range(_ROUNDS):
            if not all(self._route(name) for name in names):
                return False
            shared = self.field.used > 1
            counts.append(int(shared.sum()))
            if not counts[-1] or len(counts) - np.argmin(counts) > _PATIENCE:
                break
            self.field.history[shared] += 0.5
            self._pressure = min(self._pressure * 1.25, 30)
            names = [name for name, net in self.nets.items() if shared[net.places].any()]
        return not counts[-1]

    def _end(self, cell: Placed, pin: str) -> End:
        """Two pins of a cell on one net keep to their first ways, which no bidding would part."""
        name, ways = cell.nets[pin], cell.footprint.ways[pin]
        number = self._numbers.setdefault(name, len(self._numbers))
        ways = ways[:1] if Counter(cell.nets.values())[name] > 1 else ways
        met = {self.index(int(way.on_met2), *cell.node(n)): way for way in ways for n in way.nodes}
        nodes = np.array(list(met))
        if not ways[0].is_plain:
            self.field.kept_for[[*nodes, *self._gaps(nodes)]] = number
        return End(nodes, np.zeros(len(nodes)), cell, pin, list(met.values()))

    def _in_order(self, ends: list[End]) -> list[End]:
        """Each is the nearest to those before it."""
        at = np.array([divmod(end.nodes[0] % self.plane, self.shape[2]) for end in ends])
        order, apart = [0], np.full(len(ends), np.inf)
        while len(order) < len(ends):
            apart = np.minimum(apart, abs(at - at[order[-1]]).sum(axis=1))
            apart[order] = np.nan
            order.append(int(np.nanargmin(apart)))
        return [ends[i] for i in order]

    def _gaps(self, pads: Ints) -> Ints:
        before = pads - np.where(pads // self.plane == MET3, self.shape[2], 1)
        return len(self.field.cost) + np.concatenate([pads, before])

    def _route(self, name: str) -> bool:
        net, f = self.nets[name], self.field
        f.used[net.places] -= 1
        steps, barred = np.array(STEPS), self._moats(net.jumpers) if net.jumpers else self._open
        steps[MET3] *= _DEAR if net.spares_met3 else 1
        tree, net.paths = net.ends[0].nodes, []
        for end in net.ends[1:]:
            asked = end.nodes, end.tolls, barred, steps, self._pressure, not net.paths
            if not len(path := path_to(f, self._numbers[name], tree, *asked)):
                return False
            tree = np.concatenate([tree, path]) if net.paths else path
            net.paths.append(path)
        if net.paths:
            net.taken = [int(net.paths[0][-1]), *(int(path[0]) for path in net.paths)]
            pads = np.concatenate([net.taken, vias := self.vias(net), vias + self.plane])
            net.places = np.unique(np.concatenate([tree, self._gaps(pads)]))
        f.used[net.places] += 1
        return True

    def vias(self, net: Net) -> Ints:
        """The node under each of a net's vias."""
        lower = (np.minimum(p[1:], p[:-1])[abs(np.diff(p)) == self.plane] for p in net.paths)
        return np.unique(np.concatenate([np.zeros(0, int), *lower]))

    def _moats(self, nodes: Sequence[int]) -> np.ndarray:
        """A ring round each node that can be crossed only on met3."""
        near, inside = np.zeros((2, *self.shape), bool)
        for column, track in (divmod(node % self.plane, self.shape[2]) for node in nodes):
            for mask, by in ((near, _JUMPER + 1), (inside, _JUMPER)):
                columns, tracks = (slice(max(at - by, 0), at + by + 1) for at in (column, track))
                mask[MET1 : MET2 + 1, columns, tracks] = True
        return (near & ~inside).ravel()


def _obstacles(rows: Rows, shape: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Where there is no room for a wire, and for a pad. Met3 has every second track."""
    no_wire, no_pad = masks = np.zeros((2, *shape), bool)
    masks[:, MET3, :, 1::2] = True
    masks[:, MET1, :, ::TRACKS] = masks[:, MET1, :, TRACKS - 1 :: TRACKS] = True
    for cell in rows.cells:
        own = cell.footprint
        window = np.s_[
            MET1, cell.site : cell.site + own.sites, cell.row * TRACKS : (cell.row + 1) * TRACKS
        ]
        turned = np.s_[:: -1 if cell.flipped else 1, :: -1 if cell.row % 2 else 1]
        no_wire[window], no_pad[window] = own.no_wire[turned], own.no_pad[turned]
    return no_wire, no_pad
