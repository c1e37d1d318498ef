"""Where a picture's names go."""

import random
from itertools import pairwise

import klayout.db as kdb
import pytest

from flows.report.margins import BOTTOM, INSIDE, LEFT, TOP, by_edge, spread


def test_a_name_goes_to_its_pins_own_edge_however_many_are_there():
    along = [(f"p{i}", (100.0 + 100 * i, 690.0)) for i in range(45)]
    others = [("left", (1.0, 300.0)), ("low", (2500.0, 2.0)), ("deep", (2500.0, 350.0))]
    edges = by_edge([*reversed(along), *others], kdb.DBox(0, 0, 5000, 700))
    assert edges[TOP] == along
    assert [edges[edge] for edge in (LEFT, BOTTOM, INSIDE)] == [[pin] for pin in others]


def test_names_stay_at_their_pins_and_a_crowd_opens_both_ways():
    assert spread([10, 50, 50, 50, 90], 10, 0, 100) == [10, 40, 50, 60, 90]


@pytest.mark.parametrize("seed", range(20))
def test_no_two_names_overlap_or_leave_the_margin(seed):
    rng = random.Random(seed)
    places = spread(sorted(rng.uniform(0, 100) for _ in range(rng.randint(1, 20))), 5, 0, 100)
    assert all(b - a > 5 - 1e-9 for a, b in pairwise(places))
    assert places[0] >= 0 and places[-1] <= 100 + 1e-9
