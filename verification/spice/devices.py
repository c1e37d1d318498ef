"""One line of a netlist as a device, with its sizes in micrometres."""

from collections.abc import Collection, Sequence

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import suggestion
from pdk_cells.parts.netlist import WIRE_C, WIRE_R, Element
from pdk_cells.sky130.devices import DEVICES, FET_MIN_WIDTH, is_a
from pdk_cells.sky130.model_names import bipolars_of, canonical
from pdk_cells.sky130.traits import Kind, Use
from verification.spice.cards import Card
from verification.spice.standard_cells import where_to_find
from verification.spice.values import Parameters, Undefined

_DIFFUSION = ("sa", "sb", "sd")
_LENGTHS, _AREAS = ("w", "l", "pd", "ps", "perim", *_DIFFUSION), ("ad", "as", "area")
_KEPT = {
    Kind.FET: ("w", "l", "nf", "ad", "as", "pd", "ps", *_DIFFUSION),
    Kind.DIODE: ("area", "perim"),
    Kind.BIPOLAR: (),
}
#: Parameters that are known to say nothing of what is drawn. `mult`, `mf` and `vm` scale only the
#: model's mismatch, `bq2` a resistor's voltage term, and the rest are a layout's own surroundings.
_PASSED_OVER = {
    Kind.FET: ("nrd", "nrs", "sca", "scb", "scc", "area", "perim", "topography"),
    Kind.CAPACITOR: ("mf",),
    Kind.VARACTOR: ("vm",),
    Kind.RESISTOR: ("ishv", "bq2"),
    Kind.BIPOLAR: ("area",),
}


def device_of(
    card: Card, prefix: str, nets: Sequence[str], scope: Parameters, m: float, scale: float
) -> Element:
    """A foundry device, or an ideal R or C. A probe or a short is a resistor of no ohms.

    `nets` stand for the words after its name, and `scale` multiplies its lengths.
    """
    name, *words = card.words
    letter = name[0].lower()
    at = next((i for i, word in enumerate(words) if is_model(word)), None)
    if at is not None and letter in "xmrcdq":
        if words[at + 1 :]:
            raise InputError(f"{words[at + 1]}, after the model, is not understood")
        label = prefix + (name[1:] if letter == "x" and name[1:] else name)
        return _foundry(label, words[at], list(nets[:at]), card.values, scope, m, scale)
    if letter in "xmdq":
        model = words[-1] if words else "nothing"
        hint = where_to_find(model) or suggestion(canonical(model)[0], DEVICES, likeness=0.8)
        raise Undefined(f"unknown device or subcircuit {model}{hint}")
    if name.lower() == ".connect" and len(words) == 2:
        return Element(prefix + name, WIRE_R, tuple(nets), {"value": 0})
    if letter not in "vrc" or len(words) < 2:
        raise InputError("unknown device: this kind of element can't be drawn on SKY130")
    value = _ideal_value(letter, words[2:], card, scope)
    model, value = (WIRE_C, value * m) if letter == "c" else (WIRE_R, value / m)
    return Element(prefix + name, model, tuple(nets[:2]), {"value": value})


def is_model(word: str) -> bool:
    """Whether a word names a foundry device."""
    model = canonical(word)[0]
    return model in DEVICES or bool(bipolars_of(model))


def _ideal_value(letter: str, words: Sequence[str], card: Card, scope: Parameters) -> float:
    keys = {"v": ("dc",), "r": ("r", "resistance"), "c": ("c", "cap", "capacitance")}[letter]
    texts = [word for word in words if word.lower() != "dc"]
    texts += [card.values[key] for key in keys if key in card.values]
    if letter == "r" and [text.lower() for text in texts] == ["short"]:
        return 0.0
    if letter == "v" and (texts[1:] or card.values.keys() - keys or any(map(scope.value, texts))):
        raise InputError("only a zero-volt source, as a current probe, can be on a chip")
    _only_known(card.values, (*keys, "m"), f"an ideal {letter.upper()}")
    if letter != "v" and len(texts) != 1:
        raise InputError(f"{texts[1]} is not understood" if texts else "it has no value")
    return scope.value(texts[0]) if texts else 0.0


def _only_known(given: Collection[str], known: Collection[str], what: str, more: str = "") -> None:
    if unknown := [key for key in given if key not in known]:
        hint = suggestion(unknown[0], known, likeness=0.75)
        raise InputError(f"{what} has no parameter {', '.join(unknown)}{hint}{more}")


def _foundry(
    name: str,
    word: str,
    nets: list[str],
    values: dict[str, str],
    scope: Parameters,
    m: float,
    scale: float,
) -> Element:
    model, params = canonical(word)
    given = {"perim" if key == "pj" else key: text for key, text in values.items()}
    if model not in DEVICES:
        model = _bipolar(model, _micrometres("area", scope.value(given.get("area", "0"))))
    kind, terminals = DEVICES[model].kind, DEVICES[model].terminals
    plain_resistor = is_a(model, Kind.RESISTOR, Use.GENERAL)
    if len(nets) != terminals:
        if not (len(nets) == terminals + 1 and (kind == Kind.BIPOLAR or plain_resistor)):
            raise InputError(f"{model} has {terminals} terminals, not {len(nets)}")
        nets = nets[:terminals]  # some writers add the substrate
    sizes: dict[str, str] = {
        key: repr(scope.value(given[key])) for key in ("w", "l", "nf") if key in given
    }
    inner, kept = Parameters({"nf": "1"} | sizes, scope), _KEPT.get(kind, ("w", "l"))
    scale = 1 if kind == Kind.DIODE else scale
    for key in (key for key in kept if key in given):
        value = _micrometres(key, inner.value(sizes.get(key, given[key])), scale)
        if key in _DIFFUSION and not value:  # Xschem's way to give none
            continue
        if abs(params.setdefault(key, value) - value) > 0.01:
            raise InputError(f"{word} is {params[key]:g} µm wide, but has {key} = {value:g}")
    known = (*kept, *_PASSED_OVER.get(kind, ()), "m", "mult")
    _only_known(given, known, model, _narrow_fingers(params))
    for key in ("area",) if kind == Kind.DIODE else kept[:3]:
        if params.get(key, 1 if plain_resistor or key == "nf" else 0) <= 0:
            raise InputError(f"{model} needs {key} above zero")
    return Element(name, model, tuple(nets), params | ({"m": m} if m != 1 else {}))


def _narrow_fingers(params: dict[str, float]) -> str:
    """A remark, if a width seems to have been given for one finger."""
    width, fingers = params.get("w", 0), params.get("nf", 1)
    if fingers <= 1 or width / fingers >= FET_MIN_WIDTH - 1e-9:
        return ""
    return (
        f"; also, w = {width:g} µm is the total over nf = {fingers:g} fingers, which would make "
        f"each narrower than {FET_MIN_WIDTH} µm"
    )


def _bipolar(family: str, area: float) -> str:
    """The bipolar that Magic writes by its emitter's area."""
    for name, sized in bipolars_of(family).items():
        if abs(area - sized.emitter_um2) < 0.05:
            return name
    raise InputError(f"the foundry has no {family} with area = {area:g} µm²")


def _micrometres(key: str, value: float, scale: float = 1) -> float:
    """Writers give metres, micrometres, or for diodes picometres. No real size is in doubt."""
    if key in _LENGTHS:
        value *= scale
        value *= 1e6 if value < 2e-3 else 1e-6 if value > 4e4 else 1
    elif key in _AREAS:
        value *= scale * scale
        value *= 1e12 if value < 1e-6 else 1e-12 if value > 1e8 else 1
    return round(value, 9)
