"""Rows of transistor fingers as one cell: single devices, matched groups and pseudo-resistors.

A row has its gate buses below it, its source and drain buses above, and over those a tap strip
under the bulk's bar. A net with several buses gets a spine beside the rows. The cell is symmetric
about x = 0.

The buses lie on the grid, or closer together where that makes the cell smaller. A wire then meets
a net at the foot of its spine. Heights are in nanometres throughout.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from pdk_cells.drawing import finger_row, wells
from pdk_cells.drawing.cell_builder import CellBuilder
from pdk_cells.drawing.cell_layout import CellLayout
from pdk_cells.drawing.finger_row import PlacedRow, nanometres
from pdk_cells.drawing.shield import Shielding
from pdk_cells.drawing.wells import TAP, TAP_SPACE
from pdk_cells.geometry import grid
from pdk_cells.geometry.cell_style import ALONE, CellStyle
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import LEVELS, MET1, MET2, MET3, MET4, PITCH, Box
from pdk_cells.parts.fingers import Row, elements
from pdk_cells.parts.groups import FetGroup, pseudo_resistor_rows
from pdk_cells.parts.primitives import PseudoResistor
from pdk_cells.sky130.devices import FETS
from pdk_cells.sky130.layers import CUTS
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.traits import Polarity

LEFT, RIGHT = -1, 1
#: From the first gate track up to the diffusion when a shield wall lies on that track, nm.
_SHIELDED_GATE_DROP = 1000
#: Between the tap rings of two wells, nm.
_WELL_GAP = RULES["hv.nwell.1"] + 2 * RULES["diff/tap.19"]
#: From this finger width on, µm, a ring adds little to the area of a differential pair.
_RINGED_PAIR = 2.0
#: Buses off the grid: their pitch and width, and their distance from a bar and from a track, nm.
_FINE_PITCH, _FINE_WIDTH, _FINE_TO_BAR, _FINE_TO_TRACK = 500, 260, 550, 620


def draw_fets(
    group: FetGroup, shielding: Shielding | None = None, style: CellStyle = ALONE
) -> CellLayout:
    """One MOSFET or a matched group. No wire of another net may cross a group's gates."""
    sides: dict[str, tuple[int, ...]] = {}
    if len(group.fets) == 2 and not _share_guarded_junctions(group, shielding):
        first, second = ((fet.g, *fet.chain) for fet in group.fets)
        for a, b in zip(first, second, strict=True):
            if a == b:
                sides[a] = (LEFT, RIGHT)
            else:
                sides.setdefault(a, (LEFT,))
                sides.setdefault(b, (RIGHT,))
    outer = {net for fet in group.fets for net in fet.nets}
    plain = style.shared and not (shielding or group.fets[0].deep_well) and not style.heavy
    cells = [
        _Cell(
            CellBuilder(group.name, shielding),
            group.plan,
            outer,
            len(group.fets),
            dict(sides),
            style,
            ringed=shielding is not None or needs_ring(group, style),
            fine=fine,
        )
        for fine in (False, True)[: 2 if plain else 1]
    ]
    return min(cells, key=_Cell.draw).finish()


def _share_guarded_junctions(group: FetGroup, shielding: Shielding | None) -> bool:
    """Whether a pair's guarded nets are common to both. They then get one side to themselves."""
    first, second = ({fet.d, fet.s} for fet in group.fets)
    guarded = shielding.nets if shielding else frozenset()
    return bool(guarded) and guarded <= first & second


def needs_ring(group: FetGroup, style: CellStyle) -> bool:
    """A well of its own keeps its ring, as do very wide fingers and all but the smallest pairs."""
    first = group.fets[0]
    differential = group.differential and first.finger_width >= _RINGED_PAIR
    buses = max(len({n for f in row.fingers for n in (f.left, f.right)}) for row in group.plan)
    heights = nanometres(first.finger_width), buses * style.tracks * PITCH
    far = (sum(heights) if len(group.fets) > 1 else max(heights)) + 2 * PITCH > RULES["LU.2"]
    return first.b not in style.shared or first.deep_well is not None or differential or far


def draw_pseudo_resistor(part: PseudoResistor, shielding: Shielding | None = None) -> CellLayout:
    """A pseudo-resistor, one device above the other. Guarded, it lies under a lid."""
    cell = _Cell(
        CellBuilder(part.name, shielding), pseudo_resistor_rows(part), set(part.nets), 1, {}
    )
    cell.draw()
    return cell.finish()


@dataclass
class _Cell:
    builder: CellBuilder
    rows: Sequence[Row]
    #: The nets that leave the cell.
    outer: set[str]
    devices: int
    #: On which sides each net's spine and lead lie.
    sides: dict[str, tuple[int, ...]]
    style: CellStyle = ALONE
    ringed: bool = True
    fine: bool = False
    #: The heights of each net's buses, and of its met3 buses in shielded gate lanes.
    buses: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    high_buses: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def __post_init__(self) -> None:
        self.model, self.matched = FETS[self.rows[0].model], self.devices > 1
        self.tap = "n" if self.model.polarity is Polarity.P else "p"
        self.half = max(PlacedRow(row, 0).half_width for row in self.rows)
        self.reach = grid.above(self.half - 180)  # far enough to enclose the outermost vias
        self.ring_half = self.half + TAP_SPACE + TAP
        self.step = _FINE_PITCH if self.fine else PITCH
        fingers = [finger for row in self.rows for finger in row.fingers if finger.device]
        self.gates = list(dict.fromkeys(finger.gate for finger in fingers))
        self.gates.sort(key=lambda net: self.sides.get(net, ()))
        in_rows = [[net for _, net in PlacedRow(row, 0).junctions] for row in self.rows]
        self.junctions = Counter(net for nets in in_rows for net in nets)
        self.rows_with = Counter(net for nets in in_rows for net in set(nets))
        self.diffused = {*self.junctions, *(row.bulk for row in self.rows)}
        guarded = [net for net in {*self.gates, *self.diffused} if self.builder.guarded(net)]
        #: Only gates are guarded, so their buses go up to met3, clear of all else.
        self.gate_shield = bool(guarded) and self.diffused.isdisjoint(guarded)
        self.lid = bool(guarded) and not self.gate_shield
        self.high = [net for net in self.gates if self.gate_shield and net not in self.diffused]
        #: The height of the last bar, which lies on the grid even where the buses do not.
        self.top = 0

    def draw(self) -> int:
        """Draw it all, and give the nodes that it takes."""
        y, rings = _FINE_TO_TRACK * self.fine, []
        for bulk, run in groupby(enumerate(self.rows), key=lambda item: item[1].bulk):
            bars, floors = [], []
            for index, row in run:
                floor, bar = self._row(index, row, y)
                floors.append(floor)
                bars.append(bar)
                y = bar + (_FINE_TO_BAR if self.fine else (self.style.tracks + self.lid) * PITCH)
            rings.append(self._well(bulk, floors[0], bars))
            y = self._next(rings[-1][3] + _WELL_GAP + TAP + (550 if self.gate_shield else 420))
        if deep := self.rows[0].deep_well:
            wells.isolate(self.builder, deep, rings[0], thick=self.model.thick_oxide)
            self._bus(deep, (grid.below(rings[0][3]) + 2) * PITCH)
        self._spines()
        left, bottom, right, top = self.builder.extent
        return (right - left + 1) * (top - bottom + 1)

    def finish(self) -> CellLayout:
        first, builder = self.rows[0], self.builder
        builder.lowest_open = self.style.bus
        builder.tiled = first.bulk in self.style.shared and not (
            first.deep_well or builder.shielding
        )
        return builder.finish(elements(self.rows, builder.name))

    def _next(self, y: int) -> int:
        """The lowest height from `y` up at which a bus may lie."""
        return y if self.fine else grid.above(y) * PITCH

    def _tracks(self, nets: Sequence[str], first: int, step: int) -> dict[str, int]:
        """A height for each net, with room for a wall on both sides of a guarded one."""
        tracks, y = {}, first
        for previous, net in zip([None, *nets], nets, strict=False):
            if previous and any(self.builder.guarded(n) or n in self.high for n in (previous, net)):
                y += PITCH if step > 0 else -PITCH
            tracks[net] = y
            y += step
        return tracks

    def _short_buses(self, placed: PlacedRow, nets: Sequence[str]) -> dict[str, tuple[int, int]]:
        """The columns of those buses of a large group that need not run the length of the row."""
        if self.devices <= 2 or self.fine or self.builder.shielding:
            return {}
        lone = [net for net in nets if self.rows_with[net] == 1 and net not in self.gates]
        places = {net: [x for x, at in placed.junctions if at == net] for net in lone}
        return {
            net: (grid.below(xs[0] + 30), grid.above(xs[-1] - 30)) for net, xs in places.items()
        }

    def _junction_tracks(
        self, placed: PlacedRow, order: int
    ) -> tuple[dict[str, int], dict[str, tuple[int, int]]]:
        """The heights of a row's source and drain buses, and the columns of the short ones."""
        wired = [
            net
            for net in dict.fromkeys(net for _, net in placed.junctions)
            if net != placed.row.bulk
            and (net in self.outer or self.junctions[net] > 1 or net in self.gates)
        ]
        wired.sort(
            key=lambda net: (self.sides.get(net, ()) == (LEFT, RIGHT), self._side(net) * order)
        )
        short = self._short_buses(placed, wired)
        lanes = [[net] for net in wired if net not in short]
        for net in sorted(short, key=short.__getitem__):
            free = (
                lane for lane in lanes if lane[-1] in short and short[lane[-1]][1] < short[net][0]
            )
            if (lane := next(free, None)) is None:
                lanes.append(lane := [])
            lane.append(net)
        clear = placed.top + 190 if self.matched else placed.bottom + 400 + self.lid * PITCH
        step = self.step * self.style.tracks
        firsts = self._tracks([lane[0] for lane in lanes], self._next(clear), step)
        return {net: firsts[lane[0]] for lane in lanes for net in lane}, short

    def _row(self, index: int, row: Row, lowest: int) -> tuple[int, int]:
        """Draw a row from a height up. Gives the foot of a ring below it, and its bar's height."""
        builder, style = self.builder, self.style
        order = -1 if index % 4 in (1, 2) and self.matched else 1
        present = {finger.gate for finger in row.fingers if finger.device}
        gates = [net for net in self.gates if net in present][::order]
        gates.sort(key=lambda net: net not in self.high)
        offsets = self._tracks(gates, -PITCH * self.gate_shield, -self.step)
        first = lowest + self.gate_shield * PITCH - min(offsets.values())
        drop = _SHIELDED_GATE_DROP if self.gate_shield else finger_row.gate_drop(row)
        placed = PlacedRow(row, first + drop)
        gate_tracks = {net: first + offset for net, offset in offsets.items()}

        tracks, short = self._junction_tracks(placed, order)
        last = max((y + (style.tracks - 1) * PITCH for y in tracks.values()), default=first)
        space = TAP_SPACE + TAP // 2 if self.ringed else wells.slim_space(self.model.thick_oxide)
        bar = max(last + self.step + self.lid * PITCH, self._next(placed.top + space))
        if index == len(self.rows) - 1:
            bar = self.top = grid.above(max(bar, last + _FINE_TO_TRACK)) * PITCH
        if self.ringed and bar - lowest + 2 * PITCH > 2 * RULES["LU.2"]:  # the bar is out of reach
            foot = placed.top + TAP_SPACE
            wells.tap_strip(builder, self.tap, (-self.ring_half, foot, self.ring_half, foot + TAP))
        # In an even number of rows the two halves take each track in turn, which evens them out.
        halves = [net for net in (*gates, *tracks) if len(self.sides.get(net, ())) == 1]
        paired = halves if len(self.rows) % 2 else ()
        all_tracks = tracks | {row.bulk: bar}
        finger_row.draw(
            builder, placed, gate_tracks, all_tracks, self.high, paired, pitch=1, style=style
        )

        for net, y in gate_tracks.items():
            self._bus(net, y)
        for net, y in all_tracks.items():
            self._bus(net, y, short.get(net), style.tracks)
        active = (-placed.half_width, placed.bottom, placed.half_width, placed.top)
        for level in range(MET4 + 1 if self.matched or style.twinned else style.bus):
            if level < MET3 or not self.lid:
                crossed = level >= style.bus and not self.matched  # by its own buses
                (builder.no_wires if crossed else builder.keep_out)[level].append(active)
        if self.gate_shield:
            walls = (-self.reach - 1, lowest // PITCH, self.reach + 1, first // PITCH)
            builder.flood_shield(range(MET4 + 1), walls)
            return lowest - 550 - TAP, bar
        return placed.bottom - 700 - TAP, bar

    def _bus(
        self, net: str, y: int, columns: tuple[int, int] | None = None, tracks: int = 1
    ) -> None:
        left, right = columns or (-self.reach, self.reach)
        if self._off_grid(y):
            self._fine_wire(y, -self.half - 10, self.half + 10)
        else:
            level, row = MET3 if net in self.high else self.style.bus, y // PITCH
            self.builder.wire(net, level, (left, row, right, row + tracks - 1))
        if not (self.style.heavy and net in self.diffused and net not in self.gates):
            (self.high_buses if net in self.high else self.buses)[net].append(y)

    def _off_grid(self, y: int) -> bool:
        return self.fine and y != self.top

    def _fine_wire(self, y: int, start: int, stop: int) -> None:
        left, right = sorted((start, stop))
        half = _FINE_WIDTH // 2
        self.builder.box(LEVELS[self.style.bus], (left, y - half, right, y + half))

    def _side(self, net: str) -> int:
        return self.sides.get(net, (0,))[0]

    def _well(self, bulk: str, floor: int, bars: Sequence[int]) -> Box:
        """The taps, their bars and the well. Gives the box round the taps and the diffusion."""
        builder, thick, half = self.builder, self.model.thick_oxide, self.half
        if self.ringed:
            outline = (-self.ring_half, floor, self.ring_half, bars[-1] + TAP // 2)
            wells.tap_ring(builder, self.tap, outline)
            for y in bars[:-1]:
                wells.tap_strip(builder, self.tap, grid.around(0, y, 2 * self.ring_half, TAP))
        else:
            taps = [wells.slim_tap(builder, self.tap, -half, half, y) for y in bars]
            outline = grid.hull([*taps, *builder.boxes["diff"]])
        wells.well(builder, self.tap, bulk, outline, thick=thick)
        for y in bars:
            along = grid.around(0, y, 2 * half - 2 * RULES["met1.5"], RULES["ct.1"])
            builder.box("mcon", *cuts("mcon", along, PITCH // 2))
            if not self.style.low:
                builder.box("met1", (-half, y - 190, half, y + 190))
                columns = range(-(most := grid.below(half - 160)), most + 1)
                builder.box("via", *(cut("via", column * PITCH, y) for column in columns))
        return outline

    def _spine_rows(self, net: str) -> range:
        """The rows that a net's spine runs through. Off the grid it must come down to be met."""
        low, high = min(self.buses[net]), max(self.buses[net])
        landed = self.fine and net in self.outer and high != self.top
        return range(0 if landed else grid.below(low), grid.above(high) + 1)

    def _spines(self) -> None:
        """Join each net's buses, and in a shielded cell lead every net out to the edge."""
        builder = self.builder
        first = grid.above(self.ring_half + 460 if self.lid else self.half + 490)
        if builder.shielding:
            first = max(first, self.reach + 1)
        column = dict.fromkeys((LEFT, RIGHT), first)
        joined = [
            net
            for net, ys in self.buses.items()
            if len(ys) > 1 or (net in self.outer and self._off_grid(ys[0]))
        ]
        for net in [*self.buses, *self.high_buses, *sorted(self.outer)]:
            if net not in self.sides:
                lighter = min(column, key=lambda side: len(self._on(side, joined)))
                self.sides[net] = (
                    lighter if not self.lid else LEFT if builder.guarded(net) else RIGHT,
                )
        for side in column:
            waiting = sorted(self._on(side, joined), key=lambda net: -len(self.sides[net]))
            while waiting:
                walled, taken = builder.guarded(waiting[0]), set[int]()
                for net in list(waiting):  # spines that don't overlap share a column
                    rows = self._spine_rows(net)
                    if not taken or not (walled or builder.guarded(net) or taken & set(rows)):
                        taken |= set(rows)
                        waiting.remove(net)
                        self._spine(net, side * (column[side] + walled), rows)
                column[side] += 1 + 2 * walled
        edge = max(*column.values(), grid.above(self.ring_half + 250))
        if self.lid:
            self._leads(edge)
        elif self.gate_shield:
            self._high_spines(edge + 1)

    def _spine(self, net: str, column: int, rows: range) -> None:
        builder, level, x = self.builder, self.style.bus - 1, column * PITCH
        builder.wire(net, level, (column, rows[0], column, rows[-1]))
        for y in self.buses[net]:
            if self._off_grid(y):
                self._fine_wire(y, 0, x + (160 if x > 0 else -160))
                builder.box(CUTS[level], cut(CUTS[level], x, y))
                builder.joined.add(net)
            else:
                builder.wire(net, level + 1, (0, y // PITCH, column, y // PITCH))
                builder.via(net, level, column, y // PITCH)
        if self.fine and net in self.outer and rows[0] == 0:
            builder.via(net, level, column, 0)

    def _on(self, side: int, nets: Sequence[str]) -> list[str]:
        return [net for net in nets if side in self.sides.get(net, ())]

    def _leads(self, edge: int) -> None:
        tracks = [y // PITCH for found in self.buses.values() for y in found]
        whole = (-edge, min(tracks) - 1, edge, max(tracks) + 1)
        self.builder.flood_shield((MET1, MET2, MET3), whole)
        for net in sorted(self.outer):
            for side in self.sides[net]:
                track = self.buses[net][0] // PITCH
                self.builder.wire(net, MET2, (0, track, side * self._edge(edge), track))

    def _edge(self, edge: int) -> int:
        return max(edge, self.builder.extent[2])

    def _high_spines(self, column: int) -> None:
        """The gate nets' met3 spines, outside all others, each with a lead through its wall."""
        self.builder.sleeved |= set(self.high)
        tracks = [y // PITCH for found in self.high_buses.values() for y in found]
        lead = min(tracks) + (len(self.high) > 1)
        taken = [side for net in self.high for side in self.sides[net][:1]]
        if len(set(taken)) < len(taken):
            taken = [LEFT, RIGHT]
        for net, side in zip(self.high, taken, strict=True):
            x = side * column
            self.builder.wire(net, MET3, (x, min(tracks), x, max(tracks)))
            for y in self.high_buses[net]:
                self.builder.wire(net, MET3, (0, y // PITCH, x, y // PITCH))
            self.builder.wire(net, MET3, (x, lead, side * self._edge(column + 1), lead))
            self.builder.flood_shield(
                (MET2, MET3, MET4), (x - 1, min(tracks) - 1, x + 1, max(tracks) + 1)
            )
