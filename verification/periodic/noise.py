"""Noise of a clocked circuit: every device's, at every instant, folded from every sideband."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from verification.periodic.stamps import alone, values_of
from verification.periodic.steady import Steady
from verification.sim import analyses
from verification.sim.deck import NEGLIGIBLE, is_plain_fet
from verification.sim.device_noise import BOLTZMANN, CHARGE, Spectrum, channel_floor
from verification.sim.models import DeckDevice
from verification.sim.ngspice import Plot

#: Flicker noise is folded down from this many harmonics of the clock on each side.
SIDEBANDS = 15
#: A MOSFET's noise is taken from its model at these shares of the period, if its biases there
#: differ by more than `_SAME_BIAS_V`.
_INSTANTS = (1 / 8, 3 / 8, 5 / 8, 7 / 8)
_SAME_BIAS_V = 0.02
_MOST_OVER_FLOOR = 4
_FLICKER_HZ = (1.0, 1e4)


@dataclass(frozen=True)
class Source:
    """A noise current between two nodes, over one period."""

    element: str
    nodes: tuple[str, str]
    #: White noise in A²/Hz, as the model gives it and at or above the physical floor.
    model: np.ndarray
    white: np.ndarray
    #: Flicker noise at 1 Hz in A/√Hz, signed as the current that carries it. Its power falls as
    #: frequency to the `slope`.
    flicker: np.ndarray
    slope: float = 1.0


def sources(state: Steady) -> list[Source]:
    """Every noise source of the circuit."""
    rig, plot = state.rig, state.fine.plot
    kt, nothing = BOLTZMANN * rig.tb.kelvin, np.zeros_like(plot.x)
    found = _channels(state)
    for device in rig.devices:
        v, ends = values_of(plot, device), (device.nodes[0], device.nodes[1])
        if device.kind == "r":
            white = nothing + 4 * kt * abs(state.fine.fixed[device.name][0, 0].real)
            model = nothing if device.is_silent else white
            found.append(Source(device.element, ends, model, white, nothing))
        elif device.kind == "d":
            shot = 2 * CHARGE * abs(v["id"])
            white = np.maximum(4 * kt * v["gd"] - 2 * CHARGE * v["id"], shot)
            found.append(Source(device.element, ends, shot, white, nothing))
        elif device.kind == "m":
            for end, key in ((device.nodes[0], "bd"), (device.nodes[2], "bs")):
                shot = 2 * CHARGE * abs(v[f"i{key}"])
                white = np.maximum(4 * kt * v[f"g{key}"] - 2 * CHARGE * v[f"i{key}"], shot)
                found.append(
                    Source(device.element, (end, device.nodes[3]), nothing, white, nothing)
                )
    return [source for source in found if source.nodes[0] != source.nodes[1]]


def spectrum(state: Steady, hertz: np.ndarray) -> Spectrum:
    """The output's noise, averaged over the period, at frequencies off the clock's harmonics."""
    system, index = state.fine.system, state.fine.index
    h = system.sensitivity(hertz, state.output)
    shares = system.weights / system.period
    harmonics = np.arange(-SIDEBANDS, SIDEBANDS + 1) / system.period
    folding = np.exp(2j * np.pi * np.outer(harmonics, system.times)) * shares
    turning = np.exp(2j * np.pi * np.outer(system.times, hertz))
    origins = abs(np.add.outer(harmonics, hertz))
    model = nothing = np.zeros(len(hertz))
    white: dict[str, np.ndarray] = defaultdict(lambda: nothing)
    flicker: dict[str, np.ndarray] = defaultdict(lambda: nothing)
    for source in sources(state):
        path = h[:, index[source.nodes[0]]] - h[:, index[source.nodes[1]]]
        power, slow = path.real**2 + path.imag**2, nothing
        if source.flicker.any():
            folded = (folding * source.flicker) @ (path * turning)
            slow = np.sum(abs(folded) ** 2 / origins**source.slope, axis=0)
        white[source.element] = white[source.element] + (shares * source.white) @ power
        flicker[source.element] = flicker[source.element] + slow
        model = model + (shares * source.model) @ power + slow
    return Spectrum(hertz, abs(state.response(hertz)[0]), model, dict(white), dict(flicker))


def _channels(state: Steady) -> list[Source]:
    """Each MOSFET's channel noise.

    The model gives it at the biases where the device dwells. From the nearest of them, white noise
    is scaled as the physical floor is, and flicker noise as the current.
    """
    rig, plot = state.rig, state.fine.plot
    kt = BOLTZMANN * rig.tb.kelvin
    instants = np.searchsorted(plot.x, np.array(_INSTANTS) * rig.period)
    fets = []
    biased: list = []
    for device in rig.devices:
        if device.kind != "m" or device.nodes[0] == device.nodes[2]:
            continue
        v, volts = values_of(plot, device), np.array([plot[node] for node in device.nodes]).T
        floor = np.maximum(channel_floor(device, v, rig.tb.kelvin), 2 * kt * 1e-40)
        chosen: list[int] = []
        for k in instants:
            if all(np.max(abs(volts[k] - volts[j])) > _SAME_BIAS_V for j in chosen):
                chosen.append(k)
        nearest = np.argmin([np.max(abs(volts - volts[k]), axis=1) for k in chosen], axis=0)
        amperes = abs(v["id"]) * np.sign(v["vds"])
        fets.append((device, floor, amperes, np.array(chosen)[nearest], len(biased) + nearest))
        biased += [(_for_noise(device, floor[k] / (2 * kt)), volts[k]) for k in chosen]
    if not biased:
        return []
    white, flicker, slopes = _modelled(state, biased)
    found = []
    for device, floor, amperes, instant, copy in fets:
        # A device that is off says nothing of its noise when on, so the scaling is bounded.
        bound = np.maximum(white[copy], _MOST_OVER_FLOOR * floor)
        model = np.minimum(white[copy] * floor / floor[instant], bound)
        # Where the device dwells with next to no current, its flicker says little about the rest.
        carried = abs(amperes[instant]) > 1e-6 * np.max(abs(amperes)) + 1e-30
        scale = np.where(carried, amperes / np.where(carried, abs(amperes[instant]), 1), 0)
        slow = np.sqrt(flicker[copy]) * scale
        ends = (device.nodes[0], device.nodes[2])
        slope = float(slopes[copy[np.argmax(flicker[copy])]])
        found.append(Source(device.element, ends, model, np.maximum(model, floor), slow, slope))
    return found


def _for_noise(device: DeckDevice, siemens: float) -> DeckDevice:
    """A MOSFET with some series resistance, across which BSIM4 makes part of its noise."""
    if not is_plain_fet(device) or not device.sheet_ohms:
        return device
    least = min(NEGLIGIBLE / siemens, 100) * device.params.get("m", 1) / device.sheet_ohms
    squares = {key: max(device.params.get(key, 0), least) for key in ("nrd", "nrs")}
    return replace(device, params={**device.params, **squares, "rbodymod": 0})


def _modelled(state: Steady, biased: list[tuple[DeckDevice, np.ndarray]]) -> tuple[np.ndarray, ...]:
    """For each MOSFET at a bias: its white noise, its flicker noise at 1 Hz, and that one's slope.

    All drains' sources stand on one other, so its current holds the noise of each.
    """
    deck = alone(state.rig, "device_noise", [(device, list(volts)) for device, volts in biased])
    deck.circuit.CCVS("tb_drains", "tb_drains", 0, "vport0", 1)
    deck.circuit.V("tb_unused", "tb_unused", 0, "dc 0 ac 1")
    analysis = analyses.noise("tb_drains", "vtb_unused", *_FLICKER_HZ, per_decade=1)
    (plot,) = state.rig.tb.run(deck, analysis)
    total = np.array([_power(plot, f"m_{i}") for i in range(len(biased))])
    slow = np.array([_power(plot, f"m_{i}.1overf") for i in range(len(biased))]) + 1e-90
    slopes = np.log(slow[:, 0] / slow[:, -1]) / np.log(plot.x[-1] / plot.x[0])
    return np.maximum(total[:, -1] - slow[:, -1], 0), slow[:, 0], slopes


def _power(plot: Plot, name: str) -> np.ndarray:
    dotted = f"onoise.{name}"
    return plot[dotted if dotted in plot.vectors else dotted.replace(".", "_")].real ** 2
