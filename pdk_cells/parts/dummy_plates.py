"""Dummy MiM plates, which are all one square.

Shorted plates on one net lie in parallel, and Netgen finds parallel plates of several sizes
unequal even to themselves. Magic also exchanges the width and length of a plate that is turned. So
the ring round an array and its spare places are tiled with squares. Lengths are in nanometres.
"""

from pdk_cells.sky130.rules import RULES

SIDE = 1500
PITCH = SIDE + RULES["capm.2a"]
#: From the middle of a top strap to the right edge of a square, where its met4 tab lies.
CLEAR_OF_STRAP = 1060


def beside(side: int) -> int:
    """How many squares of the ring face one side of a plate."""
    return (side - SIDE) // PITCH + 1


def in_spare_place(width: int, length: int) -> list[tuple[int, int]]:
    """The lower left corners of the squares that stand in for a plate, from its own."""
    lefts, right = [], width
    while right >= SIDE:
        if abs(right - width // 2) < CLEAR_OF_STRAP:
            right = (width // 2 - CLEAR_OF_STRAP) // 5 * 5
        else:
            lefts.append(right - SIDE)
            right -= PITCH
    rows = beside(length)
    lowest = (length - SIDE - (rows - 1) * PITCH) // 10 * 5
    return [(left, lowest + row * PITCH) for left in lefts for row in range(rows)]
