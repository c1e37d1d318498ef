"""The most volts between each two terminals of a device, from SkyWater's device details."""

from pdk_cells.sky130.catalogue import MODELS, Kind

#: Two terminals by their place in the model's pin list, what they are called, and the most volts.
Rating = tuple[int, int, str, float]


def _fet(oxide: float, drain: float, body: float) -> list[Rating]:
    """Drain and source may change places, so each has the other's ratings to gate and body."""
    gate = [(1, i, f"gate to {name}", oxide) for i, name in enumerate(_PINS) if i != 1]
    ends = [(i, 3, f"{_PINS[i]} to body", body) for i in (0, 2)]
    return [*gate, (0, 2, "drain to source", drain), *ends]


_PINS = ("drain", "gate", "source", "body")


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
        case Kind.DIODE:  # by the voltage in its name; a well holds off as much as a 5 V drain
            return [(0, 1, "anode to cathode", 5.5 if "05v5" in model else 11.0)]
        case Kind.BIPOLAR:
            return [(0, 2, "collector to emitter", 5.0), (1, 2, "base to emitter", 5.0)]
    return []
