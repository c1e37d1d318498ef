"""One row of fingers: diffusion, gates and implants, and the straps from each to its bus."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from pdk_cells.drawing.cell_builder import THICK_OXIDE, CellBuilder
from pdk_cells.drawing.wells import IMPLANT
from pdk_cells.geometry import grid
from pdk_cells.geometry.cell_style import ALONE, CellStyle
from pdk_cells.geometry.contacts import cut, cuts
from pdk_cells.geometry.grid import PITCH
from pdk_cells.parts.fingers import STRIP_GAP, Finger, Row, on_field
from pdk_cells.sky130.devices import FETS
from pdk_cells.sky130.layers import CUTS
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.traits import Polarity

#: Half the width of a met1 strap, and how far it runs past the centre of its via, nm.
_STRAP = RULES["via.1a"] // 2 + RULES["via.4a"]
_STRAP_END = RULES["via.1a"] // 2 + RULES["via.5a"]
#: From the diffusion down to the centre of a gate contact, nm.
_HEAD = 335
_MARKER = 100
_LICON = RULES["licon.1"] // 2
#: Along a junction, contacts lie this far apart, nm. Any closer, they would add more to the gate's
#: capacitance than they take from the resistance at an amplifier's currents.
_CONTACT_PITCH = 700


def nanometres(micrometres: float) -> int:
    """A length in whole nanometres."""
    return round(micrometres * 1000)


@dataclass(frozen=True)
class PlacedRow:
    """A row centred on x = 0, with its diffusion's lower edge at `bottom`. All in nanometres."""

    row: Row
    bottom: int

    @property
    def top(self) -> int:
        """The diffusion's upper edge."""
        return self.bottom + nanometres(self.row.width)

    @cached_property
    def strips(self) -> list[tuple[int, int, list[tuple[int, int, Finger]]]]:
        """Each strip's left and right edge, with the left and right edge of each of its gates."""
        junction, gap = nanometres(self.row.junction), nanometres(STRIP_GAP)
        lengths = [sum(nanometres(f.length) + junction for f in s) for s in self.row.strips]
        total = sum(lengths) + len(lengths) * (junction + gap) - gap
        x, found = -(total // 10 * 5), []
        for strip in self.row.strips:
            left, gates = x, []
            for finger in strip:
                x += junction + nanometres(finger.length)
                gates.append((x - nanometres(finger.length), x, finger))
            found.append((left, x + junction, gates))
            x += junction + gap
        return found

    @property
    def half_width(self) -> int:
        """From the centre to the diffusion's farther end."""
        return self.strips[-1][1]

    @property
    def junctions(self) -> list[tuple[int, str]]:
        """The centre and the net of each source or drain."""
        half, found = nanometres(self.row.junction) // 2, []
        for left, _, gates in self.strips:
            found.append((left + half, gates[0][2].left))
            found += [(right + half, finger.right) for _, right, finger in gates]
        return found


def draw(
    builder: CellBuilder,
    placed: PlacedRow,
    gate_tracks: Mapping[str, int],
    junction_tracks: Mapping[str, int],
    high: Collection[str],
    paired: Collection[str] = (),
    *,
    pitch: int = PITCH,
    style: CellStyle = ALONE,
) -> None:
    """Draw a row, strapped to the style's buses, or to met3 for the gate nets in `high`.

    A junction whose net has no track lies inside a stack and gets no contact. The straps of the
    `paired` nets all run as far as the longest, so that each has the same capacitance. Tracks
    count in steps of `pitch` nanometres.
    """
    foot = min((track for net, track in gate_tracks.items() if net in paired), default=0)
    head = max((track for net, track in junction_tracks.items() if net in paired), default=0)
    active = (placed.strips[0][0], placed.bottom, placed.half_width, placed.top)
    implant(builder, placed.row.model, active, active)
    heads, diffused = [], []
    for strip, (left, right, gates) in zip(placed.row.strips, placed.strips, strict=True):
        if not on_field(strip):
            builder.box("diff", (left, placed.bottom, right, placed.top))
            diffused.append(range(left, right))
        for start, stop, finger in gates:
            heads.append(gate(builder, placed, start, stop))
            if finger.device:
                track = gate_tracks[finger.gate]
                end = foot if finger.gate in paired else track
                _gate_strap(
                    builder, heads[-1], track * pitch, end * pitch, finger.gate in high, style
                )
        _tie_dummies(builder, placed, left, right, gates)
    builder.box("npc", grid.grown(grid.hull(heads), RULES["licon.15"]))
    for x, net in placed.junctions:
        if net in junction_tracks:
            # The bulk's bar is on met1 and on its tap, so a strap runs straight into it.
            lanes = range(0 if net == placed.row.bulk else style.tracks)
            end = (head if net in paired else junction_tracks[net]) * pitch
            end += max(lanes, default=0) * PITCH
            _junction(builder, placed, x, end, style, any(x in strip for strip in diffused))
            layer, y = CUTS[style.bus - 1], junction_tracks[net] * pitch
            builder.box(layer, *(cut(layer, x, y + lane * PITCH) for lane in lanes))


def implant(builder: CellBuilder, name: str, active: grid.Box, gates: grid.Box) -> None:
    """The implants and markers of a model over its diffusion, and over the box round its gates."""
    model = FETS[name]
    builder.box(f"{model.polarity}sdm", grid.grown(active, IMPLANT))
    if model.threshold_implant:
        builder.box(model.threshold_implant, grid.grown(gates, RULES["lvtn.4b"]))
    if model.marker:
        builder.box(model.marker, grid.grown(gates, _MARKER))
    if model.thick_oxide and model.polarity is Polarity.N:
        builder.box("hvntm", grid.grown(active, THICK_OXIDE))


def gate_drop(row: Row) -> int:
    """The least distance from the nearest gate bus up to the diffusion, nm."""
    return 280 if min(finger.length for finger in row.fingers) >= 0.5 else _HEAD


def gate(builder: CellBuilder, placed: PlacedRow, start: int, stop: int) -> grid.Box:
    """The poly of one finger between two edges, and its contact, which it gives."""
    x, y, cap = (start + stop) // 10 * 5, placed.bottom - _HEAD, RULES["poly.8"]
    head = grid.around(x, y, 2 * (_LICON + RULES["licon.8"]), 2 * (_LICON + RULES["licon.8a"]))
    builder.box("poly", head, (start, placed.bottom - cap, stop, placed.top + cap))
    builder.box("poly", (max(start, head[0]), y, min(stop, head[2]), placed.bottom))
    builder.box("licon", cut("licon", x, y))
    builder.box("li1", grid.around(x, y, 2 * (_LICON + RULES["li.5"]), 2 * _LICON))
    return cut("licon", x, y)


def _gate_strap(
    builder: CellBuilder, contact: grid.Box, bus: int, end: int, high: bool, style: CellStyle
) -> None:
    x, y = contact[0] + _LICON, contact[1] + _LICON
    if style.low:
        builder.box("li1", grid.hull([contact, cut("mcon", x, bus), cut("mcon", x, end)]))
        builder.box("mcon", cut("mcon", x, bus))
        return
    foot, head = min(end - _STRAP_END, y - _STRAP_END), max(y, bus) + _STRAP_END
    builder.box("mcon", cut("mcon", x, y))
    builder.box("met1", (x - _STRAP, foot, x + _STRAP, head))
    builder.box("via", cut("via", x, bus))
    if high:
        builder.box("met2", grid.around(x, bus, 280, 370))
        builder.box("via2", cut("via2", x, bus))


def _tie_dummies(
    builder: CellBuilder,
    placed: PlacedRow,
    left: int,
    right: int,
    gates: list[tuple[int, int, Finger]],
) -> None:
    """Join the dummy gates at each end of a strip to the outermost junction, which is the bulk."""
    dummies = [(start + stop) // 10 * 5 for start, stop, finger in gates if not finger.device]
    half, y = nanometres(placed.row.junction) // 2, placed.bottom - _HEAD
    if dummies:
        inner = len(dummies) // 2
        for end, gate in ((left + half, dummies[inner - 1]), (right - half, dummies[inner])):
            builder.box(
                "li1", (min(end, gate) - _LICON, y - _LICON, max(end, gate) + _LICON, y + _LICON)
            )
            builder.box("li1", (end - _LICON, y, end + _LICON, placed.bottom))


def contact(
    builder: CellBuilder, placed: PlacedRow, x: int, end: int, diffused: bool = True
) -> grid.Box:
    """Li1 up to `end` at least, with its contacts if there is diffusion. Gives their box."""
    bottom, top = placed.bottom, placed.top
    contacted = (x - _LICON, bottom + RULES["li.5"], x + _LICON, top - RULES["li.5"])
    builder.box("li1", (x - _LICON, bottom, x + _LICON, max(top, end + _LICON)))
    if diffused:
        builder.box("licon", *cuts("licon", contacted, _CONTACT_PITCH))
    return contacted


def _junction(
    builder: CellBuilder, placed: PlacedRow, x: int, end: int, style: CellStyle, diffused: bool
) -> None:
    contacted = contact(builder, placed, x, end if style.low else placed.bottom, diffused)
    if not style.low:
        builder.box("mcon", *cuts("mcon", contacted, _CONTACT_PITCH))
        builder.box(
            "met1", (x - _STRAP, placed.bottom, x + _STRAP, max(placed.top, end + _STRAP_END))
        )
