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
