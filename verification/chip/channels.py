"""The channels of an array or a recording chip, each with the wires that it has in the layout."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from topologies.circuit import Circuit
from verification.common.status import Status
from verification.sim.dut import Dut

#: The standard error of each coupling, as a share of it, by its two nets.
Scatter = Mapping[str, Mapping[str, float]]


class ExtractedChannels(ABC):
    """A layout of channels at one corner of the wiring. A channel's number is that of its pins."""

    circuit: Circuit
    #: Extraction's verdict, with that of every guard's audit.
    status: Status
    #: What is amiss, each line led by the channel that it is in, if it is in one.
    faults: Sequence[str]
    #: Whether every channel was found and every device known. If not, only the verdict holds.
    is_whole: bool

    @abstractmethod
    def audits(self, number: int) -> dict[str, Status]:
        """The verdict on each guarded net of a channel, by the circuit's name for it."""

    @abstractmethod
    def groups(self, amperes: float) -> list[list[int]]:
        """The channels, in groups that one simulation serves, when each draws `amperes`."""

    @abstractmethod
    def dut(self, group: Sequence[int]) -> Dut:
        """The channel that stands for a group, with its own wires and all that channels share."""

    @abstractmethod
    def scatter(self, group: Sequence[int]) -> Scatter:
        """The extractor's own error on the couplings of that `dut`."""

    @abstractmethod
    def cell(self, group: Sequence[int]) -> str:
        """The cell of the GDS whose extraction names the devices of that `dut`."""

    @abstractmethod
    def neighbourhoods(self) -> list[list[int]]:
        """Where crosstalk is to be simulated: each is a driven channel, and then its victims."""

    @abstractmethod
    def side_by_side(self, neighbourhood: Sequence[int], load_f: float) -> Dut:
        """Those channels as one circuit. Outputs that no bench would load get `load_f`."""

    @abstractmethod
    def spice(self) -> str:
        """The extracted layout, which can stand in for its schematic on the foundry's library."""
