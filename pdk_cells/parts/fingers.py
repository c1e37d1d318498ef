"""Rows of transistor fingers, and the junction areas and stress that their netlist has."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, filterfalse, pairwise
from statistics import fmean

from pdk_cells.parts.netlist import Element
from pdk_cells.parts.unit_fingers import (
    JUNCTIONS,
    DiffusionLengths,
    in_parallel,
    nearness,
    with_lengths,
)

#: Between two strips of diffusion in a row, µm.
STRIP_GAP = 0.4
#: How far diffusion runs past the centre of a contact that lies on a track, µm.
_PAST_CONTACT = 0.135


@dataclass(frozen=True)
class Finger:
    """One gate with the diffusion nets to its left and right. A dummy belongs to no device."""

    device: str | None
    gate: str
    left: str
    right: str
    length: float
    source_on_left: bool = True
    #: Which device of a series stack this is, counted from 1 at the source; 0 outside a stack.
    level: int = 0
    #: What the schematic takes its lengths of diffusion for, if not for those that are drawn.
    diffusion: DiffusionLengths | None = None

    def flipped(self) -> "Finger":
        """The finger turned left for right."""
        return replace(
            self, left=self.right, right=self.left, source_on_left=not self.source_on_left
        )


@dataclass(frozen=True)
class Row:
    """Strips of diffusion side by side, each a run of fingers that share their junctions."""

    model: str
    bulk: str
    deep_well: str | None
    width: float
    strips: tuple[tuple[Finger, ...], ...]
    #: From gate to gate, µm, where that is fixed so that every junction lies on a track.
    pitch: float | None = None

    @property
    def fingers(self) -> list[Finger]:
        """All fingers, from left to right."""
        return [finger for strip in self.strips for finger in strip]

    @property
    def junction(self) -> float:
        """Length of diffusion between gates, µm. Short gates need more, to clear their contacts."""
        shortest = min(finger.length for finger in self.fingers)
        return self.pitch - shortest if self.pitch else 0.36 if shortest < 0.22 else 0.3

    @property
    def end(self) -> float:
        """Length of diffusion beyond the outermost gates, µm."""
        return round(self.junction / 2 + _PAST_CONTACT, 4) if self.pitch else self.junction

    def diffusion_beside(self, strip: Sequence[Finger]) -> list[DiffusionLengths]:
        """For each gate of a strip, how far the diffusion runs to its left and to its right."""
        steps = [finger.length + self.junction for finger in strip]
        before = list(accumulate(steps, initial=0.0))
        return [(self.end + a, self.end + before[-1] - b) for a, b in pairwise(before)]

    @property
    def span(self) -> float:
        """Roughly the row's length, µm."""
        gaps = (len(self.strips) - 1) * (self.junction + STRIP_GAP)
        return gaps + sum(finger.length + self.junction for finger in self.fingers)


FingerRun = tuple[Finger, ...]


def on_field(strip: FingerRun) -> bool:
    """Whether a strip is of dummies alone, which need no diffusion and so are no devices."""
    return not any(finger.device for finger in strip)


def stress_error(rows: Sequence[Row]) -> float:
    """How far the mean stress on the rows' devices differs at any level of their stack, 1/µm."""
    levels: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        for strip in row.strips:
            for finger, lengths in zip(strip, row.diffusion_beside(strip), strict=True):
                if finger.device:
                    levels[finger.level][finger.device].append(nearness(lengths, finger.length))
    means = [list(map(fmean, devices.values())) for devices in levels.values()]
    return max(max(level) - min(level) for level in means)


def elements(rows: Sequence[Row], dummy_prefix: str) -> list[Element]:
    """The netlist of the rows. Fingers on either side of a junction take half of it each."""
    devices: dict[tuple[str | None, str, tuple[str, ...], float, float], list] = defaultdict(list)
    for row in rows:
        shared = (row.width * row.junction / 2, row.width + row.junction)
        own = (row.width * row.end, 2 * (row.width + row.end))
        for strip in filterfalse(on_field, row.strips):
            for i, (finger, drawn) in enumerate(
                zip(strip, row.diffusion_beside(strip), strict=True)
            ):
                source, drain = own if i == 0 else shared, own if i == len(strip) - 1 else shared
                if not finger.source_on_left:
                    finger, source, drain, drawn = finger.flipped(), drain, source, drawn[::-1]
                params = {"w": row.width, "l": finger.length}
                params |= dict(zip(JUNCTIONS, (*source, *drain), strict=True))
                nodes = (finger.right, finger.gate, finger.left, row.bulk)
                name = f"{finger.device}_s{finger.level}" if finger.level else finger.device
                devices[name, row.model, nodes, row.width, finger.length].append(
                    with_lengths(params, finger.diffusion or drawn)
                )
    numbers = iter(range(1, len(devices) + 1))
    found = [
        Element(device or f"{dummy_prefix}_dummy{next(numbers)}", model, nodes, in_parallel(units))
        for (device, model, nodes, *_), units in devices.items()
    ]
    return sorted(found, key=lambda element: element.name)
