"""Benches on a channel's reduced deck, as far as that gives what its whole deck gives.

The quick benches and the first moments of power-up run on both at the nominal point, and must
agree. Then the whole deck repeats each bench where it has least to spare, and wherever the stated
error could turn a verdict.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from pdk_cells.common.progress import tell
from topologies.circuit import Role
from topologies.figures import Limit
from verification.benches import catalogue
from verification.benches.bench import Bench, Reading, Table, declaration_of
from verification.benches.channel.reset import reset
from verification.periodic.steady import clock_held
from verification.reduction.errors import difference
from verification.reduction.reduced import Reduced, reductions
from verification.reduction.rest import Rest, conductances
from verification.sim.dut import Dut
from verification.sim.points import NOMINAL, Point
from verification.sim.testbench import Testbench
from verification.sweep.estimate import announce
from verification.sweep.simulator import Counter, Simulator
from verification.sweep.spare import bounds_of, spare
from verification.sweep.tasks import Job, Outcome

#: With fewer points than this, a proof takes about as long as the whole deck.
_FEW = 3
Say = Callable[[str], None]


def at_rest(tb: Testbench) -> Reading:
    """Each node's voltage and conductance, with any clock held."""
    op = tb.shared(clock_held).op
    siemens = conductances(tb.dut, op.devices)
    rows = [[node, op.voltages.get(node, 0.0), siemens[node]] for node in siemens]
    return Reading(tables={"rest": Table("At rest", ["Node", "V", "S"], rows)})


def on_proved_decks(
    simulate: Simulator,
    dut: Dut,
    jobs: Sequence[Job],
    limits: Mapping[str, Limit],
    count: Counter | None,
    say: Say,
) -> list[Outcome]:
    """The outcome of each job. One that is a reduced deck's has that deck's name under `deck`.

    `dut` is the circuit with typical wiring, and `limits` are those that will be judged.
    """
    provers = _provers(dut) if dut.register and simulate.conditions.reduce else []
    chosen = _worth_reducing(jobs, provers) if provers else []
    reducible = [jobs[number] for number in chosen]
    decks, slower = _proved(simulate, dut, reducible, provers, say) if chosen else ({}, 0.0)
    given, names = list(jobs), {}
    for number in chosen:
        job, bench = jobs[number], _declared(jobs[number])
        if own := decks.get((job.point.wiring, _counts_noise(bench))):
            idle = own.idle if job.point == NOMINAL else own.swept
            given[number] = replace(job, dut=own.moving if bench.moves_logic else idle)
            names[number] = own.name
    announce(simulate, given, slower, say)
    found = simulate(given, count)
    if not names:
        return found
    whole = _repeated_whole(simulate, jobs, {n: found[n] for n in names}, limits, say)
    for number, name in names.items():
        found[number] = whole.get(number) or found[number] | {"deck": name}
    return found


def _counts_noise(bench: Bench) -> bool:
    return any(each.unit == "Vrms" or each.name == "dynamic_range_db" for each in bench.figures)


def _declared(job: Job) -> Bench:
    return declaration_of(job.work, job.name)


def _provers(dut: Dut) -> list[Bench]:
    quick = catalogue.quick(catalogue.applicable(dut), dut)
    return catalogue.resolve((*quick, *catalogue.safety_benches(dut), reset), dut)


def _worth_reducing(jobs: Sequence[Job], provers: Sequence[Bench]) -> list[int]:
    """A user's bench may probe any net or drive any pin, so only the catalogue's are reduced."""
    ours = {bench.procedure for bench in catalogue.BENCHES}
    nominal = ours - {bench.procedure for bench in provers}
    away = ours if len({job.point for job in jobs} - {NOMINAL}) >= _FEW else set()
    return [
        number
        for number, job in enumerate(jobs)
        if job.work in (nominal if job.point == NOMINAL else away)
    ]


def _proved(
    simulate: Simulator, dut: Dut, jobs: Sequence[Job], provers: Sequence[Bench], say: Say
) -> tuple[dict[tuple[str, bool], Reduced], float]:
    """The least deck that gives the whole one's figures at the nominal point.

    There is one for each wiring, and for benches that count noise and those that do not, since the
    wires that a deck lacks may matter only by their noise. With them comes how many times as long
    the whole deck took as the first.
    """
    views = {"typical": dut} | {str(job.point.wiring): job.dut for job in jobs}
    resting = [Job("rest", at_rest, view, NOMINAL) for view in views.values()]
    asked = [Job(bench.name, bench.procedure, dut, NOMINAL) for bench in provers]
    found = simulate([*resting, *asked])
    rests, wanted = found[: len(views)], found[len(views) :]
    decks: dict[tuple[str, bool], Reduced] = {}
    waiting, slower = {_counts_noise(_declared(job)) for job in jobs}, 0.0
    if any(outcome["reading"]["error"] for outcome in found):
        return decks, slower
    for rung in zip(*map(reductions, views.values(), map(_rest_in, rests)), strict=True):
        tried = simulate([replace(job, dut=rung[0].idle) for job in asked])
        causes = dict(zip(provers, map(_differs, asked, tried, wanted), strict=True))
        for noisy in sorted(waiting):
            own = (causes[bench] for bench in provers if noisy or not _counts_noise(bench))
            if cause := next(filter(None, own), ""):
                say(f"  The {rung[0].name} is not used{' for noise' if decks else ''}: {cause}")
                break
            decks |= {(wiring, noisy): deck for wiring, deck in zip(views, rung, strict=True)}
            slower = slower or _seconds(found) / _seconds(tried)
            waiting.remove(noisy)
        if not waiting:
            break
    return decks, slower


def _seconds(outcomes: Sequence[Outcome]) -> float:
    return sum(outcome["seconds"] for outcome in outcomes)


def _rest_in(outcome: Outcome) -> Rest:
    rows = outcome["reading"]["tables"]["rest"]["rows"]
    return Rest({node: volts for node, volts, _ in rows}, {node: s for node, _, s in rows})


def _values(outcome: Outcome) -> dict[str, float | None]:
    return {key: metric["value"] for key, metric in outcome["reading"]["metrics"].items()}


def _is_clocked(job: Job) -> bool:
    return bool(job.dut.named(Role.CLOCK))


def _differs(job: Job, reduced: Outcome, whole: Outcome) -> str:
    ours, theirs = reduced["reading"], whole["reading"]
    if ours["error"]:
        return ours["error"]
    if bool(ours["failures"]) != bool(theirs["failures"]):
        return f"on only one of the two decks, {[*ours['failures'], *theirs['failures']][0]}"
    return difference(_values(reduced), _values(whole), _is_clocked(job))


def _repeated_whole(
    simulate: Simulator,
    jobs: Sequence[Job],
    reduced: Mapping[int, Outcome],
    limits: Mapping[str, Limit],
    say: Say,
) -> dict[int, Outcome]:
    """By its number, each job that the whole deck must settle. `reduced` has the others too."""

    def whole(numbers: Sequence[int]) -> dict[int, Outcome]:
        count = partial(tell, "points on the whole deck")
        return dict(zip(numbers, simulate([jobs[n] for n in numbers], count), strict=True))

    bounds = bounds_of(simulate.conditions, limits)
    answered = [number for number in reduced if not reduced[number]["reading"]["error"]]
    spares = {n: spare(_values(reduced[n]), bounds, _is_clocked(jobs[n])) for n in answered}
    doubtful = [number for number in reduced if spares.get(number, 0) <= 1]
    found = whole(sorted({*doubtful, *_hardest(jobs, reduced, spares)}))
    unproved = set()
    for number in (n for n in found if n in spares and not found[n]["reading"]["error"]):
        job, near = jobs[number], spares[number] <= 1
        # Beside a bound the verdicts may differ, though the figures agree.
        if near:
            cause = difference(_values(reduced[number]), _values(found[number]), _is_clocked(job))
        else:
            cause = _differs(job, reduced[number], found[number])
        if cause and job.name not in unproved:
            unproved.add(job.name)
            say(f"  {job.name} takes the whole deck at every point: at {job.point.name}, {cause}")
    return found | whole([n for n in reduced if jobs[n].name in unproved and n not in found])


def _hardest(
    jobs: Sequence[Job], reduced: Mapping[int, Outcome], spares: Mapping[int, float]
) -> list[int]:
    """For each bench of a sweep, its first failure or else the job that has least to spare.

    A bench with no bound goes where another does, so that the two share an operating point.
    """
    by_bench: dict[str, list[int]] = defaultdict(list)
    for number in spares:
        if jobs[number].point != NOMINAL or reduced[number]["reading"]["failures"]:
            by_bench[jobs[number].name].append(number)
    chosen: list[int] = []
    points: set[Point] = set()
    for own in sorted(by_bench.values(), key=lambda own: min(map(spares.__getitem__, own))):
        ranks = {
            n: (not reduced[n]["reading"]["failures"], spares[n], jobs[n].point not in points)
            for n in own
        }
        chosen.append(min(own, key=ranks.__getitem__))
        points.add(jobs[chosen[-1]].point)
    return chosen
