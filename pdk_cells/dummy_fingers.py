"""Keeping dummy fingers of unlike sizes out of parallel.

A dummy finger lies between the junction beside it and the bulk, so those of two groups on one net
are in parallel. Netgen 1.5.133 counts such fingers and keeps only the width of the first, so its
verdict would depend on the order of Magic's netlist. The smaller ones are shorted to that net.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from pydantic import Field

from pdk_cells.fingers import FingerRun, Row
from pdk_cells.groups import Block, FetGroup
from pdk_cells.parts import Net

#: A dummy's model, its bulk and the net beside it; and its width and length.
_Place = tuple[str, str, str]
_Size = tuple[float, float]


class GroupWithShortedDummies(FetGroup):
    """A group in which the dummies beside some nets have gate, source and drain on that net."""

    shorted: tuple[Net, ...] = Field(description="The nets beside those dummies")

    @cached_property
    def plan(self) -> list[Row]:
        """The fingers, row by row."""
        return [replace(row, strips=tuple(map(self._shorted, row.strips))) for row in super().plan]

    def _shorted(self, strip: FingerRun) -> FingerRun:
        fingers, count = list(strip), self.dummies
        for net, end in (
            (strip[count].left, range(count)),
            (strip[-count - 1].right, range(-count, 0)),
        ):
            if net in self.shorted:
                for index in end:
                    fingers[index] = replace(fingers[index], gate=net, left=net, right=net)
        return tuple(fingers)


def out_of_parallel(blocks: Sequence[Block], guarded: Collection[str]) -> list[Block]:
    """The blocks, with the smallest dummies shorted wherever unlike ones would be in parallel.

    A `guarded` net is left alone, as shorted dummies add a little to its capacitance.
    """
    areas: dict[_Place, dict[_Size, float]] = defaultdict(lambda: defaultdict(float))
    for block in blocks:
        for place, (width, length) in _dummies(block):
            areas[place][width, length] += width * length
    smallest = {
        (place, min(sorted(sizes), key=sizes.__getitem__))
        for place, sizes in areas.items()
        if len(sizes) > 1 and place[2] not in guarded
    }
    found: list[Block] = []
    for block in blocks:
        nets = sorted({place[2] for place, size in _dummies(block) if (place, size) in smallest})
        if nets:
            fields = {name: getattr(block, name) for name in FetGroup.model_fields}
            found.append(GroupWithShortedDummies(**fields, shorted=tuple(nets)))
        else:
            found.append(block)
    return found


def _dummies(block: Block) -> Iterator[tuple[_Place, _Size]]:
    """The dummy fingers that lie between the bulk and another net."""
    if not isinstance(block, FetGroup) or not block.dummies:
        return
    for row in block.plan:
        for finger in row.fingers:
            if not finger.device:
                for net in {finger.left, finger.right} - {row.bulk}:
                    yield (row.model, row.bulk, net), (row.width, finger.length)
