"""One estimate for all those plates of a large array that have the same surroundings.

Each plate gets few of the walks, and the noise of their sum would pass for a converter's error.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from scipy.spatial import KDTree

from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.traits import Kind
from verification.extract import Extraction
from verification.pex.scene import KIND, Scene, touching

#: An array has at least so many equal plates on one net, and so many nets on their other sides.
_LEAST_PLATES, _LEAST_NETS = 32, 4
#: Surroundings are compared out to this many pitches from a plate's centre.
_REACH = 1.45
#: What lies lower than these is not a plate's own, and keeps its own walks.
_OWN = [KIND[kind] for kind in ("met2", "via2", "met3", "capm", "capm.via", "via3", "met4", "met5")]


def pooled(
    found: Extraction, scene: Scene, hits: np.ndarray, solved: Collection[int]
) -> np.ndarray:
    """The weighed hits, scaled so that like plates couple alike to their field-solved net."""
    hits = hits.copy()
    for common, centres, nets in _arrays(found, scene, solved):
        pitch = np.array([_pitch(centres[:, axis]) for axis in (0, 1)])
        plate = _plate_of_each_box(scene, centres / pitch, nets, pitch)[hits["end"]]
        own = np.flatnonzero((scene.net[hits["start"]] == common) & (plate >= 0))
        sums = np.bincount(plate[own], hits["farads"][own], len(nets))
        like = _likeness(scene, common, centres, _REACH * pitch)
        means = np.bincount(like, sums) / np.bincount(like)
        # A walk's weight may be negative, so the difference is added and no sum is divided by.
        walks = np.bincount(plate[own], minlength=len(nets))
        hits["farads"][own] += ((means[like] - sums) / np.maximum(walks, 1))[plate[own]]
    return hits


def _arrays(
    found: Extraction, scene: Scene, solved: Collection[int]
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each array's common net, with the centre and the other net of each of its plates."""
    number = {name: i for i, name in enumerate(scene.names)}
    plates: dict[tuple, list[tuple[float, float, int]]] = defaultdict(list)
    for device in (d for d in found.devices if is_a(d.element.model, Kind.CAPACITOR)):
        element = device.element
        top, bottom = (number[net] for net in element.nodes)
        for common, other in {(top, bottom), (bottom, top)} - {(top, top)}:
            key = common, common == top, element.model, element.params["w"], element.params["l"]
            plates[key] += [(x - scene.axis, y, other) for x, y in device.places]
    for (common, *_), rows in plates.items():
        nets = np.array([net for *_, net in rows])
        if common in solved and len(rows) >= _LEAST_PLATES and len({*nets}) >= _LEAST_NETS:
            yield common, np.array(rows)[:, :2], nets


def _pitch(places: np.ndarray) -> float:
    steps = np.diff(np.unique(places.round(3)))
    return float(np.median(steps)) if len(steps) else 1.0


def _plate_of_each_box(
    scene: Scene, centres: np.ndarray, nets: np.ndarray, pitch: np.ndarray
) -> np.ndarray:
    """The nearest plate on its net, for a box that is no larger than a pitch; or else -1."""
    low, high = scene.boxes[:, :2] / pitch, scene.boxes[:, 3:5] / pitch
    small = np.isin(scene.kind, _OWN) & (high - low <= 1).all(axis=1)
    found = np.full(len(low), -1)
    for net in np.unique(nets):
        plates, boxes = np.flatnonzero(nets == net), np.flatnonzero(small & (scene.net == net))
        apart, nearest = KDTree(centres[plates]).query((low + high)[boxes] / 2, p=np.inf)
        found[boxes] = np.where(apart < 0.6, plates[nearest], -1)
    return found


def _likeness(scene: Scene, common: int, centres: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """A number shared by the plates round which each layer has the same area and moments."""
    boxes = np.flatnonzero(np.isin(scene.kind, _OWN))
    rects = scene.boxes[boxes][:, [0, 1, 3, 4]]
    plate, near = touching(np.hstack([centres - reach, centres + reach]), rects)
    low, high = (np.clip(rects[near, i : i + 2] - centres[plate], -reach, reach) for i in (0, 2))
    area, layer = (high - low).prod(axis=1), 2 * scene.kind[boxes] + (scene.net[boxes] == common)
    sums = np.zeros((len(centres), 2 * len(KIND), 3))
    moments = np.column_stack([area, area[:, None] * (low + high) / 2])
    np.add.at(sums, (plate, layer[near]), moments)
    # The shift keeps the round numbers of a drawing from lying where rounding could go either way.
    rounded = np.floor(sums.reshape(len(centres), -1) * 100 + 1 / np.pi)
    return np.unique(rounded, axis=0, return_inverse=True)[1].ravel()
