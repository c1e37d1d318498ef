"""Keeping dummy fingers of unlike sizes out of parallel.

A dummy finger lies between the junction beside it and the bulk, so those of two groups on one net
are in parallel. Netgen 1.5.133 counts such fingers and keeps only the width of the first, so its
verdict would depend on the order of Magic's netlist.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from pdk_cells.parts.fingers import on_field
from pdk_cells.parts.groups import Block, FetGroup

#: A dummy's model, its bulk and the nets on its junctions; and its width and length.
_Place = tuple[str, str, frozenset[str]]
_Size = tuple[float, float]


def out_of_parallel(blocks: Sequence[Block]) -> list[Block]:
    """The blocks, of which only those with the most dummy area at a place keep their dummies there.

    The others are drawn apart, and the dummies of such a group lie on the field and are no devices.
    """
    areas: dict[_Place, dict[_Size, float]] = defaultdict(lambda: defaultdict(float))
    for place, (width, length) in chain.from_iterable(map(_dummies, blocks)):
        areas[place][width, length] += width * length
    kept = {(place, max(sorted(sizes), key=sizes.__getitem__)) for place, sizes in areas.items()}
    return [
        block if kept.issuperset(_dummies(block)) else block.replace(apart=True) for block in blocks
    ]


def _dummies(block: Block) -> Iterator[tuple[_Place, _Size]]:
    """The dummy fingers that are devices."""
    if not isinstance(block, FetGroup) or not block.dummies:
        return
    for row in block.plan:
        for finger in chain.from_iterable(strip for strip in row.strips if not on_field(strip)):
            if not finger.device:
                place = row.model, row.bulk, frozenset((finger.left, finger.right))
                yield place, (row.width, finger.length)
