"""One channel's sweep, standing for those of the other copies of its cell.

The copies differ only in their wires. How far that moves each figure is known at the nominal point,
so a copy is simulated only where several times as much could turn a verdict.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from verification.benches.bench import Bench, Reading
from verification.reduction.errors import stated_error
from verification.sim.points import Point
from verification.sweep.results import PointResult, Values
from verification.sweep.spare import spare

#: At any point, a copy's figure is taken to differ by at most this many times what it does at tt.
ALLOWANCE = 3
#: Runs some benches on the copy at some points.
Simulate = Callable[[Sequence[Bench], Sequence[Point]], Sequence[PointResult]]


@dataclass(frozen=True)
class Follower:
    """A copy's figures at the nominal point, beside those of the channel that has been swept."""

    own: Values
    leader: Values
    #: Each figure with a value at which a verdict turns.
    bounds: list[tuple[str, float]]

    def at_corners(
        self, led: Sequence[PointResult], benches: Sequence[Bench], simulate: Simulate
    ) -> list[PointResult]:
        """Its results, which are the leader's wherever those leave no doubt.

        A bench that its wires move is tried where the leader has least to spare. If it moves
        further there than was allowed, it runs everywhere.
        """
        wanted = {bench: self._points(bench, led) for bench in benches}
        found = _readings(wanted, simulate)
        strayed = (
            bench
            for bench in benches
            for result in led
            if (own := found.get((bench.name, result.point)))
            and not self._is_near(own, result.readings[bench.name])
        )
        found |= _readings(dict.fromkeys(strayed, tuple(r.point for r in led)), simulate)
        return [_with(result, found) for result in led]

    def in_monte_carlo(
        self,
        led: Sequence[PointResult],
        benches: Sequence[Bench],
        simulate: Simulate,
        may_be_lost: int,
    ) -> list[PointResult]:
        """The same of random chips. It has other draws, so only the count of doubtful ones tells.

        `may_be_lost` is how many more of them could fail before the yield would.
        """
        doubtful = {
            bench: {r.point for r in led if self._is_in_doubt(r.readings[bench.name])}
            for bench in benches
            if bench.is_built_in and bench.smooth
        }
        own = [bench for bench in benches if not bench.is_built_in]
        if len(set().union(*doubtful.values())) > may_be_lost:
            own += (bench for bench in doubtful if doubtful[bench])
        found = _readings(dict.fromkeys(own, tuple(r.point for r in led)), simulate)
        return [_with(result, found) for result in led]

    def _points(self, bench: Bench, led: Sequence[PointResult]) -> tuple[Point, ...]:
        if bench.safety or not (bench.is_built_in and bench.smooth):
            return tuple(result.point for result in led)
        hardest = min(led, key=lambda r: spare(_values(r.readings[bench.name]), self.bounds))
        figures = _values(hardest.readings[bench.name])
        moved = any(self._moves(key) for key, _ in self.bounds if key in figures)
        return tuple(
            result.point
            for result in led
            if self._is_in_doubt(result.readings[bench.name]) or (moved and result is hardest)
        )

    def _moves(self, key: str) -> bool:
        own, leader = self.own.get(key), self.leader.get(key)
        return own is None or leader is None or abs(own - leader) > stated_error(key, self.leader)

    def _allowed(self, key: str, led: Values) -> float:
        """How far its figure may be from the leader's. A larger figure may differ by more."""
        own, leader = self.own.get(key), self.leader.get(key)
        apart = 0 if own is None or leader is None else abs(own - leader)
        growth = max(abs((led[key] or 0) / leader), 1) if leader else 1
        return stated_error(key, led) + ALLOWANCE * apart * growth

    def _is_in_doubt(self, led: Reading) -> bool:
        values = _values(led)
        return any(
            abs(value - end) <= self._allowed(key, values)
            for key, end in self.bounds
            if (value := values.get(key)) is not None
        )

    def _is_near(self, own: Reading, led: Reading) -> bool:
        ours, theirs = _values(own), _values(led)
        pairs = ((key, ours.get(key), theirs.get(key)) for key, _ in self.bounds if key in theirs)
        return own.status == led.status and all(
            a == b if a is None or b is None else abs(a - b) <= self._allowed(key, theirs)
            for key, a, b in pairs
        )


def _values(reading: Reading) -> Values:
    return {key: metric.value for key, metric in reading.metrics.items()}


def _readings(
    wanted: Mapping[Bench, tuple[Point, ...]], simulate: Simulate
) -> dict[tuple[str, Point], Reading]:
    """By bench and point. Benches that want the same points run together."""
    found: dict[tuple[str, Point], Reading] = {}
    for points in filter(None, dict.fromkeys(wanted.values())):
        for result in simulate([bench for bench in wanted if wanted[bench] == points], points):
            found |= {(name, result.point): own for name, own in result.readings.items()}
    return found


def _with(led: PointResult, found: Mapping[tuple[str, Point], Reading]) -> PointResult:
    own = {name: found.get((name, led.point), led.readings[name]) for name in led.readings}
    return replace(led, readings=own)
