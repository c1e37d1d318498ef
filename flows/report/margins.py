"""What is written round and over a layout's picture: its pins' names, its scale and its leaks."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import klayout.db as kdb
import numpy as np
from PIL import Image, ImageDraw, ImageFont

Place = tuple[float, float]
Pin = tuple[str, Place]
_INK = "#1c2128"
LEFT, RIGHT, TOP, BOTTOM, INSIDE = range(5)
#: A pin that is further from every edge than this share of the longer side is named where it is.
_NEAR = 0.06
#: A line of names over its type's size, and the least type, in pixels.
_LINE, _LEAST_EM = 1.25, 9


def by_edge(pins: Sequence[Pin], box: kdb.DBox) -> list[list[Pin]]:
    """The pins at each edge in their order along it, and then those inside."""
    found: list[list[Pin]] = [[] for _ in range(INSIDE + 1)]
    for name, (x, y) in pins:
        apart = [x - box.left, box.right - x, box.top - y, y - box.bottom]
        apart.append(_NEAR * max(box.width(), box.height()))
        found[int(np.argmin(apart))].append((name, (x, y)))
    for edge, own in enumerate(found):
        own.sort(key=lambda pin: -pin[1][1] if edge in (LEFT, RIGHT) else pin[1][0])
    return found


def spread(wanted: Sequence[float], step: float, low: float, high: float) -> list[float]:
    """Places a step apart or more, as near as can be to some that are in order."""
    runs: list[list[float]] = []
    for i, place in enumerate(wanted):
        runs.append([place - i * step])
        while runs[1:] and np.mean(runs[-2]) > np.mean(runs[-1]):
            runs[-2:] = [runs[-2] + runs[-1]]
    firsts = (float(np.mean(run)) for run in runs for _ in run)
    last = high - (len(wanted) - 1) * step
    return [max(min(first, last), low) + i * step for i, first in enumerate(firsts)]


class Margins:
    """The picture on white margins that hold the pins' names and the scale bar."""

    def __init__(
        self, picture: Image.Image, box: kdb.DBox, scale: float, pins: Sequence[Pin]
    ) -> None:
        self.box, self.scale = box, scale
        self.em = em = max(11, max(picture.size) // 60)
        self.font, edges = _font(em), by_edge(pins, box)
        lengths = (picture.height, picture.height, picture.width, picture.width)
        fitting = (
            length / len(own) / _LINE for length, own in zip(lengths, edges, strict=False) if own
        )
        self._small = max(min([em, *map(int, fitting)]), _LEAST_EM)
        self._type, step = _font(self._small), _LINE * self._small
        left, right, above, below = (
            round(max((self._type.getlength(name) + 1.5 * em for name, _ in own), default=0))
            for own in edges[:INSIDE]
        )
        self.origin = (left + em // 2, above + em)
        tall = max(picture.height, *(math.ceil(step * len(edges[edge])) for edge in (LEFT, RIGHT)))
        wide = max(picture.width, *(math.ceil(step * len(edges[edge])) for edge in (TOP, BOTTOM)))
        size = (left + max(wide + right, 21 * em) + em, above + tall + below + 4 * em)
        self.image = Image.new("RGB", size, "white")
        self.image.paste(picture, self.origin)
        self.pen = ImageDraw.Draw(self.image)
        (x, y), gap = self.origin, 0.8 * em
        lines = (x - gap, x + picture.width + gap, y - gap, y + picture.height + gap)
        for edge, line in enumerate(lines):
            axis, spots = edge in (LEFT, RIGHT), [self.at(place) for _, place in edges[edge]]
            start = self.origin[axis]
            places = spread([spot[axis] for spot in spots], step, start, start + (wide, tall)[axis])
            for (name, _), spot, place in zip(edges[edge], spots, places, strict=True):
                self._name(name, spot, (line, place) if axis else (place, line), edge)
        for name, spot in ((name, self.at(inside)) for name, inside in edges[INSIDE]):
            self._name(name, spot, (spot[0] + em / 4, spot[1]), INSIDE)
        self._scale_bar(x, above + tall + below + round(2.6 * em), picture.width)

    def at(self, place: Place) -> Place:
        """A place in the layout, in pixels."""
        x, y = (place[0] - self.box.left) * self.scale, (self.box.top - place[1]) * self.scale
        return self.origin[0] + x, self.origin[1] + y

    def _name(self, name: str, spot: Place, end: Place, edge: int) -> None:
        """A leader from a pin, and its name beyond that. Above and below, names stand upright."""
        self.pen.line([spot, end], _INK, max(self._small // 16, 1))
        self.pen.ellipse(_around(spot, self._small / 7), _INK)
        length, height = math.ceil(self._type.getlength(name)) + self._small // 2, 2 * self._small
        text = Image.new("RGBA", (length, height))
        pen, middle, halo = ImageDraw.Draw(text), (length / 2, height / 2), 2 * (edge == INSIDE)
        pen.text(middle, name, _INK, self._type, "mm", stroke_width=halo, stroke_fill="white")
        back = length * (edge in (LEFT, TOP))
        corner = end[0] - back, end[1] - height / 2
        if edge in (TOP, BOTTOM):
            text, corner = text.rotate(90, expand=True), (end[0] - height / 2, end[1] - back)
        self.image.paste(text, (round(corner[0]), round(corner[1])), text)

    def _scale_bar(self, x: int, y: int, width: int) -> None:
        most = max(width / 4, 3 * self.em) / self.scale
        decade = 10 ** math.floor(math.log10(most))
        microns = max(decade * step for step in (1, 2, 5) if decade * step <= most * 1.0001)
        end = x + microns * self.scale
        self.pen.rectangle((x, y - self.em / 8, end, y + self.em / 8), _INK)
        self.pen.text((end + self.em / 2, y), f"{microns:g} µm", _INK, self.font, "lm")
        size = f"{self.box.width():.4g} × {self.box.height():.4g} µm"
        self.pen.text((max(x + width, x + 21 * self.em), y), size, "#57606a", self.font, "rm")

    def circle(self, place: Place, text: str) -> None:
        """Ring a place, and number it."""
        if self.box.contains(*place):
            x, y = self.at(place)
            for colour, grown, width in (("white", 2, self.em // 8 + 4), (_INK, 0, self.em // 8)):
                self.pen.ellipse(_around((x, y), 0.6 * self.em + grown), None, colour, width)
            corner = (x + 0.6 * self.em, y - 0.5 * self.em)
            self.pen.text(corner, text, _INK, self.font, "ls", stroke_width=3, stroke_fill="white")


def _around(spot: Place, radius: float) -> tuple[float, float, float, float]:
    return spot[0] - radius, spot[1] - radius, spot[0] + radius, spot[1] + radius


def _font(size: int) -> ImageFont.FreeTypeFont:
    """Matplotlib's own font, found without the cost of importing it."""
    spec = find_spec("matplotlib")
    home = Path(spec.origin if spec and spec.origin else "").parent
    return ImageFont.truetype(home / "mpl-data/fonts/ttf/DejaVuSans.ttf", size)
