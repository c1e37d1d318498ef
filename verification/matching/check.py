"""Each matched group's centroids, and what lies about its units."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import fclusterdata
from scipy.spatial import KDTree

from pdk_cells.parts.netlist import Netlist
from topologies.circuit import Match
from verification.extract import extract_layout
from verification.matching.units import Units, units_by_part

#: What a place in a row or column has beside its unit, and the widest gap within a group, µm.
_BESIDE_UM, _WIDEST_GAP_UM = 3.0, 20.0
#: Twins may lie so many times their width apart, or so far as their dummies and shields need, µm.
_TWIN_WIDTHS, _TWIN_GAP_UM = 2, 30.0
#: Lengths that differ by less are equal, µm.
_GRID_UM = 0.006
#: The most by which met1 may cover more of one part's gates than of another's, as a share.
_MOST_COVERED = 0.1
#: What the elements of one part add to its name.
_SUFFIX = re.compile(r"_(s?\d+|upper)$")


def faults_of_matching(
    gds: Path,
    schematic: Netlist,
    parts: Collection[str],
    groups: Sequence[Match],
    pairs: Sequence[tuple[str, str]],
) -> list[str]:
    """A sentence for each of the `groups` of `parts` that a layout does not draw matched.

    Each of the `pairs` must be mirror images that lie near each other. The layout must pass LVS.
    """
    owners = {e.name: part for e in schematic.elements if (part := _part_of(e.name, parts))}
    drawn = units_by_part(extract_layout(gds, schematic.name, flat=True), schematic, owners)
    found = []
    for group in groups:
        units = {part: drawn[part] for part in group.parts if part in drawn}
        if len(units) > 1 and (fault := next(_faults(units, group), None)):
            found.append(f"{', '.join(group.parts)} are not matched: {fault}")
    for a, b in (pair for pair in pairs if drawn.keys() >= {*pair}):
        if fault := _fault_of_twins(drawn[a], drawn[b]):
            found.append(f"{a}, {b} are not matched: {fault}")
    return found


def _part_of(element: str, parts: Collection[str]) -> str | None:
    while element not in parts and _SUFFIX.search(element):
        element = _SUFFIX.sub("", element)
    return element if element in parts else None


def _faults(units: Mapping[str, Units], group: Match) -> Iterator[str]:
    size = next(iter(units.values())).sizes[0]
    for part, own in units.items():
        if abs(own.sizes - size).max() > _GRID_UM:
            yield f"a unit of {part} differs from the others in size or in direction"
    yield from _off_centre(units, size + _BESIDE_UM, group.pattern == "interdigitated")
    every = np.unique(np.vstack([own.centres for own in units.values()]), axis=0)
    scaled = every / (size + _WIDEST_GAP_UM)
    if len(every) > 1 and fclusterdata(scaled, 1, "distance", "chebyshev").max() > 1:
        yield f"they lie in pieces that are over {_WIDEST_GAP_UM:g} µm apart"
    shares = {part: own.covered.mean() for part, own in units.items()}
    least, most = (pick(shares, key=shares.__getitem__) for pick in (min, max))
    if shares[most] - shares[least] > _MOST_COVERED:
        more = shares[most] - shares[least]
        yield f"met1 covers {more:.0%} more of the gates of {most} than of {least}"


def _fault_of_twins(a: Units, b: Units) -> str | None:
    between = b.centres.mean(axis=0) - a.centres.mean(axis=0)
    across = int(np.argmax(abs(between)))  # a chip may turn its channels
    image = b.centres.copy()
    image[:, across] = 2 * b.centres[:, across].mean() - between[across] - image[:, across]
    apart, nearest = KDTree(image).query(a.centres)
    if len(image) != len(apart) or apart.max() > _GRID_UM:
        return "they are no mirror images"
    if abs(a.sizes - b.sizes[nearest]).max() > _GRID_UM:
        return "their units differ in size or in direction"
    width = np.ptp(a.centres[:, across]) + a.sizes[0, across]
    gap = abs(between[across]) - width
    return f"they lie {gap:.0f} µm apart" if gap > max(_TWIN_WIDTHS * width, _TWIN_GAP_UM) else None


def _off_centre(units: Mapping[str, Units], place: np.ndarray, in_turns: bool) -> Iterator[str]:
    """A part of one unit has no centroid to share, and one of a few may be some places out.

    Parts that only take turns may be a whole turn apart, of two fingers each.
    """
    several = {part: own for part, own in units.items() if len(own.centres) > own.series}
    for part, own in several.items():
        middle = np.vstack([each.centres for each in several.values()]).mean(axis=0)
        off, fingers = abs(own.centres.mean(axis=0) - middle), len(own.centres) / own.series
        places = len(units) if in_turns else max(0.5, 2 * len(units) / fingers)
        if (off > places * own.series * place).any():
            yield f"the centroid of {part} lies {np.hypot(*off):.3g} µm from that of the group"
