"""The rarer parts: bipolars, varactors, metal resistors and combs, and logic cells."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Self

from pydantic import Field, InstanceOf

from pdk_cells.parts.netlist import Element, nets_of
from pdk_cells.parts.primitives import Length, Net, Part
from pdk_cells.sky130.devices import BipolarName, MetalResistorName, VaractorName, is_a
from pdk_cells.sky130.traits import Polarity


class Bipolar(Part):
    """One or more of the foundry's bipolar transistors in parallel."""

    terminals = ("c", "b", "e", "substrate")

    model: BipolarName
    c: Net = Field(description="Collector. That of a PNP is the substrate.")
    b: Net
    e: Net
    substrate: Net | None = Field(None, description="The substrate's net, which an NPN names")
    units: int = Field(1, ge=1, le=400, description="Number of devices")

    def elements(self) -> list[Element]:
        """The part's netlist."""
        below = (self.substrate or self.c,) if is_a(self.model, Polarity.N) else ()
        return [Element(self.name, self.model, (self.c, self.b, self.e, *below), {"m": self.units})]


class Varactor(Part):
    """One or more equal gates over an n-well, in parallel."""

    terminals = ("gate", "well", "substrate")

    model: VaractorName = "cap_var_lvt"
    gate: Net
    well: Net
    substrate: Net
    w: Length = Field(ge=1, le=50, description="Width of one gate, µm")
    l: Length = Field(ge=0.18, le=50, description="Length of one gate, µm")
    units: int = Field(1, ge=1, le=2500, description="Number of gates")

    def elements(self) -> list[Element]:
        """The part's netlist."""
        size = {"w": self.w, "l": self.l, "m": self.units}
        return [Element(self.name, self.model, (self.gate, self.well, self.substrate), size)]


class MetalResistor(Part):
    """A marked length of metal, which lets two nets be joined and keep their names."""

    terminals = ("a", "b")

    model: MetalResistorName = "res_generic_m1"
    a: Net
    b: Net
    w: Length = Field(1, ge=0.14, le=20, description="Width, µm")
    l: Length = Field(1, ge=0.01, le=500, description="Length, µm")

    def elements(self) -> list[Element]:
        """The part's netlist."""
        return [Element(self.name, self.model, (self.a, self.b), {"w": self.w, "l": self.l})]


class Combs(Part):
    """Two combs of metal in each other's gaps. They are wires, so only extraction finds them."""

    terminals = ("a", "b")
    LEAST_F: ClassVar[float] = 1e-15
    MOST_OVERLAP: ClassVar[float] = 1.5

    a: Net
    b: Net
    farads: float = Field(ge=LEAST_F, description="About what lies between them, F")
    overlap: float = Field(1, ge=0, le=MOST_OVERLAP, description="Scales that in the same outline")

    def elements(self) -> list[Element]:
        """They hold no device."""
        return []


class StandardCell(Part):
    """A cell of `sky130_fd_sc_hd`, drawn as the foundry drew it, or one of our 5 V gates."""

    terminals = ()

    cell: str = Field(description="Its name in the library, such as sky130_fd_sc_hd__inv_1")
    pins: tuple[tuple[str, Net], ...] = Field(description="Each of its pins with the net on it")
    devices: tuple[InstanceOf[Element], ...] = Field(description="Its netlist, on those nets")
    deep_well: Net | None = Field(None, description="Net of a deep n-well isolating its p-well")

    @property
    def nets(self) -> tuple[str, ...]:
        """The nets on the cell's pins."""
        return tuple(dict.fromkeys(net for _, net in self.pins))

    @property
    def library(self) -> str:
        """The name of its library."""
        return self.cell.partition("__")[0]

    @property
    def supplies(self) -> tuple[str, ...]:
        """The nets on VGND, VPWR, VNB and VPB."""
        pins = dict(self.pins)
        return tuple(pins[pin] for pin in SUPPLY_PINS)

    def renamed(self, name: str, nets: Mapping[str, str]) -> Self:
        """The same cell under another name, on other nets."""
        pins = tuple((pin, nets.get(net, net)) for pin, net in self.pins)
        inner = self._inner(name)
        devices = tuple(device.renamed({**nets, **inner}) for device in self.devices)
        return self.replace(name=name, pins=pins, devices=devices)

    def elements(self) -> list[Element]:
        """The cell's devices, which are numbered like its inner nets."""
        inner = self._inner(self.name)
        return [
            replace(device.renamed(inner), name=f"{self.name}_{i}")
            for i, device in enumerate(self.devices, start=1)
        ]

    def _inner(self, name: str) -> dict[str, str]:
        nets = (net for net in nets_of(self.devices) if net not in self.nets)
        return {net: f"{name}_n{i}" for i, net in enumerate(nets, start=1)}


SUPPLY_PINS = ("VGND", "VPWR", "VNB", "VPB")
