"""Where a copy of a swept channel is simulated itself."""

import pytest

from verification.benches.amplifier.response import impedance
from verification.benches.amplifier.stability import stability
from verification.benches.bench import Reading, bench, declaration_of, metrics
from verification.benches.channel.trimming import trim
from verification.sim.points import Point, monte_carlo_points
from verification.sweep.following import Follower
from verification.sweep.results import PointResult

#: The leader's impedance at each point, against a limit of 1 GΩ.
LED = dict(zip((Point(supply=s) for s in (0.7, 0.8, 0.9, 1.1)), (1.2, 1.5, 2.5, 4), strict=True))
IMPEDANCE = declaration_of(impedance)


def result(point, gigohms, name="impedance"):
    return PointResult(point, {name: Reading(metrics("", zin_ohm=gigohms * 1e9))})


def followed(nominal, own, led=LED, declared=IMPEDANCE, may_be_lost=None):
    """The copy's impedances as they are given back, and the count of points simulated."""
    asked = set()

    def simulate(benches, points):
        asked.update(points)
        return [result(point, own(led[point]), declared.name) for point in points]

    follower = Follower({"zin_ohm": nominal * 1e9}, {"zin_ohm": 3e9}, [("zin_ohm", 1e9)])
    given = [result(point, gigohms, declared.name) for point, gigohms in led.items()], [declared]
    if may_be_lost is None:
        found = follower.at_corners(*given, simulate)
    else:
        found = follower.in_monte_carlo(*given, simulate, may_be_lost)
    return [each.values["zin_ohm"] / 1e9 for each in found], len(asked)


def test_a_copy_with_the_same_figures_is_not_simulated():
    assert followed(3.001, lambda z: z) == (pytest.approx([*LED.values()]), 0)


def test_one_that_its_wires_move_is_tried_where_there_is_least_to_spare():
    assert followed(2.95, lambda z: z - 0.05) == (pytest.approx([1.15, 1.5, 2.5, 4]), 1)


def test_it_is_simulated_wherever_its_difference_could_turn_the_verdict():
    assert followed(2.75, lambda z: z - 0.25) == (pytest.approx([0.95, 1.25, 2.5, 4]), 2)


def test_one_that_strays_further_than_was_allowed_is_swept_whole():
    assert followed(2.95, lambda z: z / 2) == (pytest.approx([0.6, 0.75, 1.25, 2]), 4)


@pytest.mark.parametrize("procedure", [stability, trim, bench(lambda tb: Reading())])
def test_stability_a_search_for_a_code_and_a_users_bench_run_on_every_copy(procedure):
    assert followed(3, lambda z: z, declared=declaration_of(procedure))[1] == len(LED)


@pytest.mark.parametrize(("may_be_lost", "simulated"), [(2, 0), (1, 4)])
def test_it_gets_its_own_monte_carlo_if_the_yield_is_in_doubt(may_be_lost, simulated):
    led = dict(zip(monte_carlo_points(4), LED.values(), strict=True))
    assert followed(2.75, lambda z: z - 0.25, led, may_be_lost=may_be_lost)[1] == simulated
