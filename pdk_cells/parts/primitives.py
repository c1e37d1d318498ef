"""The parts that a circuit is made of: a device with its size and the nets on its terminals."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from pdk_cells.parts.netlist import Element
from pdk_cells.parts.unit_fingers import DiffusionLengths
from pdk_cells.sky130 import devices, passives
from pdk_cells.sky130.devices import (
    DEVICES,
    FETS,
    DiodeName,
    FetName,
    ResistorName,
    is_a,
    model_for,
)
from pdk_cells.sky130.traits import Kind, Polarity, Use

#: Names reach SPICE decks and GDS labels, so they hold nothing that either could misread.
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$", max_length=120)]
#: A net's name may also be a bus's bit, or carry a sign: `a[0]`, `a<0>`, `in+`, `vdd!`.
NET_PATTERN = r"^[A-Za-z0-9_][A-Za-z0-9_\[\]<>.!+-]*$"
Net = Annotated[str, StringConstraints(pattern=NET_PATTERN, max_length=120)]

MAX_FINGER_WIDTH = 20.0
PREFERRED_FINGER_WIDTH = 10.0
MAX_PLATE_SIDE = 30.0
SHORTEST_SEGMENT, LONGEST_SEGMENT = 0.66, 100.0


def snap(micrometres: float) -> float:
    """The nearest length on the 5 nm manufacturing grid."""
    return round(round(micrometres / 0.005) * 0.005, 3)


Length = Annotated[float, AfterValidator(snap)]


class Part(Params):
    """What all parts share."""

    #: The fields that hold net names.
    terminals: ClassVar[tuple[str, ...]]

    name: Name

    @property
    def nets(self) -> tuple[str, ...]:
        """The nets on the part's terminals."""
        nets = (getattr(self, terminal) for terminal in self.terminals)
        return tuple(dict.fromkeys(net for net in nets if net is not None))

    def renamed(self, name: str, nets: Mapping[str, str]) -> Self:
        """The same part under another name, on other nets."""
        old = {terminal: getattr(self, terminal) for terminal in self.terminals}
        return self.replace(name=name, **{key: nets.get(net, net) for key, net in old.items()})


class Fet(Part):
    """A MOSFET, or a series stack of them on one gate."""

    terminals = ("d", "g", "s", "b", "deep_well")

    model: FetName
    d: Net
    g: Net
    s: Net
    b: Net = Field(description="Bulk. A PMOS gets an n-well of its own on this net.")
    w: float = Field(ge=devices.FET_MIN_WIDTH, le=10_000, description="Total width, µm")
    l: Length = Field(le=devices.FET_MAX_DRAWN_LENGTH, description="Length of each device, µm")
    nf: int | None = Field(None, ge=1, le=2500, description="Fingers; chosen from w if not given")
    stack: int = Field(1, ge=1, le=16, description="Devices in series, each of length l")
    deep_well: Net | None = Field(None, description="Net of a deep n-well isolating an NMOS")
    diffusion: DiffusionLengths | None = Field(
        None, description="The schematic's sa and sb, µm; those that are drawn if not given"
    )

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        model = FETS[self.model]
        if self.l < model.min_length:
            raise ValueError(f"l = {self.l} µm is below {model.min_length} µm for {self.model}")
        if not devices.FET_MIN_WIDTH <= self.finger_width <= MAX_FINGER_WIDTH:
            raise ValueError(
                f"w / nf = {self.finger_width} µm; a finger must be "
                f"{devices.FET_MIN_WIDTH} to {MAX_FINGER_WIDTH} µm wide"
            )
        if self.deep_well and model.polarity is Polarity.P:
            raise ValueError("deep_well isolates an NMOS; a PMOS already has its own well")
        return self

    @property
    def fingers(self) -> int:
        """`nf`, or else the fewest fingers of a handy width, in pairs."""
        if self.nf is not None:
            return self.nf
        needed = math.ceil(self.w / PREFERRED_FINGER_WIDTH)
        step = 1 if needed == 1 else 2 if needed == 2 else 4
        return step * math.ceil(needed / step)

    @property
    def finger_width(self) -> float:
        """The drawn width of one finger, µm."""
        return snap(self.w / self.fingers)

    @property
    def chain(self) -> tuple[str, ...]:
        """The nets along the conducting path, from source to drain."""
        return (self.s, *(f"{self.name}_n{i}" for i in range(1, self.stack)), self.d)


class Capacitor(Part):
    """One or more equal MiM plates in parallel."""

    terminals = ("top", "bottom")

    top: Net
    bottom: Net
    w: Length = Field(ge=1, le=MAX_PLATE_SIDE, description="Width of one plate, µm")
    l: Length = Field(ge=1, le=MAX_PLATE_SIDE, description="Length of one plate, µm")
    units: int = Field(1, ge=1, le=2500, description="Number of plates")
    stacked: bool = Field(False, description="Put a second MiM above each plate; needs met5")
    upper: bool = Field(False, description="Use the MiM on met4 alone; needs met5")

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        if self.stacked and self.upper:
            raise ValueError("a capacitor is stacked or upper, not both")
        if self.upper and min(self.w, self.l) < 1.2:
            raise ValueError("w and l of an upper MiM must be at least 1.2 µm, to hold its via")
        if self.stacked and min(self.w, self.l) < 4:
            raise ValueError("w and l of a stacked capacitor must be at least 4 µm")
        return self

    @classmethod
    def of(
        cls, farads: float, *, units: int | None = None, stacked: bool = False, **fields: Any
    ) -> Self:
        """The capacitor of square plates whose typical value is nearest to `farads`."""
        layers = 2 if stacked else 1
        largest = layers * passives.mim_farads(MAX_PLATE_SIDE, MAX_PLATE_SIDE)
        smallest = layers * passives.mim_farads(*[4 if stacked else 2] * 2)
        if units is None and 0 < farads < math.inf:
            needed = math.ceil(farads / largest)
            columns = math.ceil(math.sqrt(needed))
            units = columns * math.ceil(needed / columns)
        if not units or not smallest <= farads / units <= largest:
            raise InputError(
                f"{fields.get('name')}: {farads:.3g} F in {units or 1} plate(s) can't be drawn; "
                f"one plate holds {smallest:.3g} to {largest:.3g} F"
            )
        area = farads / units / layers / passives.MIM_FARADS_PER_UM2
        w = snap(math.sqrt(area) - passives.MIM_BIAS)
        l = min(max(area / (w + passives.MIM_BIAS) - passives.MIM_BIAS, 2), MAX_PLATE_SIDE)
        return cls(w=w, l=l, units=units, stacked=stacked, **fields)

    @property
    def farads(self) -> float:
        """The typical capacitance."""
        return self.units * (2 if self.stacked else 1) * passives.mim_farads(self.w, self.l)

    def elements(self) -> list[Element]:
        """The part's netlist."""
        size = {"w": self.w, "l": self.l, "m": self.units}
        lower, upper = (model_for(Kind.CAPACITOR, layer=metal) for metal in ("met3", "met4"))
        first = Element(self.name, upper if self.upper else lower, (self.top, self.bottom), size)
        second = Element(f"{self.name}_upper", upper, (self.bottom, self.top), size)
        return [first, second] if self.stacked else [first]


class Resistor(Part):
    """A poly or diffusion resistor, folded into equal segments in series."""

    terminals = ("a", "b", "body", "deep_well")

    a: Net
    b: Net
    body: Net | None = Field(None, description="The net of the substrate, or of the well under it")
    deep_well: Net | None = Field(None, description="Net of a deep n-well isolating the body")
    model: ResistorName = "res_xhigh_po"
    w: Length = Field(0.35, ge=0.33, le=50, description="Width, µm")
    l: float = Field(ge=SHORTEST_SEGMENT, le=50_000, description="Total length, µm")
    segments: int | None = Field(None, ge=1, le=500, description="Chosen from l if not given")
    units: int = Field(1, ge=1, le=2500, description="Number of such resistors in parallel")
    unfolded: float | None = Field(None, description="Its length in one piece, if l is trimmed, µm")
    in_nwell: bool = Field(False, description="Lay poly on an n-well; p+ diffusion always is")

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        if not SHORTEST_SEGMENT <= self.segment_length <= LONGEST_SEGMENT:
            raise ValueError(
                f"l / segments = {self.segment_length} µm; "
                f"it must be {SHORTEST_SEGMENT} to {LONGEST_SEGMENT:g} µm"
            )
        if self.body is None and (self._has_body or self.on_nwell or self.deep_well):
            raise ValueError("body is required")
        if is_a(self.model, Use.PRECISION) and self.w < 0.35:
            raise ValueError(f"w = {self.w} µm is below 0.35 µm for {self.model}")
        if self.on_nwell and (self.deep_well or is_a(self.model, Polarity.N)):
            raise ValueError(f"this {self.model} can't lie both in an n-well and in a p-well")
        return self

    @property
    def _has_body(self) -> bool:
        return DEVICES[self.model].terminals == 3

    @property
    def on_nwell(self) -> bool:
        """Whether its body is an n-well."""
        return self.in_nwell or is_a(self.model, Polarity.P)

    @classmethod
    def of(cls, ohms: float, **fields: Any) -> Self:
        """The resistor whose typical value is nearest to `ohms`."""
        units = fields.pop("units", 1)
        part, ohms = cls(**fields, l=fields.get("segments") or 1), ohms * units
        for _ in range(4):  # the heads' share depends on the folding, which depends on the length
            heads = part.folds * passives.resistor_ohms(part.model, part.w, 0)
            slope = (part.ohms - heads) / (part.folds * part.segment_length)
            part = part.replace(l=(ohms - heads) / slope)
        return part.replace(units=units)

    @property
    def folds(self) -> int:
        """`segments`, or else a count that makes the cell about square."""
        square = round(math.sqrt(self.l / (self.w + 0.55)) * 0.7)
        return self.segments or max(
            1, min(square, int(self.l // 8)), math.ceil(self.l / LONGEST_SEGMENT)
        )

    @property
    def segment_length(self) -> float:
        """The drawn length of one segment, µm."""
        return snap(self.l / self.folds)

    @property
    def ohms(self) -> float:
        """The typical resistance."""
        each = self.folds * passives.resistor_ohms(self.model, self.w, self.segment_length)
        return each / self.units

    @property
    def strings(self) -> list[Self]:
        """Each of those in parallel, as a resistor of its own."""
        names = (f"{self.name}_{i}" for i in range(1, self.units + 1))
        return [self.replace(name=name, units=1) for name in names] if self.units > 1 else [self]

    @property
    def chain(self) -> tuple[str, ...]:
        """The nets from one end to the other."""
        return (self.a, *(f"{self.name}_n{i}" for i in range(1, self.folds)), self.b)

    def elements(self) -> list[Element]:
        """The part's netlist, one element to a segment."""
        if self.units > 1:
            return [element for string in self.strings for element in string.elements()]
        body = (str(self.body),) if self._has_body else ()
        size = {"w": self.w, "l": self.segment_length}
        return [
            Element(
                f"{self.name}_s{i + 1}" if self.folds > 1 else self.name,
                self.model,
                (*self.chain[i : i + 2], *body),
                size,
            )
            for i in range(self.folds)
        ]


class Diode(Part):
    """A junction diode inside a tap ring."""

    terminals = ("anode", "cathode", "deep_well")

    model: DiodeName = "diode_pw2nd_05v5"
    anode: Net
    cathode: Net
    w: Length = Field(ge=0.42, le=20, description="Width, µm")
    l: Length = Field(ge=0.42, le=100, description="Length, µm")
    deep_well: Net | None = Field(None, description="Net of a deep n-well isolating the anode")
    tail: tuple[Length, Length] = Field(
        (0, 0), description="Width and length of a narrow strip that adds to the perimeter, µm"
    )

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        if self.deep_well and is_a(self.model, Polarity.P):
            raise ValueError(f"deep_well isolates a p-well; {self.model} lies in its own n-well")
        return self

    def elements(self) -> list[Element]:
        """The part's netlist."""
        width, length = self.tail
        size = {"area": self.w * self.l + width * length, "perim": 2 * (self.w + self.l + length)}
        return [Element(self.name, self.model, (self.anode, self.cathode), size)]


class PseudoResistor(Part):
    """PMOS devices in series, all but off, making a resistance of gigaohms to teraohms.

    - `back_to_back`: pairs with gates and drains meeting in the middle, sources and wells outside.
    - `mos_bipolar`: all facing one way, each with gate on drain and well on source; `a` is the
      drain end, so it carries no well.
    - `tunable`: pairs with gates on `tune`, sources and wells meeting in the middle.
    """

    terminals = ("a", "b", "tune", "well")

    a: Net
    b: Net
    kind: Literal["back_to_back", "mos_bipolar", "tunable"] = "back_to_back"
    model: FetName = "pfet_g5v0d10v5"
    w: Length = Field(1.0, ge=devices.FET_MIN_WIDTH, le=100, description="Width, µm")
    l: Length = Field(2.0, le=devices.FET_MAX_LENGTH, description="Length of each device, µm")
    devices: int = Field(2, ge=1, le=12, description="Devices in series")
    tune: Net | None = Field(None, description="Gate net of the tunable kind")
    well: Net | None = Field(
        None, description="Put every device in one well on this net, usually a guard"
    )

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        if FETS[self.model].polarity is not Polarity.P:
            raise ValueError(f"model = {self.model}: a pseudo-resistor is made of PMOS devices")
        if (self.kind == "tunable") != (self.tune is not None):
            raise ValueError("tune names the gate net of the tunable kind, and of no other")
        if self.kind != "mos_bipolar" and self.devices % 2:
            raise ValueError(f"devices = {self.devices}: the {self.kind} kind comes in pairs")
        self.fets()
        return self

    def fets(self) -> list[Fet]:
        """The devices, from `a` to `b`."""
        chain = [self.a, *(f"{self.name}_n{i}" for i in range(1, self.devices)), self.b]
        fets = []
        for i in range(self.devices):
            drain, source = chain[i], chain[i + 1]
            if self.kind != "mos_bipolar" and (i % 2 == 0) == (self.kind == "back_to_back"):
                drain, source = source, drain
            fets.append(
                Fet(
                    name=f"{self.name}_m{i + 1}",
                    model=self.model,
                    d=drain,
                    g=self.tune or drain,
                    s=source,
                    b=self.well or source,
                    w=self.w,
                    l=self.l,
                )
            )
        return fets
