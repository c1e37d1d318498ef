"""Rows of transistor fingers as one cell: single devices, matched groups and pseudo-resistors.

A row has its gate buses below it, its source and drain buses above, and over those a tap strip
under the bulk's bar. A net with several buses gets a spine beside the rows. The cell is symmetric
about x = 0.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from pdk_cells import channel, grid, wells
from pdk_cells.cell_builder import CellBuilder
from pdk_cells.cell_layout import CellLayout
from pdk_cells.channel import PlacedRow
from pdk_cells.fingers import Row, elements
from pdk_cells.grid import MET1, MET2, MET3, MET4, PITCH, Box
from pdk_cells.groups import FetGroup, pseudo_resistor_rows
from pdk_cells.parts import PseudoResistor
from pdk_cells.shield import Shielding
from pdk_cells.sky130.devices import FETS
from pdk_cells.sky130.rules import RULES
from pdk_cells.wells import TAP, TAP_SPACE

LEFT, RIGHT = -1, 1
#: From the first gate track up to the diffusion, nm; more when a shield wall lies on that track.
_GATE_DROP = 400
_SHIELDED_GATE_DROP = 1000
#: Tracks of a shielded gate channel: a wall, then a bus and a wall for each gate net.
_WALL_AND_BUS = 2
#: Between the tap rings of two wells, nm.
_WELL_GAP = RULES["hv.nwell.1"] + 2 * RULES["diff/tap.19"]


def draw_fets(group: FetGroup, shielding: Shielding | None = None) -> CellLayout:
    """One MOSFET or a matched group. No wire of another net may cross a group's gates."""
    sides: dict[str, tuple[int, ...]] = {}
    if len(group.fets) == 2:
        first, second = ((fet.g, *fet.chain) for fet in group.fets)
        for a, b in zip(first, second, strict=True):
            if a == b:
                sides[a] = (LEFT, RIGHT)
            else:
                sides.setdefault(a, (LEFT,))
                sides.setdefault(b, (RIGHT,))
    outer = {net for fet in group.fets for net in fet.nets}
    cell = _Cell(CellBuilder(group.name, shielding), group.plan, outer, len(group.fets) > 1, sides)
    return cell.draw()


def draw_pseudo_resistor(part: PseudoResistor, shielding: Shielding | None = None) -> CellLayout:
    """A pseudo-resistor, one device above the other. Guarded, it lies under a lid."""
    rows = pseudo_resistor_rows(part)
    return _Cell(CellBuilder(part.name, shielding), rows, set(part.nets), False, {}).draw()


@dataclass
class _Cell:
    sketch: CellBuilder
    rows: Sequence[Row]
    #: The nets that leave the cell.
    outer: set[str]
    matched: bool
    #: On which sides each net's spine and lead lie.
    sides: dict[str, tuple[int, ...]]
    #: The tracks of each net's met2 buses, and of its met3 buses in shielded gate channels.
    buses: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    high_buses: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def __post_init__(self) -> None:
        self.model = FETS[self.rows[0].model]
        self.tap = "n" if self.model.polarity == "p" else "p"
        self.half = max(PlacedRow(row, 0).half_width for row in self.rows)
        self.reach = grid.above(self.half - 180)  # far enough to enclose the outermost vias
        self.ring_half = self.half + TAP_SPACE + TAP
        fingers = [finger for row in self.rows for finger in row.fingers if finger.device]
        self.gates = list(dict.fromkeys(finger.gate for finger in fingers))
        self.gates.sort(key=lambda net: self.sides.get(net, ()))
        self.junctions = Counter(net for r in self.rows for _, net in PlacedRow(r, 0).junctions)
        self.diffused = {*self.junctions, *(row.bulk for row in self.rows)}
        guarded = [net for net in {*self.gates, *self.diffused} if self.sketch.guarded(net)]
        #: Only gates are guarded, so their buses go up to met3, clear of all else.
        self.gate_shield = bool(guarded) and self.diffused.isdisjoint(guarded)
        self.lid = bool(guarded) and not self.gate_shield
        self.high = [net for net in self.gates if self.gate_shield and net not in self.diffused]

    def draw(self) -> CellLayout:
        track, rings = 0, []
        for bulk, run in groupby(enumerate(self.rows), key=lambda item: item[1].bulk):
            bars: list[int] = []
            bottom = None
            for index, row in run:
                floor, bar = self._row(row, track, swapped=index % 4 in (1, 2))
                bottom = floor if bottom is None else bottom
                bars.append(bar)
                track = bar + 1 + self.lid
            assert bottom is not None
            ring = (-self.ring_half, bottom, self.ring_half, bars[-1] * PITCH + TAP // 2)
            self._well(bulk, ring, bars)
            rings.append(ring)
            track = grid.above(ring[3] + _WELL_GAP + TAP + (550 if self.gate_shield else 300))
        if deep := self.rows[0].deep_well:
            wells.isolate(self.sketch, deep, rings[0], thick=self.model.thick_oxide)
            self.buses[deep].append(grid.below(rings[0][3]) + 2)
            self.sketch.wire(deep, MET2, self._span(self.buses[deep][-1]))
        self._spines(grid.hull(rings))
        return self.sketch.finish(elements(self.rows, self.sketch.name))

    def _span(self, track: int) -> Box:
        return -self.reach, track, self.reach, track

    def _tracks(self, nets: Sequence[str], first: int, direction: int) -> dict[str, int]:
        """A track for each net, with room for a wall on both sides of a guarded one."""
        tracks, track = {}, first
        for previous, net in zip([None, *nets], nets, strict=False):
            if previous and any(self.sketch.guarded(n) or n in self.high for n in (previous, net)):
                track += direction
            tracks[net] = track
            track += direction
        return tracks

    def _row(self, row: Row, lowest: int, swapped: bool) -> tuple[int, int]:
        """Draw a row from a track up. Gives the foot of a ring below it, and its bar's track."""
        order = -1 if swapped and self.matched else 1
        present = {finger.gate for finger in row.fingers if finger.device}
        gates = [net for net in self.gates if net in present][::order]
        gates.sort(key=lambda net: net not in self.high)
        offsets = self._tracks(gates, -1 if self.gate_shield else 0, -1)
        depth = self.gate_shield - min(offsets.values())
        first = lowest + depth
        drop = _SHIELDED_GATE_DROP if self.gate_shield else _GATE_DROP
        placed = PlacedRow(row, first * PITCH + drop)
        gate_tracks = {net: first + offset for net, offset in offsets.items()}

        wired = [
            net
            for net in dict.fromkeys(net for _, net in placed.junctions)
            if net != row.bulk
            and (net in self.outer or self.junctions[net] > 1 or net in self.gates)
        ]
        wired.sort(
            key=lambda net: (self.sides.get(net, ()) == (LEFT, RIGHT), self._side(net) * order)
        )
        clear = placed.top + 190 if self.matched else placed.bottom + 400 + self.lid * PITCH
        tracks = self._tracks(wired, grid.above(clear), 1)
        last = max(tracks.values(), default=first)
        bar = max(last + 1 + self.lid, grid.above(placed.top + TAP_SPACE + TAP // 2))
        if (bar - lowest + 2) * PITCH > 2 * RULES["LU.2"]:  # the buses push the bar out of reach
            foot = placed.top + TAP_SPACE
            wells.tap_strip(
                self.sketch, self.tap, (-self.ring_half, foot, self.ring_half, foot + TAP)
            )
        # In an even number of rows the two halves take each track in turn, which evens them out.
        halves = [net for net in (*gates, *wired) if len(self.sides.get(net, ())) == 1]
        paired = halves if len(self.rows) % 2 else ()
        channel.draw(self.sketch, placed, gate_tracks, tracks | {row.bulk: bar}, self.high, paired)

        for net, track in [*gate_tracks.items(), *tracks.items(), (row.bulk, bar)]:
            high = net in self.high
            self.sketch.wire(net, MET3 if high else MET2, self._span(track))
            (self.high_buses if high else self.buses)[net].append(track)
        active = (-placed.half_width, placed.bottom, placed.half_width, placed.top)
        for level in range(MET4 + 1 if self.matched else MET1 + 1):
            if level < MET3 or not self.lid:
                self.sketch.keep_out[level].append(active)
        if self.gate_shield:
            self.sketch.fill(range(MET4 + 1), (-self.reach - 1, lowest, self.reach + 1, first))
            return lowest * PITCH - 550 - TAP, bar
        return placed.bottom - 700 - TAP, bar

    def _side(self, net: str) -> int:
        return self.sides.get(net, (0,))[0]

    def _well(self, bulk: str, ring: Box, bars: Sequence[int]) -> None:
        thick = self.model.thick_oxide
        wells.body(self.sketch, self.tap, bulk, ring, thick=thick, crossed=tuple(bars[:-1]))
        for bar in bars:
            wells.bar(self.sketch, bulk, bar, (-self.reach, self.reach), ring)
            self.sketch.box("met1", (-self.half, bar * PITCH - 190, self.half, bar * PITCH + 190))

    def _spines(self, rings: Box) -> None:
        """Join each net's buses, and in a shielded cell lead every net out to the edge."""
        sketch = self.sketch
        first = grid.above(max(self.half, self.reach * PITCH + 190) + 490)
        if self.lid:
            first = grid.above(self.ring_half + 460)
        column = dict.fromkeys((LEFT, RIGHT), first)
        joined = [net for net, tracks in self.buses.items() if len(tracks) > 1]
        for net in [*self.buses, *self.high_buses]:
            if net not in self.sides:
                lighter = min(column, key=lambda side: len(self._on(side, joined)))
                self.sides[net] = (
                    lighter if not self.lid else LEFT if sketch.guarded(net) else RIGHT,
                )
        for side in column:
            waiting = sorted(self._on(side, joined), key=lambda net: -len(self.sides[net]))
            while waiting:
                walled, taken = sketch.guarded(waiting[0]), set[int]()
                x = side * (column[side] + walled)
                for net in list(waiting):  # spines that don't overlap share a column
                    tracks = self.buses[net]
                    span = set(range(min(tracks), max(tracks) + 1))
                    if taken and (walled or sketch.guarded(net) or span & taken):
                        continue
                    taken |= span
                    waiting.remove(net)
                    sketch.wire(net, MET1, (x, min(tracks), x, max(tracks)))
                    for track in tracks:
                        sketch.wire(net, MET2, (0, track, x, track))
                        sketch.via(net, MET1, x, track)
                column[side] += 1 + 2 * walled
        edge = max(*column.values(), grid.above(self.ring_half + 250))
        if self.lid:
            self._leads(rings, edge)
        elif self.gate_shield:
            self._high_spines(edge + 1)

    def _on(self, side: int, nets: Sequence[str]) -> list[str]:
        return [net for net in nets if side in self.sides.get(net, ())]

    def _leads(self, rings: Box, edge: int) -> None:
        tracks = [track for found in self.buses.values() for track in found]
        whole = (-edge, min(tracks) - 1, edge, max(tracks) + 1)
        self.sketch.fill((MET1, MET2, MET3), whole)
        for net in sorted(self.outer):
            for side in self.sides[net]:
                track = self.buses[net][0]
                self.sketch.wire(net, MET2, (0, track, side * self._edge(edge), track))

    def _edge(self, edge: int) -> int:
        return max(edge, self.sketch.extent[2])

    def _high_spines(self, column: int) -> None:
        """The gate nets' met3 spines, outside all others, each with a lead through its wall."""
        self.sketch.sleeved |= set(self.high)
        tracks = [track for found in self.high_buses.values() for track in found]
        lead = min(tracks) + (len(self.high) > 1)
        taken = [side for net in self.high for side in self.sides[net][:1]]
        if len(set(taken)) < len(taken):
            taken = [LEFT, RIGHT]
        for net, side in zip(self.high, taken, strict=True):
            x, own = side * column, self.high_buses[net]
            self.sketch.wire(net, MET3, (x, min(tracks), x, max(tracks)))
            for track in own:
                self.sketch.wire(net, MET3, (0, track, x, track))
            self.sketch.wire(net, MET3, (x, lead, side * self._edge(column + 1), lead))
            self.sketch.fill((MET2, MET3, MET4), (x - 1, min(tracks) - 1, x + 1, max(tracks) + 1))
