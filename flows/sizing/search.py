"""Sizing from start to end: seed, then rounds of searching and laying out the best."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from flows.common.quantities import show
from flows.design.forms import ChannelForm, Form
from flows.design.loading import Source, load_design
from flows.design.writing import design_text
from flows.pipeline.plan import Progress
from flows.runs.overwrite import protect_file
from flows.runs.run_folder import cache_folder
from flows.sizing import front, seed
from flows.sizing.judge import FigureAt, Figures, Judge, level
from flows.sizing.knobs import Knobs
from flows.sizing.optimise import merit, optimise
from pdk_cells.common import progress
from pdk_cells.common.errors import InputError
from pdk_cells.formats.stamp import BLANK, stamped
from topologies.figures import Limit
from verification.sim.cache import write_atomically
from verification.sim.points import NOMINAL, corner_points, wiring_points
from verification.sweep.executors import open_executor

#: A limit with less slack than this binds. A round that gains less than this is the last.
_TIGHT = 0.04
#: The front is traced by searching again with the binding limit moved by these factors.
_FRONT = (0.8, 1.25)


def size(
    design: Source,
    out: str | Path,
    *,
    corners: bool = False,
    budget: int = 80,
    rounds: int = 4,
    trace_front: bool = True,
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: str | Path | bool = True,
    progress: Progress = lambda message: None,
) -> dict[str, Any]:
    """Find parameters that meet the design's limits after layout, with the least of one figure.

    Every simulation is cached, so a search that was stopped resumes.

    Args:
        design: A preset's name, a design file, or a design from `load_design`. Its `minimise` names
            the figure, and its `vary` the parameters.
        out: The design file to write, if a layout meets the limits. The plot goes beside it.
        corners: Whether the limits at every corner must be met too.
        budget: The number of schematics that a round tries.
        rounds: The most rounds, each of which lays out its best schematic.
        trace_front: Search along the binding limit too, for the plot.
        jobs: The number of processes; one for each core if `None`.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        cache: A folder of earlier results, or whether to use the usual one.
        progress: Called with a line of text as each step begins.
    """
    design, out = load_design(design), Path(out)
    if isinstance(design.form, ChannelForm):
        raise InputError("size the core with standalone = false, and then set it to true")
    for file in (out, _plot_beside(out)):
        protect_file(file)
    goal = design.option("minimise") or "power_w"
    # The search turns the gain and the band, and their limits must not turn with them.
    asked = load_design(design, [f"minimise={goal}"]).with_limits_held()
    design = replace(asked, form=Form(asked.form.esd, asked.form.pads))
    if not Knobs.of(design).names:
        raise InputError(f"{design.name} has no parameters to size")
    if reason := seed.beyond_shot_noise(design):
        return {"status": "fail", "messages": [reason], "binding": ["shot noise"], "file": None}

    with open_executor(jobs, scheduler) as executor:
        points = (
            [*corner_points(design.conditions), *wiring_points(design.conditions)]
            if corners
            else ()
        )
        judge = Judge(design, points, executor, cache_folder(cache))
        search = _Search(judge, goal, progress)
        search.run(budget, rounds)
        search.confirm()
        best, limits = search.best, search.limits
        slacks = best.slacks(limits)
        tight = [k for k in sorted(slacks, key=slacks.__getitem__) if slacks[k] < _TIGHT]
        # A gain's window is narrow by choice, and limits the goal only if it is missed.
        tight = [k for k in tight if slacks[k] < 0 or k[0][1] not in (goal, "gain_db")]
        tight = list({(k[0][1], k[1]): k for k in reversed(tight)}.values())  # its worst corner
        tight.sort(key=slacks.__getitem__)
        trade = next((k for k in [*tight, *slacks] if k[0][1] not in (goal, "gain_db")), None)
        plotted = search.trade(*trade, out, budget // 2 if trace_front else 0) if trade else {}

    met = not best.shortfall(limits)
    if met:
        text = f"# Sized by {BLANK}\n{design_text(asked.with_params(best.params))}"
        write_atomically(out, stamped(text.encode()).decode())
    messages = [*best.faults[:5], *(search.describe(best, *key) for key in tight)]
    return {
        "status": "pass" if met else "fail",
        "messages": messages,
        "binding": list(dict.fromkeys(key[1] for key, _ in tight)),
        "file": str(out) if met else None,
        "minimise": goal,
        "parameters": best.params.model_dump(mode="json"),
        "metrics": {key: v for (point, key), v in best.values.items() if point == NOMINAL},
        "layouts": [
            {"meets_limits": not found.shortfall(limits), goal: found.values.get((NOMINAL, goal))}
            for found in search.layouts
        ],
        "candidates": len(search.tried),
        **plotted,
    }


def _plot_beside(out: Path) -> Path:
    return out.with_name(f"{out.stem}.front.png")


class _Search:
    def __init__(self, judge: Judge, goal: str, progress: Progress) -> None:
        self.judge, self.goal, self.progress = judge, goal, progress
        self.limits = judge.limits(judge.corners)
        self.layouts: list[Figures] = []
        self.tried: list[Figures] = []

    @property
    def best(self) -> Figures:
        """The best candidate that has been laid out."""
        return min(self.layouts, key=lambda found: merit(found, self.limits, self.goal))

    def run(self, budget: int, rounds: int) -> None:
        start = self._seed()
        for number in range(1, rounds + 1):
            self.progress(f"Round {number}: searching")
            limits = self.judge.limits(self.judge.watched)
            found = self._optimise(
                start, limits, budget if number < 3 else budget // 2, 0.4 / number
            )
            self.tried += found
            if any(found[0].params == earlier.params for earlier in self.layouts):
                return
            (missed, least), hoped = (
                merit(f, self.limits, self.goal) for f in (self.best, found[0])
            )
            if not missed and level(self.goal, least) - level(self.goal, hoped[1]) < _TIGHT:
                return
            start = self._lay_out(found[0])

    def confirm(self) -> None:
        """Put the best layout through every bench; if it fails one, the next best, and so on."""
        for found in sorted(self.layouts, key=lambda layout: merit(layout, self.limits, self.goal)):
            if found.shortfall(self.limits):
                return
            self.progress("Running every bench on the best layout")
            whole = self.judge.verify(found.params, whole=True)
            self.layouts[self.layouts.index(found)] = whole
            if not whole.shortfall(self.limits):
                return

    def _seed(self) -> Figures:
        """The design as given if that meets its limits, or else the best first guess."""
        judge, limits = self.judge, self.judge.limits(())
        guesses = [judge.foresee(judge.design.params)]
        if not guesses[0].shortfall(limits):
            return self._lay_out(guesses[0])
        self.progress("Seeding from gm/Id")
        for improve in (seed.aimed, seed.biased, seed.aimed):
            if (last := guesses[-1]).faults:
                break
            design, values = (
                judge.design.with_params(last.params),
                {k[1]: v for k, v in last.values.items()},
            )
            guesses.append(judge.foresee(improve(design, Knobs.of(design), values)))
        return self._lay_out(min(guesses, key=lambda guess: merit(guess, limits, self.goal)))

    def _optimise(
        self, start: Figures, limits: Mapping[FigureAt, Limit], budget: int, step: float
    ) -> list[Figures]:
        def tell(count: int, best: Figures) -> None:
            progress.tell("candidates", count, max(count, budget))
            if count % 10 == 0:
                self.progress(f"  {count} candidates; best: {self._summary(best, limits)}")

        knobs = Knobs.of(self.judge.design.with_params(start.params))
        return optimise(self.judge, knobs, limits, self.goal, budget=budget, step=step, tell=tell)

    def _lay_out(self, candidate: Figures) -> Figures:
        self.progress("Laying out and extracting")
        self.layouts.append(self.judge.verify(candidate.params))
        self.progress(f"  after layout: {self._summary(self.layouts[-1], self.limits)}")
        return self.layouts[-1]

    def _summary(self, figures: Figures, limits: Mapping[FigureAt, Limit]) -> str:
        value = show(figures.values.get((NOMINAL, self.goal)), self.judge.units.get(self.goal, ""))
        missed = dict.fromkeys(
            k[1] for (k, _), slack in figures.slacks(limits).items() if slack < 0
        )
        state = f"misses {', '.join(missed)}" if missed else "meets the limits"
        return f"{self.goal} {value}, {figures.faults[0] if figures.faults else state}"

    def describe(self, figures: Figures, key: FigureAt, end: str) -> str:
        """A limit that binds or is missed, in words."""
        unit, limit, value = (
            self.judge.units.get(key[1], ""),
            self.limits[key],
            figures.values.get(key),
        )
        verb = "binds" if limit.admits(value) else "can't be met"
        wanted = f"at {'least' if end == 'low' else 'most'} {show(getattr(limit, end), unit)}"
        where = "" if key[0] == NOMINAL else f" at {key[0].name}"
        return f"{key[1]} {verb}{where}: {show(value, unit)}, against {wanted}"

    def trade(self, key: FigureAt, end: str, out: Path, budget: int) -> dict[str, Any]:
        """Trace and plot the goal against one limit."""
        limits, bound = self.judge.limits(self.judge.watched), getattr(self.limits[key], end)
        for factor in _FRONT if budget and key in limits else ():
            self.progress(f"Tracing the front: {key[1]} times {factor}")
            moved = bound + (factor - 1) * 8.686 if key[1].endswith("_db") else bound * factor
            others = {k: limit for k, limit in limits.items() if k[1] not in (key[1], self.goal)}
            self.tried += self._optimise(
                self.best, others | {key: Limit(**{end: moved})}, budget, 0.2
            )
        free = {k: limit for k, limit in limits.items() if k[1] != self.goal}
        curve = front.front_of(self.tried, free, key, end, self.goal)
        groups: dict[str, Sequence[Figures]] = {"laid out": self.layouts, "chosen": [self.best]}
        series = {"candidates": front.pairs(self.tried, key, self.goal), "front": curve}
        series |= {name: front.pairs(group, key, self.goal) for name, group in groups.items()}
        x, y = (f"{name} ({self.judge.units.get(name) or 'ratio'})" for name in (key[1], self.goal))
        path = _plot_beside(out)
        path.parent.mkdir(parents=True, exist_ok=True)
        front.plot(path, (x, y), bound, series)
        return {"front": {"limit": key[1], "points": curve, "plot": str(path)}}
