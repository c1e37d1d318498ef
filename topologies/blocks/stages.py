"""What the capacitively coupled amplifiers share: pins, device pairs, gain networks, feedback."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

from pdk_cells.common.errors import InputError
from pdk_cells.parts.primitives import MAX_PLATE_SIDE
from pdk_cells.sky130.devices import FETS
from pdk_cells.sky130.passives import mim_farads
from topologies.blocks.sizes import Size
from topologies.circuit import Circuit, Role

#: The most by which whole numbers of plates may miss the wanted gain, dB.
GAIN_STEP_DB = 0.05
#: A smaller plate has no room for a second one above it, and is left single.
LEAST_STACKED_F = 2 * mim_farads(4.05, 4.05)
#: The upper corner over the lower one, at the first step of a channel's trim.
_BAND_RATIO = 1000


class GainNetwork(Protocol):
    """The parameters that a gain network takes from its amplifier's."""

    @property
    def gain_db(self) -> float: ...
    @property
    def input_f(self) -> float: ...
    @property
    def stacked(self) -> bool: ...
    @property
    def unit_plates(self) -> bool: ...


def frame(
    name: str, supply_v: float, reference_v: float, bias_a: float, *, input_v: float, outputs: int
) -> Circuit:
    """An empty circuit with an amplifier's pins. `bias_a` is drawn out of `ibias`."""
    if reference_v >= supply_v:
        raise InputError(f"reference_v = {reference_v} must be below supply_v = {supply_v}")
    c = Circuit(name, under_capacitors=True)
    c.pin("vinp", Role.INPUT, input_v)
    c.pin("vinn", Role.INPUT_N, input_v)
    c.mirror_nets("vinp", "vinn")
    if outputs == 1:
        c.pin("vout", Role.OUTPUT)
    else:
        c.pin("voutp", Role.OUTPUT)
        c.pin("voutn", Role.OUTPUT_N)
        c.mirror_nets("voutn", "voutp")
    c.pin("vref", Role.REFERENCE, reference_v)
    c.pin("ibias", Role.BIAS, -bias_a)
    c.pin("vdd", Role.SUPPLY, supply_v)
    c.pin("vss", Role.GROUND)
    c.expected |= {pin.name: reference_v for pin in c.pins_of(Role.OUTPUT, Role.OUTPUT_N)}
    return c


def fet(c: Circuit, name: str, size: Size, d: str, g: str, s: str, **more: Any) -> None:
    """Add a MOSFET, with its bulk on its own rail unless `b` is given."""
    rail = "vdd" if FETS[size.model].polarity == "p" else "vss"
    c.fet(name, d=d, g=g, s=s, b=more.pop("b", rail), **more, **dict(size))


def halves(net: str) -> tuple[str, str]:
    """A name on the left and on the right: `+` reads as p then n, and `-` as n then p."""
    return net.replace("+", "p").replace("-", "n"), net.replace("+", "n").replace("-", "p")


def expect(c: Circuit, volts: Mapping[str, float]) -> None:
    """Note where nets should rest. They are written as for `halves`."""
    c.expected |= {net: level for nets, level in volts.items() for net in halves(nets)}


def pair(c: Circuit, name: str, size: Size, d: str, g: str, s: str, **more: str) -> list[str]:
    """Add the mirrored MOSFETs `name`a and `name`b. Their nets are written as for `halves`."""
    names = [f"{name}a", f"{name}b"]
    for side in (0, 1):
        nets = {key: halves(net)[side] for key, net in {"d": d, "g": g, "s": s, **more}.items()}
        fet(c, names[side], size, **nets)
    c.mirror(*names)
    return names


def capacitor_pair(
    c: Circuit, name: str, top: str, bottom: str, farads: float, *, stacked: bool
) -> None:
    """Add the mirrored capacitors `name`a and `name`b."""
    for side, letter in enumerate("ab"):
        nets = halves(top)[side], halves(bottom)[side]
        c.capacitor(name + letter, *nets, farads, stacked=stacked and farads >= LEAST_STACKED_F)
    c.mirror(f"{name}a", f"{name}b")


def pseudo_resistor_pair(c: Circuit, name: str, size: Size, a: str, b: str) -> None:
    """Add the mirrored pseudo-resistors `name`a and `name`b, of `size.stack` devices each."""
    if size.nf is not None:
        raise InputError(f"{name}: a pseudo-resistor's fingers follow from w; leave nf out")
    for side, letter in enumerate("ab"):
        nets = halves(a)[side], halves(b)[side]
        dimensions: dict[str, Any] = {"model": size.model, "w": size.w, "l": size.l}
        c.pseudo_resistor(
            name + letter, *nets, kind="mos_bipolar", devices=size.stack, **dimensions
        )
    c.mirror(f"{name}a", f"{name}b")


def plate_counts(gain_db: float) -> tuple[int, int]:
    """The fewest input and feedback plates whose ratio is the gain."""
    gain = 10 ** (gain_db / 20)
    feedback = 1
    while abs(20 * math.log10(round(gain * feedback) / feedback / gain)) > GAIN_STEP_DB:
        feedback += 1
    return round(gain * feedback), feedback


def gain_network(
    c: Circuit, name: str, summing: str, returns: tuple[str, str], p: GainNetwork, share: float = 1
) -> None:
    """Couple each input to its guarded summing node, and that node to its net in `returns`.

    The input capacitors take `share` of `p.input_f`.
    """
    add = _unit_plates if p.unit_plates else _large_plates
    for pin, node, back, letter in zip(halves("vin+"), halves(summing), returns, "ab", strict=True):
        try:
            add(c, f"{name}{letter}", pin, node, back, share * p.input_f, p)
        except InputError as error:
            raise InputError(f"{error}; change input_f or gain_db") from None
        c.guard(node, "vss")
    c.mirror(f"cin{name}a", f"cin{name}b", adjacent=True)
    c.mirror(f"cf{name}a", f"cf{name}b")
    c.mirror_nets(*halves(summing))
    c.allow_met5 = p.stacked


def settle_summing_nodes(
    c: Circuit, summing: str, returns: tuple[str, str], feedback_f: float, bandwidth_hz: float
) -> None:
    """Ask a channel for a resistor from each summing node to its net in `returns`."""
    ohms = _BAND_RATIO / (2 * math.pi * bandwidth_hz * feedback_f)
    for node, back in zip(halves(summing), returns, strict=True):
        c.settle(node, back, ohms=ohms)


def _unit_plates(
    c: Circuit, name: str, pin: str, node: str, back: str, farads: float, p: GainNetwork
) -> None:
    """One array of equal plates, whose edges drop out of the ratio."""
    inputs, feedbacks = plate_counts(p.gain_db)
    split = math.ceil(farads / inputs / mim_farads(MAX_PLATE_SIDE, MAX_PLATE_SIDE))
    inputs, feedbacks = split * inputs, split * feedbacks
    stacked = p.stacked and farads / inputs >= LEAST_STACKED_F
    plate = c.capacitor(f"cin{name}", node, pin, farads, units=inputs, stacked=stacked)
    c.add(plate.replace(name=f"cf{name}", bottom=back, units=feedbacks))
    c.match(f"cin{name}", f"cf{name}")


def _large_plates(
    c: Circuit, name: str, pin: str, node: str, back: str, farads: float, p: GainNetwork
) -> None:
    """Large plates on one sheet, and the feedback capacitor beside it."""
    c.capacitor(f"cin{name}", node, pin, farads, stacked=p.stacked)
    c.capacitor(f"cf{name}", node, back, farads / 10 ** (p.gain_db / 20))


def common_mode_feedback(
    c: Circuit,
    control: str,
    *,
    amplifier: Size,
    load: Size,
    averaging: Size,
    farads: float,
    body: str,
) -> None:
    """Raise `control` while the mean of the outputs is above `vref`.

    The caller feeds the error amplifier's tail, `cmtail`, and `body` is its pair's. Capacitors from
    the outputs to `control` compensate the loop, and close it by themselves above the error
    amplifier's bandwidth.
    """
    rail = "vdd" if FETS[load.model].polarity == "p" else "vss"
    pseudo_resistor_pair(c, "rcm", averaging, "cm", "vout-")
    capacitor_pair(c, "cavg", "cm", "vout-", 50e-15, stacked=False)
    fet(c, "mcm1", amplifier, d="cmd", g="cm", s="cmtail", b=body)
    fet(c, "mcm2", amplifier, d=control, g="vref", s="cmtail", b=body)
    fet(c, "mcm3", load, d="cmd", g="cmd", s=rail)
    fet(c, "mcm4", load, d=control, g="cmd", s=rail)
    c.match("mcm1", "mcm2")
    c.match("mcm3", "mcm4")
    capacitor_pair(c, "ccm", control, "vout-", farads, stacked=False)
    c.expected["cm"] = c.expected["voutp"]
    for output in halves("vout-"):
        c.settle("cm", output, beside="vref")
