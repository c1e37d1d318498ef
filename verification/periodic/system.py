"""A linear circuit that varies periodically: d/dt (C(t) v) + G(t) v = i.

Time is stepped by Gear's second-order formula, on charges, so that a floating node keeps its own.
The steps don't depend on the signal's frequency, which only turns the phase between the period's
ends. So each step is factored once, and all frequencies go through together.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verification.sim.linear import modal

#: Beyond this ratio of one step to the last, the second-order formula is unstable.
_STEP_RATIO = 2.0
#: How fast steps may lengthen with their distance from a short one.
_GRADING = 0.25


def graded(times: np.ndarray, shortest: float, longest: float, finer: int = 1) -> np.ndarray:
    """A grid `finer` than `times`, whose steps change smoothly both before and after each edge.

    A simulator shortens its steps after a switch moves. Noise needs them before it too, since a
    capacitor keeps what its switch made in the last instants before opening.
    """
    middles = (times[1:] + times[:-1]) / 2
    steps = np.minimum(np.maximum(np.diff(times), shortest) / finer, longest)
    grid = [times[0]]
    while grid[-1] < times[-1]:
        grid.append(grid[-1] + np.min(steps + _GRADING * abs(middles - grid[-1])))
    grid[-1] = times[-1]
    if grid[-1] - grid[-2] < (grid[-2] - grid[-3]) / 2:
        del grid[-2]
    return np.array(grid)


@dataclass(frozen=True)
class Averaged:
    """The circuit seen once a period: x' = A x + B u and y = C x + D u.

    `u` holds through the period, and `y` is the outputs' mean over it.
    """

    period: float
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray

    def response(self, hertz: np.ndarray) -> np.ndarray:
        """Each output over the input, by frequency. It holds well below the clock."""
        turns = np.exp(2j * np.pi * np.asarray(hertz) * self.period)
        unit = np.eye(len(self.a))
        return np.array(
            [self.c @ np.linalg.solve(z * unit - self.a, self.b) + self.d for z in turns]
        )

    def step(self, periods: int) -> np.ndarray:
        """Each output's mean over the periods that follow a unit step."""
        state, outputs = np.zeros(len(self.a)), []
        for _ in range(periods):
            outputs.append(self.c @ state + self.d)
            state = self.a @ state + self.b
        return np.array(outputs)

    def modes(self, fastest: float) -> tuple[np.ndarray, np.ndarray]:
        """The poles below `fastest` rad/s, and their sizes in the first output's unit step."""

        def wanted(multipliers: np.ndarray) -> np.ndarray:
            return abs(np.log(multipliers + 1e-30)) < fastest * self.period

        multipliers, shares = modal(self.a, wanted, self.c[0], self.b[:, None])
        return np.log(multipliers) / self.period, shares[:, 0] / (multipliers - 1 - 1e-300)

    @cached_property
    def poles(self) -> np.ndarray:
        """The natural frequencies in rad/s, of the modes that outlast a period."""
        multipliers = np.linalg.eigvals(self.a).astype(complex)
        return np.log(multipliers[abs(multipliers) > 1e-6]) / self.period


class PeriodicSystem:
    """G and C over one period, at `times`. The first `free` nodes are free; sources hold the rest.

    `entries` has G + jC by time and then by entry, at the `places`, which count along the rows of
    a matrix of `size` nodes. The period's start is taken as its end.
    """

    def __init__(
        self, times: np.ndarray, free: int, size: int, places: np.ndarray, entries: np.ndarray
    ) -> None:
        from verification.periodic import sparse  # numba is slow to import

        self.times, self.free, self.size = times - times[0], free, size
        self.period, self.steps = float(self.times[-1]), len(times) - 1
        self._gear = _gear(self.times)
        #: The weights that integrate over the period exactly as the steps do.
        self.weights = _weights(self._gear)
        self._product, self._places = sparse.product, np.divmod(places, size)
        self._c = np.ascontiguousarray(entries.imag)
        self._c[0] = self._c[-1]
        rows, columns = self._places
        whole = entries.real[1:] + self._gear[1:, :1] * self._c[1:]
        own, fed = (rows < free) & (columns < free), (rows < free) & (columns >= free)
        self._factors = sparse.Factors(free, rows[own], columns[own], whole.compress(own, axis=1))
        #: By step: what the held nodes drive into the free ones, and G + jC of their own rows.
        self._coupling = np.zeros((self.steps, free, size - free))
        self._coupling[:, rows[fed], columns[fed] - free] = whole[:, fed]
        self._rim, held = np.zeros((self.steps, size - free, size), complex), rows >= free
        self._rim[:, rows[held] - free, columns[held]] = entries[1:, held]

    @cached_property
    def transition(self) -> np.ndarray:
        """How the free nodes at the period's end follow from those at its start."""
        last = older = self._charges(0, np.eye(self.free))
        for k in range(1, self.steps + 1):
            volts = self._solve(k, -self._gear[k, 1] * last - self._gear[k, 2] * older)
            last, older = self._charges(k, volts), last
        return volts

    def response(self, hertz: np.ndarray, drive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every node's voltage and each source's current, at the frequency that drives them.

        `drive` is the amplitude on each held node. Both results are by node, then frequency.
        """
        turning = np.exp(2j * np.pi * np.outer(self.times, hertz))

        def held(k: int) -> np.ndarray:
            return np.outer(drive, turning[k])

        for _, volts, _ in self._forward(np.zeros((self.free, len(hertz)), complex), held):
            end = volts[: self.free]
        start = self._closed(self.transition, turning[-1], end)
        mean_volts, mean_amperes = 0j, 0j
        for k, volts, amperes in self._forward(start, held):
            share = self.weights[k] / self.period / turning[k]
            mean_volts, mean_amperes = mean_volts + volts * share, mean_amperes + amperes * share
        return np.asarray(mean_volts), np.asarray(mean_amperes)

    def averaged(self, drive: np.ndarray, voltage: np.ndarray, current: np.ndarray) -> Averaged:
        """The model whose outputs are these sums of node voltages and of source currents.

        Its last state is the input of the period before, so that a step is felt as one.
        """
        n = self.free
        before, after = np.outer(drive, np.eye(n + 2)[n]), np.outer(drive, np.eye(n + 2)[n + 1])
        means = np.zeros((2, n + 2))
        for k, volts, amperes in self._forward(np.eye(n, n + 2), lambda k: after if k else before):
            means += np.array([voltage @ volts, current @ amperes]) * self.weights[k] / self.period
        end = np.vstack([volts[:n], np.eye(n + 2)[n + 1]])
        self.__dict__["transition"] = end[:n, :n]
        return Averaged(self.period, end[:, :-1], end[:, -1], means[:, :-1], means[:, -1])

    def sensitivity(self, hertz: np.ndarray, voltage: np.ndarray) -> np.ndarray:
        """The adjoint: how a current into each node at each time reaches an output's spectrum.

        It is by time, node and frequency. A current i(t) gives the output mean(h(t) i(t)) at that
        frequency. Held nodes are included, as zeros. `voltage` is the output as a sum of nodes,
        or one such sum for each time.
        """
        turning = np.exp(2j * np.pi * np.outer(self.times, hertz))
        n, sums = self.free, np.broadcast_to(voltage, (self.steps + 1, self.size))
        found = np.zeros((self.steps + 3, self.size, len(hertz)), complex)
        gear = np.pad(self._gear, ((0, 2), (0, 0)))

        def later(k: int) -> np.ndarray:
            both = gear[k + 1, 1] * found[k + 1, :n] + gear[k + 2, 2] * found[k + 2, :n]
            return -self._charges(k, both, transposed=True)

        def backward(end: np.ndarray | float) -> np.ndarray:
            for k in range(self.steps, 0, -1):
                wanted = np.outer(sums[k, :n], self.weights[k] / turning[k]) + later(k)
                found[k, :n] = self._solve(k, wanted + (end if k == self.steps else 0), True)
            return later(0)

        backward(self._closed(self.transition.T, turning[-1], backward(0)))
        found[1 : self.steps + 1] /= self.weights[1:, None, None]
        return found[: self.steps + 1]

    def admittance_slopes(self, hertz: float, drive: np.ndarray) -> Callable[[int, int], complex]:
        """How the admittance that a drive meets changes for a farad between two nodes."""
        turning, n = np.exp(2j * np.pi * hertz * self.times), self.free

        def held(k: int) -> np.ndarray:
            return drive[:, None] * turning[k]

        *_, (_, end, _) = self._forward(np.zeros((n, 1), complex), held)
        start = self._closed(self.transition, turning[-1:], end[:n])
        first = np.vstack([start, held(0)])
        volts = np.hstack([first, first, *(v for _, v, _ in self._forward(start, held))]).T
        rates = np.einsum("kj,jkn->kn", self._gear[1:], [volts[2:], volts[1:-1], volts[:-2]])
        rows = self._rim.real + 2j * np.pi * hertz * self._rim.imag
        current = np.array([np.zeros(self.size), *(drive @ row for row in rows)])
        reach = -self.sensitivity(np.array([hertz]), current)[1:, :, 0]
        reach[:, n:] = drive / turning[1:, None]
        reach *= self.weights[1:, None] / self.period
        return lambda a, b: (reach[:, a] - reach[:, b]) @ (rates[:, a] - rates[:, b])

    def _closed(self, transition: np.ndarray, turns: np.ndarray, ends: np.ndarray) -> np.ndarray:
        unit = np.eye(self.free)
        starts = [np.linalg.solve(z * unit - transition, ends[:, i]) for i, z in enumerate(turns)]
        return np.array(starts).T

    def _solve(self, k: int, right: np.ndarray, transposed: bool = False) -> np.ndarray:
        return _real(lambda x: self._factors.solve(k - 1, x, transposed), right)

    def _charges(self, k: int, volts: np.ndarray, transposed: bool = False) -> np.ndarray:
        """C times the voltages of all the nodes, or of the free ones alone."""
        rows, columns = self._places[::-1] if transposed else self._places
        return _real(lambda x: self._product(rows, columns, self._c[k], x), volts)

    def _forward(
        self, start: np.ndarray, held: Callable[[int], np.ndarray]
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """After each step: its number, all voltages, and the currents out of the sources."""
        n = self.free
        last = older = self._charges(0, np.vstack([start, held(0)]))
        for k in range(1, self.steps + 1):
            now, before, earlier = self._gear[k]
            coupling, conductance, sources = self._coupling[k - 1], self._rim[k - 1].real, held(k)
            history = before * last + earlier * older
            volts = np.vstack([self._solve(k, -history[:n] - coupling @ sources), sources])
            last, older = self._charges(k, volts), last
            yield k, volts, conductance @ volts + now * last[n:] + history[n:]


def _real(operator: Callable[[np.ndarray], np.ndarray], columns: np.ndarray) -> np.ndarray:
    """A real linear operator on columns that may be complex, in real arithmetic."""
    return operator(np.ascontiguousarray(columns).view(float)).view(columns.dtype)


def _gear(times: np.ndarray) -> np.ndarray:
    """For each step, the weights of this charge and the two before it in the derivative."""
    steps = np.diff(times)
    ratio = np.concatenate([[0], steps[1:] / steps[:-1]])
    ratio[ratio > _STEP_RATIO] = 0  # which makes it Euler's formula
    rows = [(1 + 2 * ratio) / (1 + ratio), -(1 + ratio), ratio**2 / (1 + ratio)]
    return np.vstack([np.zeros(3), (np.array(rows) / steps).T])


def _weights(gear: np.ndarray) -> np.ndarray:
    last = len(gear) - 1
    gear, weights = np.pad(gear, ((0, 2), (0, 0))), np.zeros(last + 3)
    for k in range(last, 0, -1):
        later = gear[k + 1, 1] * weights[k + 1] + gear[k + 2, 2] * weights[k + 2]
        weights[k] = ((k == last) - later) / gear[k, 0]
    return weights[: last + 1]
