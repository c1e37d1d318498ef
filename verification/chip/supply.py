"""An array's grids of supplies and references: their drop, and what a few channels see of them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from pdk_cells.parts.netlist import WIRE_R, Element, nets_of, summed
from verification.pex.array import ArrayPexResult
from verification.pex.network import ResistiveNetwork

#: A path with less than this share of the best one's conductance is left out.
_NEGLIGIBLE = 1e-9


def drops(found: ArrayPexResult, rails: Collection[str], amperes: float) -> list[float]:
    """The supply that each channel loses on all the rails together, when each draws `amperes`."""
    lost = np.zeros(len(found.channels))
    for rail in rails:
        taps = [channel.nodes[rail] for channel in found.channels]
        network, number = ResistiveNetwork.of(_grid(found, rail), (rail, *taps))
        at = [number[tap] for tap in taps]
        lost += network.volts(amperes * np.bincount(at, minlength=network.count), [0])[at]
    return lost.tolist()


def seen_by(found: ArrayPexResult, nets: Iterable[str], chosen: Sequence[int]) -> ArrayPexResult:
    """The array with some nets' grids cut down to the resistors between the pin and some channels.

    That is exact for direct current. The capacitance of the rest of a grid moves to its pin.
    """
    gone, moved, equivalent = set[str](), dict[str, str](), list[Element]()
    for net in nets:
        grid = _grid(found, net)
        taps = sorted({found.channels[place].nodes[net] for place in chosen} - {net})
        gone |= {resistor.name for resistor in grid}
        moved |= {node: net for node in nets_of(grid) if node not in taps}
        equivalent += _between(net, grid, taps) if taps else ()
    rest = (e.renamed(moved) for e in found.wiring.elements if e.name not in gone)
    return replace(found, wiring=replace(found.wiring, elements=summed((*rest, *equivalent))))


def _grid(found: ArrayPexResult, net: str) -> list[Element]:
    wires = (element for element in found.wiring.elements if element.model == WIRE_R)
    return [wire for wire in wires if wire.name.rsplit("_", 2)[0] == net]


def _between(pin: str, grid: Sequence[Element], taps: Sequence[str]) -> Iterator[Element]:
    """Resistors among the pin and the taps that act as the whole grid does."""
    kept = (pin, *taps)
    between = ResistiveNetwork.of(grid, kept)[0].reduced(len(kept))[0]
    paths = {(kept[i], kept[j]): between[i, j] for i, j in combinations(range(len(kept)), 2)}
    for i, (ends, siemens) in enumerate(paths.items()):
        if siemens > _NEGLIGIBLE * max(paths.values()):
            yield Element(f"{pin}_grid_{i}", WIRE_R, ends, {"value": float(1 / siemens)})
