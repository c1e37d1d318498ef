"""What can be said of a foundry device: the columns of the table in `devices`."""

from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import NamedTuple


class Kind(Enum):
    """How a device's terminals and size are to be read."""

    FET = auto()
    RESISTOR = auto()
    CAPACITOR = auto()
    VARACTOR = auto()
    DIODE = auto()
    BIPOLAR = auto()


class Polarity(StrEnum):
    """The doping of a device's diffusion: N for an NMOS, an n+ diode or resistor, and an NPN."""

    N = "n"
    P = "p"


class Oxide(Enum):
    """THIN is that of the 1.8 V devices. THICK is whatever lies under the high-voltage mask."""

    THIN = auto()
    THICK = auto()


class Threshold(Enum):
    """A NATIVE device lacks the threshold implant, so that its threshold is near zero."""

    STANDARD = auto()
    LOW = auto()
    HIGH = auto()
    NATIVE = auto()


class Use(Enum):
    """What a device is for. A PARASITIC one is never drawn: extraction finds it round a well."""

    GENERAL = auto()
    PRECISION = auto()
    ESD = auto()
    PARASITIC = auto()


Trait = Kind | Polarity | Oxide | Threshold | Use


class Rating(NamedTuple):
    """The most volts between two terminals, which are given by their place in the pin list."""

    first: int
    second: int
    terminals: str
    volts: float


_RATED_TERMINALS = {
    Kind.CAPACITOR: [(0, 1, "plate to plate")],
    Kind.VARACTOR: [(0, 1, "plate to plate")],
    Kind.RESISTOR: [(0, 1, "end to end")],
    Kind.DIODE: [(0, 1, "anode to cathode")],
    Kind.BIPOLAR: [(0, 2, "collector to emitter"), (1, 2, "base to emitter")],
}


@dataclass(frozen=True)
class Device:
    """One of the foundry's models."""

    kind: Kind
    terminals: int
    #: From SkyWater's device details; a MOSFET's is that of its gate. Plain resistors have none.
    rating_v: float | None = None
    polarity: Polarity | None = None
    oxide: Oxide = Oxide.THIN
    threshold: Threshold = Threshold.STANDARD
    use: Use = Use.GENERAL
    #: The conductor that a resistor is made of, or that a capacitor's bottom plate lies on.
    layer: str | None = None
    #: The layer that tells it from a device whose other masks are the same.
    marker: str | None = None

    @property
    def traits(self) -> tuple[Trait | None, ...]:
        """All that it can be asked for by."""
        return self.kind, self.polarity, self.oxide, self.threshold, self.use

    @property
    def thick_oxide(self) -> bool:
        """Whether it lies under the high-voltage mask."""
        return self.oxide is Oxide.THICK

    @property
    def ratings(self) -> list[Rating]:
        """The most volts between each two of its terminals."""
        if self.rating_v is None:
            return []
        return [Rating(*pair, self.rating_v) for pair in _RATED_TERMINALS[self.kind]]


#: The most forward bias of a body for which any of the models holds, V.
MOST_FORWARD_V = 0.3
#: kT/q at 27 °C, V, and about the least slope factor of any of the MOSFETs in weak inversion.
_THERMAL_V, _SLOPE_FACTOR = 0.025865, 1.3
_THRESHOLD_IMPLANTS = {Threshold.LOW: "lvtn", Threshold.NATIVE: "lvtn", Threshold.HIGH: "hvtp"}


@dataclass(frozen=True, kw_only=True)
class Mosfet(Device):
    """A MOSFET's model. Its pins are drain, gate, source and body."""

    rating_v: float = field()
    polarity: Polarity = field()
    #: The most volts from its drain to its source, and from either to its body.
    drain_v: float
    #: The most volts from its source to its body, each way, for which the model holds.
    reverse_v: float
    forward_v: float
    min_length: float
    #: Its mobility times its oxide's capacitance at 27 °C, A/V², as the models give a long device.
    gain: float

    @property
    def native(self) -> bool:
        """Whether its threshold is near zero."""
        return self.threshold is Threshold.NATIVE

    @property
    def threshold_implant(self) -> str | None:
        """The mask over its gates that shifts its threshold."""
        return _THRESHOLD_IMPLANTS.get(self.threshold)

    @property
    def ratings(self) -> list[Rating]:
        """Drain and source may change places, so each has the other's ratings to gate and body."""
        return [
            Rating(1, 0, "gate to drain", self.rating_v),
            Rating(1, 2, "gate to source", self.rating_v),
            Rating(1, 3, "gate to body", self.rating_v),
            Rating(0, 2, "drain to source", self.drain_v),
            Rating(0, 3, "drain to body", self.drain_v),
            Rating(2, 3, "source to body", self.drain_v),
        ]

    def specific_a(self, celsius: float) -> float:
        """The current of one square that is midway between weak and strong inversion, A."""
        warmer = (celsius + 273.15) / 300.15
        return 2 * _SLOPE_FACTOR * self.gain * warmer**-1.5 * (_THERMAL_V * warmer) ** 2


@dataclass(frozen=True, kw_only=True)
class BipolarTransistor(Device):
    """A bipolar's model. They come in fixed sizes, told apart by the emitter's area."""

    #: In µm², as its model says and as the foundry's cell has it.
    emitter_um2: float
    drawn_emitter_um2: float
