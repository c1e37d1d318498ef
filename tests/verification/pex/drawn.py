"""Small layouts for the extraction tests, in µm."""

import klayout.db as kdb

from pdk_cells.sky130.layers import LAYERS, label_layer, pin_layer

FF = 1e-15


class Drawn:
    def __init__(self, name="top", layout=None):
        self.layout = layout or kdb.Layout()
        self.cell = self.layout.create_cell(name)

    def box(self, layer, *corners):
        self.cell.shapes(self.layout.layer(*LAYERS[layer])).insert(kdb.DBox(*corners))
        return self

    def pin(self, name, layer, x, y):
        self.cell.shapes(self.layout.layer(*label_layer(layer))).insert(kdb.DText(name, x, y))
        shape = kdb.DBox(x - 0.05, y - 0.05, x + 0.05, y + 0.05)
        self.cell.shapes(self.layout.layer(*pin_layer(layer))).insert(shape)
        return self

    def wire(self, name, layer, *corners):
        """A box with a pin at its left end."""
        x, y = corners[0] + 0.1, (corners[1] + corners[3]) / 2
        return self.box(layer, *corners).pin(name, layer, x, y)

    def cut(self, layer, x, y):
        half = {"via": 0.075, "via2": 0.1, "via3": 0.1}.get(layer, 0.085)
        return self.box(layer, x - half, y - half, x + half, y + half)

    def write(self, folder):
        path = folder / f"{self.cell.name}.gds"
        self.layout.write(str(path))
        return path


def coax(lid=((0, 20),), lid_tied=True):
    """`sig` on met2 in a shield `sh`, whose lid covers some spans of x. `agg` runs above it."""
    drawn = Drawn().wire("sig", "met2", 1, -0.25, 19, 0.25).wire("sh", "met1", 0, -1.25, 20, 1.25)
    for y in (-1, 1):
        drawn.box("met2", 0, y - 0.25, 20, y + 0.25).cut("via", 1, y)
    for x0, x1 in lid:
        drawn.box("met3", x0, -1.25, x1, 1.25)
        if lid_tied:
            drawn.cut("via2", x0 + 1, 1)
    return drawn.wire("agg", "met4", 0, -1, 20, 1)


def reference_wire(name):
    """`SIG`, 0.5 by 100 µm on met2, with as much of the shield `SH` as the name says."""
    drawn = Drawn(name).wire("SIG", "met2", 0, -0.25, 100, 0.25)
    if name == "wire_pair":
        drawn.wire("SH", "met2", 0, 0.75, 100, 1.25)
    elif name != "wire_bare":
        drawn.wire("SH", "met1", -1, -1.25, 101, 1.25)
    for y in (-1, 1) if name in ("wire_trough", "wire_trough_aggr", "wire_coax") else ():
        drawn.box("met2", -1, y - 0.25, 101, y + 0.25)
        for x in range(101):
            drawn.cut("via", x, y)
            if name == "wire_coax":
                drawn.cut("via2", x, y)
    if name == "wire_coax":
        drawn.box("met3", -1, -1.25, 101, 1.25)
    return drawn.wire("AGG", "met3", -1, 1.75, 101, 3.75) if name == "wire_trough_aggr" else drawn
