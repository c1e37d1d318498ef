"""A layout as SVG, with a group for each layer. Its unit is 1 nm, and y runs downwards."""

from collections.abc import Iterable, Mapping
from html import escape

import klayout.db as kdb

from pdk_cells.sky130.colours import CUT_STYLE, STYLES
from pdk_cells.sky130.layers import CUTS, LAYERS

#: A layer of contacts or vias is left out if it has more, as a browser would crawl.
_MOST_CUTS = 30_000
#: A colour and an opacity.
Style = tuple[str, float]


def layer_styles(cell: kdb.Cell) -> dict[str, Style]:
    """The layers of a cell that are shown, from the bottom up."""
    styles = STYLES | dict.fromkeys(("licon", *CUTS), CUT_STYLE)
    counts = {name: _region(cell, name).count() for name in styles}
    return {
        name: style
        for name, style in styles.items()
        if counts[name] and (name in STYLES or counts[name] <= _MOST_CUTS)
    }


def layout_svg(
    cell: kdb.Cell,
    marks: Mapping[str, tuple[kdb.Region, Style]] | None = None,
    overlay: str = "",
    name: str = "",
) -> str:
    """The cell with its hierarchy kept, any `marks` as more layers, and SVG to lay over it all.

    The ids of its parts begin with `name`, or else with the cell's name.
    """
    layout, box = cell.layout(), cell.bbox()
    view = box.enlarged(max(box.width(), box.height()) // 25)
    prefix, shared, groups = escape(name or cell.name), [], []
    for layer, style in layer_styles(cell).items():
        index, ids = layout.layer(*LAYERS[layer]), f"{prefix}-{layer}-"
        for below in map(layout.cell, cell.called_cells()):
            if not below.bbox(index).empty():
                shared.append(f'<g id="{ids}{below.cell_index()}">{_body(below, index, ids)}</g>')
        groups.append(_group(layer, style, _body(cell, index, ids)))
    for mark, (region, style) in (marks or {}).items():
        groups.append(_group(mark, style, _path(region)))
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="100%" height="640" '
        f'viewBox="{view.left} {-view.top} {view.width()} {view.height()}">'
        f'<defs>{"".join(shared)}</defs><g transform="scale(1 -1)">{"".join(groups)}</g>'
        f"{overlay}</svg>"
    )


def _region(cell: kdb.Cell, layer: str) -> kdb.Region:
    return kdb.Region(cell.begin_shapes_rec(cell.layout().layer(*LAYERS[layer])))


def _group(layer: str, style: Style, body: str) -> str:
    return f'<g data-layer="{layer}" fill="{style[0]}" opacity="{style[1]}">{body}</g>'


def _body(cell: kdb.Cell, index: int, ids: str) -> str:
    parts = [_path(kdb.Region(cell.shapes(index)))]
    for instance in cell.each_inst():
        if not instance.cell.bbox(index).empty():
            for at in instance.cell_inst.each_cplx_trans():
                turn = f"rotate({at.angle:g}) scale({at.mag:g} {at.mag * (-1) ** at.is_mirror():g})"
                move = f"translate({at.disp.x} {at.disp.y}) {turn}"
                parts.append(f'<use href="#{ids}{instance.cell_index}" transform="{move}"/>')
    return "".join(parts)


def _path(region: kdb.Region) -> str:
    steps = []
    for polygon in region.merged().each():
        steps.append(_outline(polygon.each_point_hull()))
        steps += [_outline(polygon.each_point_hole(i)) for i in range(polygon.holes())]
    return f'<path d="{"".join(steps)}"/>' if steps else ""


def _outline(points: Iterable[kdb.Point]) -> str:
    steps, x, y = [], None, None
    for point in points:
        if x is None or y is None:
            steps.append(f"M{point.x} {point.y}")
        elif point.x == x or point.y == y:
            steps.append(f"v{point.y - y}" if point.x == x else f"h{point.x - x}")
        else:
            steps.append(f"L{point.x} {point.y}")
        x, y = point.x, point.y
    return "".join(steps) + "z"
