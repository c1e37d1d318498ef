"""How long a sweep will take, said before the most of it is begun."""

from collections.abc import Callable, Sequence

from verification.sweep.simulator import Simulator
from verification.sweep.tasks import Job

#: A sweep of fewer points, or of fewer seconds, is not announced.
_LEAST_POINTS, _LEAST_S = 20, 60
#: So many points, spread over the sweep, are timed first.
_TIMED = 4


def announce(
    simulate: Simulator, jobs: Sequence[Job], extra_points: float, say: Callable[[str], None]
) -> None:
    """Do a few points, and say what the rest will take with the worth of `extra_points` more."""
    undone = simulate.undone(jobs)
    points = list(dict.fromkeys(job.point for job in undone))
    if len(points) < _LEAST_POINTS:
        return
    timed = points[len(points) // (2 * _TIMED) :: len(points) // _TIMED][:_TIMED]
    outcomes = simulate([job for job in undone if job.point in timed])
    each = sum(outcome["seconds"] for outcome in outcomes) / _TIMED
    if (seconds := each * (len(points) - _TIMED + extra_points)) >= _LEAST_S:
        say(f"  The {len(points)} points will take about {seconds / 60:.0f} min of one core")
