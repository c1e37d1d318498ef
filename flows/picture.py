"""A picture of a layout, with its guarded nets and their shields marked."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import klayout.db as kdb

from pdk_cells.sky130.layers import CUTS, LAYERS, METALS, label_layer

#: The colour and KLayout fill pattern of each layer shown, from the bottom up.
STYLES = {
    "dnwell": (0xC9C39A, 1),
    "nwell": (0xDDD9B0, 5),
    "diff": (0x7FBF7F, 0),
    "tap": (0xA5BF7F, 0),
    "poly": (0xD99090, 0),
    "li1": (0xB0B0B0, 5),
    "met1": (0x7C9BE0, 2),
    "met2": (0xC79BD9, 9),
    "met3": (0x6FBDBD, 5),
    "capm": (0xB39B6B, 3),
    "met4": (0x8C96A8, 9),
    "met5": (0x777777, 3),
}
MARKS = {"shield": (0xFFB000, 2), "guarded net": (0xD00000, 0), "leak": (0x000000, 1)}
#: How far from a guarded wire its guard's metal counts as its shield, µm.
_REACH_UM = 1.5


def draw_picture(
    gds: Path,
    png: Path,
    guards: Mapping[str, str | None] | None = None,
    leaks_um: Iterable[Sequence[float]] = (),
    pixels: int = 1600,
) -> None:
    """Render the top cell. `guards` gives each guarded net's guard, if one is drawn."""
    import klayout.lay as lay

    view = lay.LayoutView()
    view.load_layout(str(gds))
    layout, cell = view.active_cellview().layout(), view.active_cellview().cell
    marks = dict(zip(MARKS, _guard_shapes(layout, cell, guards or {}), strict=False))
    box = cell.dbbox().enlarged(2, 2)
    ring = kdb.DBox(max(box.width(), box.height()) / 50)
    circles = (kdb.DPolygon.ellipse(ring.moved(x, y), 32) for x, y, *_ in leaks_um)
    marks["leak"] = kdb.Region([circle.to_itype(layout.dbu) for circle in circles])
    layers = dict(LAYERS)
    for datatype, (name, region) in enumerate(marks.items()):
        layers[name] = (1000, datatype)
        cell.shapes(layout.layer(*layers[name])).insert(region)
    view.max_hier()
    view.clear_layers()
    view.set_config("background-color", "#ffffff")
    view.set_config("grid-visible", "false")
    for name, (colour, pattern) in (STYLES | MARKS).items():
        node = lay.LayerPropertiesNode()
        node.source = "{}/{}@1".format(*layers[name])
        node.fill_color = node.frame_color = colour
        node.dither_pattern, node.width = pattern, 3 if name == "leak" else 1
        view.insert_layer(view.end_layers(), node)
    scale = pixels / max(box.width(), box.height())
    size = (max(round(side * scale), 1) for side in (box.width(), box.height()))
    view.save_image_with_options(str(png), *size, 0, 2, 0, box, False)


def _guard_shapes(
    layout: kdb.Layout, cell: kdb.Cell, guards: Mapping[str, str | None]
) -> tuple[kdb.Region, kdb.Region]:
    """The shields, and the wires inside them."""
    shields, wires = kdb.Region(), kdb.Region()
    if not guards:
        return shields, wires

    def flat(name: str) -> kdb.Region:
        region = kdb.Region()
        region.insert(cell.begin_shapes_rec(layout.layer(*LAYERS[name])))
        return region

    nets = kdb.LayoutToNetlist(cell.name, layout.dbu)
    metals = [flat(name) for name in METALS]
    plates = {"via3": flat("capm"), "via4": flat("cap2m")}
    cuts = [flat(name) - plates.get(name, kdb.Region()) for name in CUTS]
    for name, region in zip((*METALS, *CUTS), (*metals, *cuts), strict=True):
        nets.register(region, name)
        nets.connect(region)
    for below, cut, above in zip(metals, cuts, metals[1:], strict=False):
        nets.connect(below, cut)
        nets.connect(cut, above)
    nets.extract_netlist()

    def shapes(name: str | None) -> kdb.Region:
        found = kdb.Region()
        for layer, metal in zip(METALS, metals, strict=True):
            for label in cell.shapes(layout.layer(*label_layer(layer))).each(kdb.Shapes.STexts):
                if label.text_string == name and (
                    net := nets.probe_net(metal, label.text_pos.to_p())
                ):
                    for region in metals:
                        found += nets.shapes_of_net(net, region, True)
        return found.merged()

    for net, guard in guards.items():
        own = shapes(net)
        wires += own
        shields += shapes(guard) & own.sized(round(_REACH_UM / layout.dbu))
    return shields, wires
