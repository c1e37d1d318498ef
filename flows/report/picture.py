"""A picture of any SKY130 layout, with a scale bar, pin names, and its guards and leaks marked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import klayout.db as kdb
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from flows.runs.overwrite import PICTURE_MARK, sha256
from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import unknown
from pdk_cells.sky130.colours import CUT_STYLE, STYLES
from pdk_cells.sky130.layers import CUTS, LAYERS, METALS, label_layer, pin_layer
from verification.gds.reading import read_layout, shapes_on

MARKS = {"shield": ("#ffab00", 0.72), "guarded net": ("#d40000", 0.95)}
_OTHER, _INK = ("#666666", 0.3), "#1c2128"
#: How far from a guarded wire its guard's metal counts as its shield, µm.
_REACH_UM = 1.5
#: Contacts and vias are shown once a micrometre takes this many pixels.
_CUTS_FROM = 18
_MOST_AT_AN_END = 6
_MOST_PINS = 60
Place = tuple[float, float]


def draw_picture(
    gds: str | Path,
    png: str | Path,
    guards: Mapping[str, str | None] | None = None,
    leaks_um: Iterable[Sequence[float]] = (),
    pixels: int = 1600,
    *,
    top: str | None = None,
    layers: Sequence[str] = (),
    window_um: Sequence[float] | None = None,
) -> Path:
    """Render any SKY130 layout to a PNG file.

    Args:
        gds: The layout.
        png: The file to write.
        guards: Each net to highlight, and its guard if it has one.
        leaks_um: Places (x, y) to circle and number, in µm.
        pixels: The length of the picture's longer side.
        top: The cell to show, if the file has several top cells.
        layers: SkyWater's names of the layers to show; the usual ones if there are none.
        window_um: The part to show, as left, bottom, right and top in µm; all of it if not given.
    """
    if wrong := [name for name in layers if name not in LAYERS]:
        raise unknown("layer", wrong[0], LAYERS)
    if not 100 <= pixels <= 8000:
        raise InputError(f"pixels = {pixels}: must be 100 to 8000")
    layout, cell = read_layout(gds, top)
    box = _window(window_um) if window_um else cell.dbbox()
    scale = pixels / max(box.width(), box.height(), 0.001)
    shown = [*STYLES, *(("licon", *CUTS) if scale >= _CUTS_FROM else ())]
    if layers:
        shown = [name for name in dict.fromkeys((*STYLES, *layers)) if name in layers]
    paints = {
        LAYERS[name]: STYLES.get(name, CUT_STYLE if name in ("licon", *CUTS) else _OTHER)
        for name in shown
        if not shapes_on(cell, LAYERS[name]).at_end()
    }
    marks = guard_shapes(gds, top, guards) if guards else ()
    for datatype, (style, region) in enumerate(zip(MARKS.values(), marks, strict=False)):
        cell.shapes(layout.layer(1000, datatype)).insert(region)
        paints[1000, datatype] = style
    page = _Page(_painted(cell, box, scale, paints), box, scale, pin_places(cell, box))
    circles: dict[Place, list[str]] = {}
    for number, (x, y, *_) in enumerate(leaks_um, 1):
        near = (spot for spot in circles if math.dist(spot, (x, y)) * scale < page.em)
        circles.setdefault(next(near, (x, y)), []).append(str(number))
    for spot, numbers in circles.items():
        page.circle(spot, ",".join(numbers))
    mark = PngImagePlugin.PngInfo()
    for key, text in PICTURE_MARK.items():
        mark.add_text(key, text)
    try:
        page.image.save(png, "PNG", compress_level=3, pnginfo=mark)
    except OSError as error:
        raise InputError(f"can't write {png}: {error.strerror}") from None
    return Path(png)


def _window(edges: Sequence[float]) -> kdb.DBox:
    left, bottom, right, top = edges
    if not (left + 0.01 <= right and bottom + 0.01 <= top and max(map(abs, edges)) < 1e6):
        raise InputError("the window is left, bottom, right, top in µm, and must have an area")
    return kdb.DBox(left, bottom, right, top)


def _painted(
    cell: kdb.Cell, box: kdb.DBox, scale: float, paints: Mapping[tuple[int, int], tuple[str, float]]
) -> Image.Image:
    """The layers laid over each other as tinted glass. KLayout gives each one's coverage."""
    import klayout.lay as lay

    view = lay.LayoutView()
    view.show_layout(cell.layout().dup(), False)
    view.active_cellview().cell_name = cell.name
    view.max_hier()
    for key, value in (("background-color", "#000000"), ("grid-visible", "false")):
        view.set_config(key, value)
    view.set_config("text-visible", "false")
    width, height = (max(round(side * scale), 1) for side in (box.width(), box.height()))
    image = Image.new("RGB", (width, height), "#fbfaf6")
    for layer, (colour, opacity) in paints.items():
        view.clear_layers()
        node = lay.LayerPropertiesNode()
        node.source = "{}/{}@1".format(*layer)
        grey = round(255 * opacity)
        node.fill_color, node.frame_color = grey * 0x010101, min(grey + 35, 255) * 0x010101
        node.dither_pattern, node.width = 0, 1
        view.insert_layer(view.end_layers(), node)
        data = view.get_pixels_with_options(width, height, 1, 1, 0, box).to_bytes()
        cover = Image.frombytes("RGBA", image.size, data[-4 * width * height :]).getchannel(0)
        image.paste(colour, mask=cover)
    return image


def guard_shapes(
    gds: str | Path, top: str | None, guards: Mapping[str, str | None]
) -> tuple[kdb.Region, kdb.Region]:
    """The shields, and the wires inside them. A net that the layout lacks is not marked."""
    return _guard_shapes(Path(gds), sha256(Path(gds)), top, tuple(guards.items()))


@lru_cache(maxsize=1)  # a report asks twice, for its picture and for its viewer
def _guard_shapes(
    gds: Path, _content: str, top: str | None, guards: tuple[tuple[str, str | None], ...]
) -> tuple[kdb.Region, kdb.Region]:
    from verification.extract import extract_layout

    found = extract_layout(gds, top, flat=True)

    def shapes(name: str | None) -> kdb.Region:
        region = kdb.Region()
        for net in {label.net for label in found.labels if label.text == name and label.net}:
            for layer in METALS:
                for polygon in found.shapes(net, layer).each():
                    region.insert(polygon)
        return region.merged()

    shields, wires = kdb.Region(), kdb.Region()
    for net, guard in guards:
        own = shapes(net)
        wires += own
        shields += shapes(guard) & own.sized(round(_REACH_UM * 1000))
    return shields.merged(), wires


def pin_places(cell: kdb.Cell, box: kdb.DBox) -> list[tuple[str, Place]]:
    """The top cell's labels on pin shapes or, if it has none, all its labels. One for each name."""
    labels: dict[bool, dict[str, Place]] = {True: {}, False: {}}
    for name in METALS:
        pads = kdb.Region(cell.shapes(cell.layout().layer(*pin_layer(name))))
        for shape in cell.shapes(cell.layout().layer(*label_layer(name))).each(kdb.Shapes.STexts):
            spot = kdb.Region(kdb.Box(2).moved(shape.text_pos))
            if box.contains(at := shape.text_dpos.to_p()):
                labels[not (pads & spot).is_empty()][shape.text_string[:24]] = (at.x, at.y)
    return sorted((labels[True] or labels[False]).items())[:_MOST_PINS]


class _Page:
    """The picture on white margins that hold the pins' names and the scale bar."""

    def __init__(
        self, picture: Image.Image, box: kdb.DBox, scale: float, pins: Sequence[tuple[str, Place]]
    ) -> None:
        self.box, self.scale = box, scale
        self.em = em = max(11, max(picture.size) // 60)
        self.font = font = _font(em)
        inner, edge = box.enlarged(-0.1 * box.width(), 0), 1.0 + 0.01 * box.height()
        central = [pin for pin in pins if inner.left < pin[1][0] < inner.right]
        ends = [
            [pin for pin in central if abs(pin[1][1] - y) < edge] for y in (box.top, box.bottom)
        ]
        ends = [end if len(end) <= _MOST_AT_AN_END else [] for end in ends]
        pins = [pin for pin in pins if pin not in (*ends[0], *ends[1])]
        above, below = (round(1.5 * em) if end else 0 for end in ends)
        sides = [[pin for pin in pins if (pin[1][0] > box.center().x) == right] for right in (0, 1)]
        left, right = (
            round(max((font.getlength(name) + 2 * em for name, _ in side), default=0)) + em // 2
            for side in sides
        )
        self.origin = (left, em + above)
        tall = (
            max(picture.height, *(round(1.25 * em * len(side)) for side in sides)) + above + below
        )
        size = (max(left + picture.width + right, left + 22 * em), tall + 4 * em)
        self.image = Image.new("RGB", size, "white")
        self.image.paste(picture, self.origin)
        self.pen = ImageDraw.Draw(self.image)
        self._names_along(ends[0], above, "mb")
        self._names_along(ends[1], 2 * em + above + picture.height, "mt")
        self._names(sides[0], left - em, "rm", tall + em)
        self._names(sides[1], left + picture.width + em, "lm", tall + em)
        self._scale_bar(left, tall + round(2.6 * em), picture.width)

    def at(self, place: Place) -> Place:
        x, y = (place[0] - self.box.left) * self.scale, (self.box.top - place[1]) * self.scale
        return self.origin[0] + x, self.origin[1] + y

    def _names(self, pins: Sequence[tuple[str, Place]], x: int, anchor: str, floor: int) -> None:
        step, y = 1.25 * self.em, -math.inf
        for count, (name, place) in enumerate(sorted(pins, key=lambda pin: -pin[1][1])):
            spot = self.at(place)
            y = min(max(spot[1], y + step), floor - step * (len(pins) - count - 1))
            self.pen.line([spot, (x, y)], _INK, max(self.em // 16, 1))
            self.pen.ellipse(_around(spot, self.em / 7), _INK)
            gap = self.em / 4 * (1 if anchor == "lm" else -1)
            self.pen.text((x + gap, y), name, _INK, self.font, anchor)

    def _names_along(self, pins: Sequence[tuple[str, Place]], y: int, anchor: str) -> None:
        """Name the pins on the top or the bottom edge, spread about their middle."""
        step = max((self.font.getlength(name) for name, _ in pins), default=0) + self.em
        for count, (name, place) in enumerate(sorted(pins, key=lambda pin: pin[1][0])):
            middle = sum(self.at(spot)[0] for _, spot in pins) / len(pins)
            x, spot = middle + (count - (len(pins) - 1) / 2) * step, self.at(place)
            self.pen.line([spot, (x, y)], _INK, max(self.em // 16, 1))
            self.pen.ellipse(_around(spot, self.em / 7), _INK)
            self.pen.text((x, y), name, _INK, self.font, anchor)

    def _scale_bar(self, x: int, y: int, width: int) -> None:
        most = max(width / 4, 3 * self.em) / self.scale
        decade = 10 ** math.floor(math.log10(most))
        microns = max(decade * step for step in (1, 2, 5) if decade * step <= most * 1.0001)
        end = x + microns * self.scale
        self.pen.rectangle((x, y - self.em / 8, end, y + self.em / 8), _INK)
        self.pen.text((end + self.em / 2, y), f"{microns:g} µm", _INK, self.font, "lm")
        size = f"{self.box.width():.4g} × {self.box.height():.4g} µm"
        self.pen.text((max(x + width, x + 21 * self.em), y), size, "#57606a", self.font, "rm")

    def circle(self, place: Place, text: str) -> None:
        if self.box.contains(*place):
            x, y = self.at(place)
            for colour, grown, width in (("white", 2, self.em // 8 + 4), (_INK, 0, self.em // 8)):
                self.pen.ellipse(_around((x, y), 0.6 * self.em + grown), None, colour, width)
            corner = (x + 0.6 * self.em, y - 0.5 * self.em)
            self.pen.text(corner, text, _INK, self.font, "ls", stroke_width=3, stroke_fill="white")


def _around(spot: Place, radius: float) -> tuple[float, float, float, float]:
    return spot[0] - radius, spot[1] - radius, spot[0] + radius, spot[1] + radius


def _font(size: int) -> ImageFont.FreeTypeFont:
    """Matplotlib's own font, found without the cost of importing it."""
    spec = find_spec("matplotlib")
    home = Path(spec.origin if spec and spec.origin else "").parent
    return ImageFont.truetype(home / "mpl-data/fonts/ttf/DejaVuSans.ttf", size)
