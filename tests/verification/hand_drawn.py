"""Small layouts as people draw them: lists of layers with their shapes, in micrometres."""

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS, label_layer, pin_layer


def box(layers, *edges):
    return [(LAYERS[layer], kdb.DBox(*edges)) for layer in layers.split()]


def square(layers, x, y, side):
    return box(layers, x - side / 2, y - side / 2, x + side / 2, y + side / 2)


def pin(name, x, y, metal="li1"):
    shape = kdb.DBox(0.1).moved(x, y)
    return [(pin_layer(metal), shape), (label_layer(metal), kdb.DText(name, x, y))] if name else []


def contact(name, x, y):
    return square("licon", x, y, 0.17) + square("li1", x, y, 0.34) + pin(name, x, y)


def tap(name, x, y, implant="psdm"):
    return square("tap", x, y, 0.5) + square(implant, x, y, 0.8) + contact(name, x, y)


def nmos(d, g, s, x=0):
    """1 µm wide and 0.5 long, with its drain's contact at (x + 1.4, 0.5)."""
    shapes = box("diff", x, 0, x + 1.7, 1) + box("nsdm", x - 0.13, -0.13, x + 1.83, 1.13)
    shapes += box("poly", x + 0.6, -0.2, x + 1.1, 1.6) + square("poly npc", x + 0.85, 1.6, 0.4)
    return shapes + contact(d, x + 1.4, 0.5) + contact(g, x + 0.85, 1.6) + contact(s, x + 0.3, 0.5)


def resistor(points, marker=None, implant="rpm"):
    """A precision resistor 0.69 µm wide along some points, from the pin a to the pin z."""
    spine = [kdb.DPoint(*point) for point in points]
    marked = kdb.DPath([kdb.DPoint(*point) for point in marker or points], 0.69)
    poly = kdb.DPath(spine, 0.69, 2.08, 2.08)
    shapes = [(LAYERS["poly"], poly.polygon()), (LAYERS["poly.res"], marked.polygon())]
    shapes += [(LAYERS[name], poly.bbox().enlarged(0.3)) for name in (implant, "psdm", "npc")]
    for name, end, before in (("a", spine[0], spine[1]), ("z", spine[-1], spine[-2])):
        x, y = end.x + (1 if end.x > before.x else -1), end.y
        shapes += box("licon", x - 1, y - 0.095, x + 1, y + 0.095) + pin(name, x, y)
        shapes += box("li1", x - 1.08, y - 0.175, x + 1.08, y + 0.175)
    return shapes + tap("b", 0, -3)


def mim(side, x=0, y=0):
    """One plate, with its top on a square of met4."""
    middle = x + side / 2, y + side / 2
    plates = square("capm", *middle, side) + square("met3", *middle, side + 0.4)
    return plates + square("via3", *middle, 0.2) + square("met4", *middle, 0.5)


def written(folder, shapes, dbu=0.001, nested=()):
    """The cell `t` in t.gds. `nested` is drawn two cells down."""
    layout = kdb.Layout()
    layout.dbu = dbu
    top, middle, unit = (layout.create_cell(name) for name in ("t", "middle", "unit"))
    for cell, drawn in ((top, shapes), (unit, nested)):
        for layer, shape in drawn:
            cell.shapes(layout.layer(*layer)).insert(shape)
    for parent, child in ((middle, unit), (top, middle)) if nested else ():
        parent.insert(kdb.CellInstArray(child.cell_index(), kdb.Trans()))
    top.write(str(folder / "t.gds"))
    return folder / "t.gds"


def schematic(folder, pins, *lines):
    """The subcircuit `t` in t.spice, where `@` stands for the foundry's prefix."""
    text = "\n".join([f".subckt t {pins}", *lines, ".ends", ""])
    (folder / "t.spice").write_text(text.replace("@", "sky130_fd_pr__"))
    return folder / "t.spice"
