"""A picture of any SKY130 layout, with a scale bar, pin names, and its guards and leaks marked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import klayout.db as kdb
from PIL import Image, PngImagePlugin

from flows.report.margins import Margins, Place
from flows.runs.overwrite import PICTURE_MARK, sha256
from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import unknown
from pdk_cells.sky130.colours import CUT_STYLE, STYLES
from pdk_cells.sky130.layers import CUTS, LAYERS, METALS, label_layer, pin_layer
from verification.gds.reading import read_layout, shapes_on

MARKS = {"shield": ("#ffab00", 0.72), "guarded net": ("#d40000", 0.95)}
_OTHER = ("#666666", 0.3)
#: How far from a guarded wire its guard's metal counts as its shield, µm.
_REACH_UM = 1.5
#: Contacts and vias are shown once a micrometre takes this many pixels.
_CUTS_FROM = 18
_MOST_PINS = 240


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
    page = Margins(_painted(cell, box, scale, paints), box, scale, pin_places(cell, box))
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
    """The top cell's labels on pin shapes or, if it has none, all its labels.

    A name is given once, but for once on each of its bond pads.
    """
    pads = kdb.Region(shapes_on(cell, LAYERS["pad"]))
    labels: dict[bool, dict[tuple[str, Place | None], Place]] = {True: {}, False: {}}
    for name in METALS:
        pins = kdb.Region(cell.shapes(cell.layout().layer(*pin_layer(name))))
        for shape in cell.shapes(cell.layout().layer(*label_layer(name))).each(kdb.Shapes.STexts):
            spot = kdb.Region(kdb.Box(2).moved(shape.text_pos))
            if box.contains(at := shape.text_dpos.to_p()):
                key = shape.text_string[:24], None if (pads & spot).is_empty() else (at.x, at.y)
                labels[not (pins & spot).is_empty()][key] = (at.x, at.y)
    found = labels[True] or labels[False]
    return sorted((name, place) for (name, _), place in found.items())[:_MOST_PINS]
