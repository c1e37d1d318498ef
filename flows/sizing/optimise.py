"""One search on foreseen figures, by SciPy's COBYQA."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from flows.sizing.judge import FigureAt, Figures, Judge, level
from flows.sizing.knobs import Knobs
from pdk_cells.common.errors import InputError
from topologies.figures import Limit
from verification.sim.points import NOMINAL

#: The slack kept on each limit, for what the next layout will do differently; at most this share
#: of a limit's width.
_MARGIN, _WIDEST_MARGIN = 0.012, 0.25


def merit(figures: Figures, limits: Mapping[FigureAt, Limit], goal: str) -> tuple[float, float]:
    """Sorts candidates: those that meet the limits first, and among them the least."""
    return figures.shortfall(limits), figures.values.get((NOMINAL, goal), np.inf)


def optimise(
    judge: Judge,
    knobs: Knobs,
    limits: Mapping[FigureAt, Limit],
    goal: str,
    *,
    budget: int,
    step: float,
    tell: Callable[[int, Figures], None],
) -> list[Figures]:
    """Every candidate tried, the best first. `step` is the first move, as a logarithm."""
    start, first = np.zeros(len(knobs.names)), judge.foresee(knobs.start)
    tried: dict[tuple[float, ...], Figures] = {tuple(start.tolist()): first}
    margins = {end: _margin(end[0], limits[end[0]], s) for end, s in first.slacks(limits).items()}

    def foresee(turns: np.ndarray) -> Figures:
        if (key := tuple(np.round(turns, 6).tolist())) not in tried:
            try:
                tried[key] = judge.foresee(knobs.params(key))
            except InputError as error:
                tried[key] = Figures(knobs.start, faults=(str(error),))
            tell(len(tried), min(tried.copy().values(), key=rank))
        return tried[key]

    def slacks(figures: Figures) -> np.ndarray:
        inside = [slack - margins[end] for end, slack in figures.slacks(limits).items()]
        return np.array([*np.minimum(inside, 1), -0.2 if figures.faults else 0.2])

    def rank(figures: Figures) -> tuple[float, float]:
        return -np.minimum(slacks(figures) + 0.001, 0).sum(), merit(figures, limits, goal)[1]

    def objective(turns: np.ndarray) -> float:
        value = foresee(turns).values.get((NOMINAL, goal))
        return 3.0 if value is None else level(goal, value) - origin

    bounds = Bounds(*np.array(knobs.bounds()).T)
    origin = level(goal, first.values.get((NOMINAL, goal), 1))
    if judge.executor:  # the optimiser opens with these, and they can run side by side
        stencil = [sign * step * axis for axis in np.eye(len(start)) for sign in (1, -1)]
        with ThreadPoolExecutor(len(stencil)) as threads:
            list(threads.map(foresee, (np.clip(x, bounds.lb, bounds.ub) for x in stencil)))
    minimize(
        objective,
        start,
        method="COBYQA",
        bounds=bounds,
        constraints=NonlinearConstraint(lambda turns: slacks(foresee(turns)), 0, np.inf),
        options={"maxfev": budget, "initial_tr_radius": step, "final_tr_radius": 0.004},
    )
    return sorted(tried.values(), key=rank)


def _margin(key: FigureAt, limit: Limit, slack: float) -> float:
    """The slack to keep. A figure that starts just inside, as a follower's gain does, may stay."""
    margin = slack / 2 if 0 < slack < _MARGIN else _MARGIN
    if limit.low is None or limit.high is None:
        return margin
    return min(margin, _WIDEST_MARGIN * (level(key[1], limit.high) - level(key[1], limit.low)))
