"""The abstract of a finished GDS, as LEF: its outline, its pins and what may not be routed over."""

from collections import defaultdict
from collections.abc import Mapping

import klayout.db as kdb

from pdk_cells.parts.netlist import plain_name
from pdk_cells.sky130.layers import LAYERS, METALS, label_layer, pin_layer

#: Obstructions stay this far from a pin, so that a wire may meet it, nm.
_ACCESS = dict.fromkeys(METALS, 300) | {"met5": 1600}
#: LEF's direction and use, by the kind of pin.
_KINDS = {
    "input": ("INPUT", "SIGNAL"),
    "output": ("OUTPUT", "SIGNAL"),
    "inout": ("INOUT", "SIGNAL"),
    "power": ("INOUT", "POWER"),
    "ground": ("INOUT", "GROUND"),
}


def lef_text(cell: kdb.Cell, pins: Mapping[str, str]) -> str:
    """The LEF of a cell whose corner is on the origin. `pins` gives each pin's kind."""
    ports, outline, macro = _ports(cell), cell.bbox(), plain_name(cell.name)
    lines = ["VERSION 5.7 ;", 'BUSBITCHARS "[]" ;', 'DIVIDERCHAR "/" ;', f"MACRO {macro}"]
    lines += ["  CLASS BLOCK ;", f"  FOREIGN {macro} ;", "  ORIGIN 0.000 0.000 ;"]
    lines += [f"  SIZE {outline.right / 1000:.3f} BY {outline.top / 1000:.3f} ;"]
    taken: dict[str, kdb.Region] = defaultdict(kdb.Region)
    for name, kind in pins.items():
        direction, use = _KINDS[kind]
        lines += [f"  PIN {plain_name(name)}", f"    DIRECTION {direction} ;", f"    USE {use} ;"]
        for metal, box in ports[name]:
            lines += ["    PORT", f"      LAYER {metal} ;", f"        {_rect(box)}", "    END"]
            taken[metal].insert(box)
        lines.append(f"  END {plain_name(name)}")
    lines.append("  OBS")
    for metal in METALS:
        closed = _closed(cell, cell.layout().layer(*LAYERS[metal]))
        closed -= taken[metal].sized(_ACCESS[metal])
        pieces = closed.decompose_trapezoids_to_region(kdb.Polygon.TD_htrapezoids)
        if boxes := sorted(piece.bbox() for piece in pieces.each()):
            lines += [f"    LAYER {metal} ;", *(f"      {_rect(box)}" for box in boxes)]
    return "\n".join([*lines, "  END", f"END {macro}", "END LIBRARY", ""])


def _rect(box: kdb.Box) -> str:
    sides = (box.left, box.bottom, box.right, box.top)
    return f"RECT {' '.join(f'{side / 1000:.3f}' for side in sides)} ;"


def _ports(cell: kdb.Cell) -> dict[str, list[tuple[str, kdb.Box]]]:
    """The pin shapes under each of the cell's own labels."""
    layout = cell.layout()
    found: dict[str, list] = defaultdict(list)
    for metal in METALS:
        for shape in cell.each_shape(layout.layer(*label_layer(metal))):
            under = cell.each_touching_shape(layout.layer(*pin_layer(metal)), shape.bbox())
            found[shape.text_string] += [(metal, pin.bbox()) for pin in under]
    return {name: sorted(ports) for name, ports in found.items()}


def _closed(cell: kdb.Cell, layer: int) -> kdb.Region:
    """Where a layer may not be routed: anywhere over an amplifier, and on an array's buses."""
    boundary = cell.layout().layer(*LAYERS["boundary"])
    if cell.bbox(layer).empty():
        return kdb.Region()
    if all(instance.cell.shapes(boundary).is_empty() for instance in cell.each_inst()):
        return kdb.Region(cell.bbox())
    closed = kdb.Region()
    for instance in cell.each_inst():
        part = instance.cell
        shapes = kdb.Region(part.shapes(boundary)) + kdb.Region(part.begin_shapes_rec(layer))
        for place in instance.cell_inst.each_trans():
            closed.insert(shapes.merge().transformed(place))
    return closed.merged()
