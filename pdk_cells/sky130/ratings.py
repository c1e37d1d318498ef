"""The most volts between each two terminals of a device, from SkyWater's device details."""

from typing import NamedTuple

from pdk_cells.sky130.catalogue import MODELS, Kind

#: Two terminals by their place in the model's pin list, what they are called, and the most volts.
Rating = tuple[int, int, str, float]
#: The most forward bias of a body for which any of the models holds, V.
MOST_FORWARD_V = 0.3


def _fet(oxide: float, drain: float, body: float) -> list[Rating]:
    """Drain and source may change places, so each has the other's ratings to gate and body."""
    gate = [(1, i, f"gate to {name}", oxide) for i, name in enumerate(_PINS) if i != 1]
    ends = [(i, 3, f"{_PINS[i]} to body", body) for i in (0, 2)]
    return [*gate, (0, 2, "drain to source", drain), *ends]


_PINS = ("drain", "gate", "source", "body")


class BodyBias(NamedTuple):
    """The most volts from a MOSFET's source to its body, each way, for which its model holds."""

    #: 1 if its source lies above its body when it is in reverse, as an NMOS's does; else -1.
    sign: int
    forward: float
    reverse: float


def body_bias_of(model: str) -> BodyBias | None:
    """A MOSFET's range of body bias. One that is allowed none forward gets the least of any."""
    if MODELS.get(model, (None,))[0] != Kind.FET:
        return None
    forward = MOST_FORWARD_V if model in ("nfet_01v8", "nfet_01v8_lvt", "nfet_05v0_nvt") else 0.1
    reverse = 3.3 if "03v3" in model else 1.95 if "01v8" in model else 5.5
    return BodyBias(1 if "nfet" in model else -1, forward, reverse)


def ratings_of(model: str) -> list[Rating]:
    """A model's ratings. Wires and plain resistors have none."""
    match MODELS.get(model, (None,))[0]:
        case Kind.FET if "g5v0d10v5" in model:
            return _fet(5.0 if model.startswith("esd") else 5.5, 11.0, 11.0)
        case Kind.FET:
            most = 5.5 if "05v0" in model else 3.3 if "03v3" in model else 1.95
            return _fet(most, most, most)
        case Kind.CAPACITOR:
            return [(0, 1, "plate to plate", 5.0)]
        case Kind.VARACTOR:
            return [(0, 1, "plate to plate", 2.0)]
        case Kind.RESISTOR if "high" in model:
            return [(0, 1, "end to end", 5.0)]
        case Kind.DIODE:  # a well stands the supply that the MOSFETs in it are made for
            return [(0, 1, "anode to cathode", 5.5 if "parasitic" in model else 5.0)]
        case Kind.BIPOLAR:
            return [(0, 2, "collector to emitter", 5.0), (1, 2, "base to emitter", 5.0)]
    return []
