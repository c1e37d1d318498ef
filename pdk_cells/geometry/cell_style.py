"""How a cell is drawn to fit among its neighbours."""

from collections.abc import Collection
from dataclasses import dataclass

from pdk_cells.geometry.grid import MET1, MET2


@dataclass(frozen=True)
class CellStyle:
    """The default is a cell that stands alone, in a tap ring of its own."""

    #: The nets whose wells, or substrate, run on from cell to cell. A body on one needs no ring.
    shared: Collection[str] = ()
    #: Keep to li1 and met1, so that a shield on met2 can lie over the cell.
    low: bool = False
    #: The width of the buses that carry its current, in tracks.
    tracks: int = 1
    #: Whether that current is too much for a spine, so that the router must join the rows.
    heavy: bool = False
    #: Whether it is half of a pair, so that no wire may cross its gates.
    twinned: bool = False

    @property
    def bus(self) -> int:
        """The level of the buses. The straps that cross them lie one below."""
        return MET1 if self.low else MET2


ALONE = CellStyle()
