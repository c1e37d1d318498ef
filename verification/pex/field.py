"""Capacitance from one net to all others, by sampling the field round it."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pdk_cells.sky130.stack import DIELECTRICS
from verification.pex import walk
from verification.pex.solids import HELD, WELL, Solids
from verification.pex.space import Floats, Ints, clearances, space_of

#: The permittivity of vacuum, F/µm.
EPSILON_0 = 8.8541878e-18
_LEAST_MARGIN = 0.03
_CHUNK = 20_000


@dataclass(frozen=True)
class Effort:
    """How finely a net is sampled: a sample stands for `farads`, up to `samples` of them."""

    farads: float
    samples: int


FAST = Effort(2e-18, 12_000)
FIELD = Effort(1e-19, 900_000)


@dataclass(frozen=True)
class Flux:
    """The samples of one net that reached other nets. Their farads add up to its capacitances."""

    farads: Floats
    #: The box that each sample left, its x and y there, and the box and net that it reached.
    source: Ints
    at: Floats
    end: Ints
    net: Ints
    #: Farads to each net and their standard errors.
    totals: Floats
    errors: Floats
    #: The farads that a sample stood for.
    grain: float


class Field:
    """The field of a set of solids.

    Each box's samples are seeded from its own place, as mirrored about the middle of the layout.
    Mirrored wiring thus gets mirrored samples, and noise does not pass for imbalance.
    """

    def __init__(
        self,
        solids: Solids,
        seed: int = 0,
        dielectrics: Sequence[tuple[float, float]] = DIELECTRICS,
    ) -> None:
        self.solids, self.space = solids, space_of(solids, dielectrics)
        boxes = solids.boxes
        middle = (boxes[:, 0].min() + boxes[:, 3].max()) / 2
        offsets = np.round((boxes[:, 0] + boxes[:, 3]) / 2 - middle, 4)
        self.hands = np.where(offsets > 0, -1.0, 1.0)
        keys = np.column_stack([abs(offsets), boxes[:, 3] - boxes[:, 0], boxes[:, [1, 2, 4, 5]]])
        self.seeds = np.full(len(boxes), seed % 2**64, np.uint64)
        for key in np.round(keys * 1e4).astype(np.int64).T:
            self.seeds = _mixed(self.seeds ^ key.view(np.uint64))
        self.luck = (self.seeds >> np.uint64(11)) / 2.0**53
        margins = np.clip(clearances(self.space) / 2, _LEAST_MARGIN, None)
        # No two faces of a net's surface may coincide, or that patch would count twice.
        self.margins = margins * (1 - 0.02 * self.luck) + 1e-9 * self.hands
        sides = boxes[:, 3:] - boxes[:, :3] + 2 * self.margins[:, None]
        self.areas = 2 * (sides * np.roll(sides, 1, axis=1)).sum(axis=1)

    def flux(self, net: int, effort: Effort) -> Flux:
        """Sample one net, on all cores."""
        solids = self.solids
        boxes = np.flatnonzero((solids.net == net) & (solids.kind != WELL)).astype(np.int32)
        shares = 3 * EPSILON_0 * self.areas[boxes] / self.margins[boxes]
        # In powers of two, so that two nets that are nearly alike are sampled alike.
        excess = max(shares.sum() / effort.samples / effort.farads, 1)
        grain = effort.farads * 2 ** np.ceil(np.log2(excess))
        counts = (shares / grain + (self.luck[boxes] * 1024) % 1).astype(np.int64)
        source = np.repeat(boxes, counts)
        serial = np.arange(len(source)) - np.repeat(np.cumsum(counts) - counts, counts)
        seeds = _mixed(self.seeds[source] + serial.view(np.uint64))
        ends, found = np.zeros((len(source), 2), np.int32), np.zeros((len(source), 3))
        hands = self.hands[source]

        def run(start: int) -> None:
            part = slice(start, start + _CHUNK)
            walk.sample(
                self.space,
                self.margins,
                source[part],
                seeds[part],
                hands[part],
                ends[part],
                found[part],
            )

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(run, range(0, len(source), _CHUNK)))
        weights = found[:, 0] * self.margins[source] * grain / 3
        return self._tally(net, source, ends, weights, found[:, 1:], grain)

    def _tally(
        self, net: int, source: Ints, ends: Ints, weights: Floats, at: Floats, grain: float
    ) -> Flux:
        solids, count = self.solids, len(self.solids.nets)
        nets = np.where(ends >= 0, solids.net[ends], count - 1)
        kinds = np.where(ends >= 0, solids.kind[ends], WELL)
        nets[HELD[solids.kind[source][:, None], kinds]] = net
        counted = (nets != net) & ((ends[:, 0] != walk.REJECTED) & (nets[:, 0] != nets[:, 1]))[
            :, None
        ]
        sample, side = np.nonzero(counted)
        farads, reached = weights[sample] * (1 - 2 * side), nets[counted]
        totals = np.bincount(reached, farads, count)
        errors = np.sqrt(np.bincount(reached, farads**2, count))
        return Flux(
            farads, source[sample], at[sample], ends[counted], reached, totals, errors, grain
        )


def _mixed(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        values = (values ^ (values >> np.uint64(33))) * np.uint64(factor)
    return values ^ (values >> np.uint64(33))
