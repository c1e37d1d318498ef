"""Progress on standard error: bars on a terminal, and plain lines anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flows.commands.terminal import stopwatch
from pdk_cells.common.progress import watching

#: Away from a terminal, a task gets a line at most this often, s.
_LINE_EVERY_S = 5
#: The time left is not given before this share is done, since the slowest items often come first.
_LEAST_SHARE = 0.1


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Show the long tasks of the block, and give a function that prints a line as a step begins."""
    with _bars() if sys.stderr.isatty() else _lines() as say:
        yield say


@contextmanager
def _lines() -> Iterator[Callable[[str], None]]:
    say = stopwatch()
    #: For each task: when it was first heard of, how far it then was, and when it last got a line.
    tasks: dict[str, tuple[float, int, float]] = {}

    def watch(what: str, done: int, total: int) -> None:
        now = time.monotonic()
        begun, before, shown = tasks.setdefault(what, (now, done, now))
        if done >= total or done < before:
            del tasks[what]
        elif done > before and now - shown >= _LINE_EVERY_S:
            tasks[what] = begun, before, now
            left = (now - begun) * (total - done) / (done - before)
            estimate = f", about {left:.0f} s left" if done >= _LEAST_SHARE * total else ""
            say(f"  {done} of {total} {what}{estimate}")

    def step(message: str) -> None:
        if not message.startswith(" "):
            tasks.clear()
        say(message)

    with watching(watch):
        yield step


@contextmanager
def _bars() -> Iterator[Callable[[str], None]]:
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    class TimeLeft(progress.TimeRemainingColumn):
        def render(self, task: progress.Task) -> Text:
            known = task.percentage >= 100 * _LEAST_SHARE
            return super().render(task).append(" left") if known else Text()

    columns = (
        "       ",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "{task.description}",
        TimeLeft(compact=True),
    )
    # While the bars are up, Rich passes whatever is printed to standard error above them.
    bars = progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=600,
    )
    say, tasks = stopwatch(), dict[str, progress.TaskID]()

    def watch(what: str, done: int, total: int) -> None:
        if what not in tasks:
            tasks[what] = bars.add_task(what, total=total, completed=done)
        bars.update(tasks[what], completed=done, total=total)
        if done >= total:
            bars.remove_task(tasks.pop(what))

    def step(message: str) -> None:
        while tasks and not message.startswith(" "):
            bars.remove_task(tasks.popitem()[1])
        say(message)

    with bars, watching(watch):
        yield step
