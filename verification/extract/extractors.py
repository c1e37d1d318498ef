"""The devices that KLayout has no extractor for, or none that measures them as Magic does."""

import klayout.db as kdb

from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind
from verification.gds.masks import Region


class Plate(kdb.GenericDeviceExtractor):
    """A device that is one shape, with a terminal on each of some layers over or under it."""

    def __init__(self, model: str, terminals: int) -> None:
        self.model, self.terminals = model, terminals
        self.varactor = is_a(model, Kind.VARACTOR)

    def setup(self) -> None:
        self.name = self.model
        device = kdb.DeviceClass()
        self.define_layer("shape", "")
        for i in range(self.terminals):
            self.define_layer(f"t{i}", "")
            device.add_terminal(kdb.DeviceTerminalDefinition(f"t{i}"))
        for parameter in ("W", "L", "A", "P"):
            device.add_parameter(kdb.DeviceParameterDefinition(parameter))
        self.register_device_class(device)

    def get_connectivity(self, layout: kdb.Layout, layers: list[int]) -> kdb.Connectivity:
        connectivity = kdb.Connectivity()
        for layer in layers[: 2 if self.varactor else 1]:
            connectivity.connect(layers[0], layer)
        return connectivity

    def extract_devices(self, regions: list[Region]) -> None:
        for shape in regions[0].merged().each():
            device, box = self.create_device(), shape.bbox()
            device.trans = kdb.DCplxTrans(kdb.DVector(box.center().x, box.center().y) / 1000)
            # A varactor's width runs along the edges of its poly, whichever way it is turned.
            sides = Region(shape).edges() & regions[1].edges() if self.varactor else None
            width = sides.length() / 2 if sides and sides.count() == 2 else box.width()
            length = shape.area() / width
            sizes = (width / 1e3, length / 1e3, shape.area() / 1e6, shape.perimeter() / 1e3)
            for parameter, value in zip("WLAP", sizes, strict=True):
                device.set_parameter(parameter, value)
            for i in range(self.terminals):
                self.define_terminal(device, i, i + 1, shape)


class OneSided(kdb.GenericDeviceExtractor):
    """A MOS capacitor whose gate covers the end of its diffusion. One junction is both its ends."""

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def setup(self) -> None:
        self.name = self.kind
        for layer in ("G", "SD", "P", "W"):
            self.define_layer(layer, "")
        self.register_device_class(kdb.DeviceClassMOS4Transistor())

    def get_connectivity(self, layout: kdb.Layout, layers: list[int]) -> kdb.Connectivity:
        connectivity = kdb.Connectivity()
        for layer in layers[:2]:
            connectivity.connect(layers[0], layer)
        connectivity.connect(layers[1], layers[1])
        return connectivity

    def extract_devices(self, regions: list[Region]) -> None:
        gates = regions[0].merged()
        for gate in gates.each():
            junction = regions[1].merged().interacting(Region(gate))
            if not (width := (Region(gate).edges() & junction).length()):
                self.error("a gate meets its junction only at a corner", gate)
                continue
            device, centre = self.create_device(), gate.bbox().center()
            device.trans = kdb.DCplxTrans(kdb.DVector(centre.x, centre.y) / 1000)
            sharing = gates.interacting(junction).count()
            sizes = {"W": width / 1e3, "L": gate.area() / width / 1e3}
            sizes |= {"AD": junction.area() / 1e6 / sharing, "AS": 0}
            sizes |= {"PD": junction.perimeter() / 1e3 / sharing, "PS": 0}
            for parameter, value in sizes.items():
                device.set_parameter(parameter, value)
            for terminal, layer in enumerate((1, 2, 1, 3)):
                self.define_terminal(device, terminal, layer, junction[0] if layer == 1 else gate)


class Strip(kdb.GenericDeviceExtractor):
    """A resistor: its `shape` between two pieces of a conductor, its `ends`.

    One with a body has that on one piece of its `foot`, so that it never joins two wells.
    """

    def __init__(self, model: str, has_body: bool) -> None:
        self.model, self.has_body = model, has_body

    def setup(self) -> None:
        self.name = self.model
        device = kdb.DeviceClass()
        for layer in ("shape", "ends", "foot", "body"):
            self.define_layer(layer, "")
        for terminal in ("a", "b", "body")[: 2 + self.has_body]:
            device.add_terminal(kdb.DeviceTerminalDefinition(terminal))
        for parameter in "WL":
            device.add_parameter(kdb.DeviceParameterDefinition(parameter))
        self.register_device_class(device)

    def get_connectivity(self, layout: kdb.Layout, layers: list[int]) -> kdb.Connectivity:
        connectivity = kdb.Connectivity()
        for layer in layers[:3]:
            connectivity.connect(layers[0], layer)
        return connectivity

    def extract_devices(self, regions: list[Region]) -> None:
        for shape in regions[0].merged().each():
            body = Region(shape)
            ends = list((body.sized(1) & regions[1]).merged().each())
            if not ends:  # nothing can reach it
                continue
            if len(ends) > 2:
                self.error(f"a resistor has {len(ends)} ends", shape)
                continue
            if not (width := (body.edges() & regions[1]).length() / len(ends)):
                continue
            # A bend is a square of area, and half a square of resistance.
            bends = max(shape.num_points() - 4, 0) // 2 if shape.is_rectilinear() else 0
            length = shape.area() / width
            plain = abs(shape.perimeter() - 2 * (length + width)) < 0.01 * length
            device, centre = self.create_device(), shape.bbox().center()
            device.trans = kdb.DCplxTrans(kdb.DVector(centre.x, centre.y) / 1000)
            device.set_parameter("W", width / 1e3)
            device.set_parameter("L", (length - plain * bends * width / 2) / 1e3)
            for i, end in enumerate((ends[0], ends[-1])):
                self.define_terminal(device, i, 1, end)
            if self.has_body:
                pieces = (regions[2] & body).merged().each()
                self.define_terminal(device, 2, 3, max(pieces, key=kdb.Polygon.area, default=shape))
