"""A LEF, read back by KLayout, against the GDS that it stands for."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import klayout.db as kdb

from pdk_cells.common.errors import InputError
from pdk_cells.sky130.layers import LAYERS, METALS, label_layer, pin_layer
from verification.gds.reading import microns, read_layout, shapes_on

#: Each pin's shapes, by metal.
Ports = dict[str, dict[str, kdb.Region]]
#: A pin's own metal may be left uncovered this far from it, nm.
_ACCESS = dict.fromkeys(METALS, 300) | {"met5": 1600}


@dataclass(frozen=True)
class Abstract:
    """What a LEF says of a macro, in nanometres."""

    outline: kdb.Box
    pins: Ports
    obstructions: dict[str, kdb.Region]


def read_lef(path: str | Path, macro: str) -> Abstract:
    """One macro of a LEF file."""
    layout, options = kdb.Layout(), kdb.LoadLayoutOptions()
    config = options.lefdef_config
    config.dbu, config.macro_resolution_mode, config.pin_property_name = 0.001, 1, "pin"
    options.lefdef_config = config
    try:
        layout.read(str(path), options)
    except RuntimeError as error:
        raise InputError(f"{path} can't be read: {str(error).split(' in Layout.')[0]}") from None
    if not layout.has_cell(macro):
        raise InputError(f"{path} has no macro named {macro}")
    cell, outline = layout.cell(macro), kdb.Box()
    pins: Ports = defaultdict(lambda: defaultdict(kdb.Region))
    obstructions: dict[str, kdb.Region] = defaultdict(kdb.Region)
    for index in layout.layer_indexes():
        metal, _, purpose = layout.get_info(index).name.partition(".")
        for shape in cell.shapes(index).each(kdb.Shapes.SRegions):
            if metal == "OUTLINE":
                outline += shape.bbox()
            elif purpose == "PIN":
                pins[str(shape.property("pin"))][metal].insert(shape.polygon)
            elif purpose == "OBS":
                obstructions[metal].insert(shape.polygon)
    return Abstract(outline, dict(pins), obstructions)


def pins_of(cell: kdb.Cell) -> Ports:
    """The pin shapes of a cell, by the labels that stand on them."""
    layout = cell.layout()
    pins: Ports = defaultdict(lambda: defaultdict(kdb.Region))
    for metal in METALS:
        for label in cell.shapes(layout.layer(*label_layer(metal))).each(kdb.Shapes.STexts):
            for pin in cell.each_touching_shape(layout.layer(*pin_layer(metal)), label.bbox()):
                if not pin.is_text():
                    pins[label.text_string][metal].insert(pin.polygon)
    return dict(pins)


def lef_faults(gds: str | Path, lef: str | Path, top: str | None = None) -> list[str]:
    """Each way in which the LEF's outline, pins or obstructions differ from the GDS."""
    _layout, cell = read_layout(gds, top)
    abstract = read_lef(lef, cell.name)
    faults = []
    if abstract.outline != cell.bbox():
        outlines = microns(abstract.outline), microns(cell.bbox())
        faults.append("the outline is {} µm in the LEF and {} µm in the GDS".format(*outlines))
    drawn = pins_of(cell)
    for name in sorted({*drawn, *abstract.pins}):
        if name not in drawn or name not in abstract.pins:
            faults.append(f"the pin {name} is not in the {'LEF' if name in drawn else 'GDS'}")
        elif any(not (drawn[name][m] ^ abstract.pins[name][m]).is_empty() for m in METALS):
            faults.append(f"the pin {name} has another shape in the LEF than in the GDS")
    return faults + [fault for metal in METALS for fault in _cover(cell, abstract, metal)]


def _cover(cell: kdb.Cell, abstract: Abstract, metal: str) -> Iterator[str]:
    pins = kdb.Region()
    for ports in abstract.pins.values():
        pins += ports[metal]
    closed = abstract.obstructions[metal]
    if not (blocked := pins & closed).is_empty():
        yield f"an obstruction lies on a {metal} pin {_near(blocked)}"
    # Only what reaches into the open is fetched, so that an array is never flattened.
    open_ = kdb.Region(cell.bbox()) - closed
    shapes = shapes_on(cell, LAYERS[metal])
    shapes.confine_region(open_.decompose_trapezoids_to_region())
    shapes.overlapping = True
    bare = kdb.Region() if open_.is_empty() else kdb.Region(shapes) & open_
    if not (empty := pins - blocked - bare).is_empty():
        yield f"a pin has no {metal} under it {_near(empty)}"
    hidden = (bare - pins.sized(_ACCESS[metal])) + bare.not_interacting(pins)
    if not hidden.is_empty():
        yield f"{metal} {_near(hidden)} is neither a pin nor under an obstruction"


def _near(region: kdb.Region) -> str:
    return "near ({:g}, {:g}) µm".format(*microns(next(iter(region.each())).bbox()))
