"""What a circuit asks of its layout, and what it is known to go without."""

import math
from dataclasses import dataclass

from pdk_cells.parts.groups import Pattern


@dataclass(frozen=True)
class Match:
    """Parts drawn as one interleaved cell."""

    parts: tuple[str, ...]
    pattern: Pattern = "common_centroid"
    dummies: int = 1
    rows: int | None = None
    dummy_net: str | None = None
    #: What the parts are together, such as a "current mirror".
    kind: str = "group"


@dataclass(frozen=True)
class Inclusion:
    """The parts of one copy of a subcircuit in a flat circuit."""

    kind: str
    parts: tuple[str, ...]


@dataclass(frozen=True)
class Unmatched:
    """Parts that look as if they should match, and why they are not drawn so."""

    parts: tuple[str, ...]
    reason: str
    #: Whether they are drawn in one cell all the same.
    side_by_side: bool = False


@dataclass(frozen=True)
class Floating:
    """A net that only a pseudo-resistor holds, and that a channel must bring to its level fast.

    Args:
        net: The floating net, such as a summing node.
        to: The driven net that it returns to.
        ohms: If not given, the net is shorted to `to`. If given, it is shorted to the reference at
            its level, and then settles through a biased resistor to `to`. This is that resistor
            at the first step of the trim `corner`, Ω; while it settles it is 128 times less.
        beside: A driven net at its level, for the body of its switches, which then do not leak.
            If not given, its driven guard, or else the net that it is shorted to.
        thick: Whether its switches need thick oxide, as an artifact can take it below ground.
    """

    net: str
    to: str
    ohms: float | None = None
    beside: str | None = None
    thick: bool = False


@dataclass(frozen=True)
class Guard:
    """A shield around `net`, tied to `by`. Undrawn, its room is still kept clear."""

    net: str
    by: str
    drawn: bool = True
    #: Another net at the guard's voltage, which carries the shield on outside its subcircuit.
    beyond: str | None = None


@dataclass(frozen=True)
class Grid:
    """Channels in rows of `columns`, numbered from the lower left."""

    columns: int
    #: The least width and height of a channel's place; as small as it can be if not given.
    pitch_um: tuple[float, float] | None = None

    def rows(self, channels: int) -> int:
        """The number of rows, of which the last may be short."""
        return math.ceil(channels / self.columns)
