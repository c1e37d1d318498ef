"""The order of transistor fingers in rows, chosen so that the devices match."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from pdk_cells.parts.fingers import Finger, FingerRun, Row, stress_error
from pdk_cells.parts.primitives import Fet

LONGEST_DUMMY = 1.0
#: Matched devices differ in stress by no more than this, 1/µm. It is worth under 0.2 mV.
_EVEN_STRESS = 0.005
#: How much more area a mirror may take for each finger by which its centroids come closer.
_WORTH_A_FINGER = 0.15
#: A gate this many times as long as it is wide may have a row to itself.
_LONG_GATE = 10


def _flipped(run: Sequence[Finger]) -> FingerRun:
    return tuple(finger.flipped() for finger in reversed(run))


def _chain(fet: Fet) -> FingerRun:
    """One finger of each device of a stack, from source to drain."""
    return tuple(
        Finger(fet.name, fet.g, source, drain, fet.l, level=level, diffusion=fet.diffusion)
        for level, (source, drain) in enumerate(pairwise(fet.chain), start=int(fet.stack > 1))
    )


def spread(counts: Sequence[int]) -> list[int]:
    """Indices, each repeated its count of times, spaced as evenly as they can be."""
    slots = [((k + 0.5) / n, i) for i, n in enumerate(counts) for k in range(n)]
    return [i for _, i in sorted(slots)]


def _mirror_images(count: int) -> list[int]:
    """An even count, of four or more, of each of 0 and 1, about one centroid.

    Each is the other's mirror image, so they share the ends of the row and the stress there.
    """
    inner = [1, 1, 1, 0, 1, 0] if count % 4 else []  # 1 + 3 + 5 + 9 = 7 + 11
    right = inner + [0, 1, 1, 0] * ((count - len(inner)) // 4)
    return [1 - i for i in reversed(right)] + right


def _order(
    chains: Sequence[FingerRun], counts: Sequence[int], centroid: bool, odd_inside: bool = False
) -> list[FingerRun]:
    """Runs for one row. Fingers go in twos round a shared drain, odd ones outside or inside."""
    doubles = [chain + _flipped(chain) for chain in chains]
    if not centroid:
        middle = [doubles[i] for i in spread([n // 2 for n in counts])]
    elif len(counts) == 2 and counts[0] == counts[1] >= 8 and counts[0] % 4 == 0:
        middle = [doubles[i] for i in _mirror_images(counts[0] // 2)]
    else:
        half = [doubles[i] for i in spread([n // 4 for n in counts])]
        spare = [doubles[i] for i, n in enumerate(counts) if n // 2 % 2]
        middle = half + spare + half[::-1]
    odd = [chains[i] for i, n in enumerate(counts) if n % 2]
    cut = (len(odd) + 1) // 2
    if odd_inside:
        centre = len(middle) // 2
        return middle[:centre] + odd[:cut] + [_flipped(run) for run in odd[cut:]] + middle[centre:]
    return [_flipped(run) for run in odd[:cut]] + middle + odd[cut:]


def _strips(runs: Sequence[FingerRun], bulk: str, dummies: int) -> tuple[FingerRun, ...]:
    """Join the runs wherever they meet on one net, and put dummies on both ends of each strip."""
    strips = [runs[0]]
    for run in runs[1:]:
        if strips[-1][-1].right == run[0].left:
            strips[-1] += run
        elif strips[-1][-1].right == run[-1].right:
            strips[-1] += _flipped(run)
        else:
            strips.append(run)

    def guarded_end(edge: Finger) -> FingerRun:
        length = min(edge.length, LONGEST_DUMMY)
        nets = [edge.right] + [bulk] * dummies
        return tuple(Finger(None, bulk, a, b, length, False) for a, b in pairwise(nets))

    return tuple(
        _flipped(guarded_end(strip[0].flipped())) + strip + guarded_end(strip[-1])
        for strip in strips
    )


def centroid_error(rows: Sequence[Row]) -> float:
    """How far apart the centroids of the rows' devices lie, in fingers plus rows."""
    places: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for y, row in enumerate(rows):
        for x, finger in enumerate(row.fingers):
            if finger.device:
                places[finger.device].append((x - (len(row.fingers) - 1) / 2, y))
    centres = [[sum(axis) / len(axis) for axis in zip(*at, strict=True)] for at in places.values()]
    return sum(max(axis) - min(axis) for axis in zip(*centres, strict=True))


def _on_islands(row: Row, gates: int, dummies: int) -> Row:
    """The row with so many gates to each strip, and its dummies on the field at its ends."""
    runs = [[finger for finger in strip if finger.device] for strip in row.strips]
    strips = [tuple(run[i : i + gates]) for run in runs for i in range(0, len(run), gates)]
    if dummies:
        length = min(runs[0][0].length, LONGEST_DUMMY)
        end = (Finger(None, row.bulk, row.bulk, row.bulk, length),) * dummies
        strips = [end, *strips, end]
    return replace(row, strips=tuple(strips))


def _rows(fets: Sequence[Fet], count: int, run: int, centroid: bool, dummies: int) -> list[Row]:
    """`count` rows for each `run` devices of a stack."""
    first = fets[0]
    chains = [_chain(fet) for fet in fets]
    levels = [[chain[i : i + run] for chain in chains] for i in range(0, first.stack, run)]
    rows = []
    for level in levels:
        runs = _order(level, [fet.fingers // count for fet in fets], centroid)
        strips = _strips(runs, first.b, dummies)
        turned = tuple(_flipped(strip) for strip in reversed(strips))
        if len(fets) == 2 and first.fingers == fets[1].fingers:
            runs = _order(level[::-1], [first.fingers // count] * 2, centroid)
            turned = _strips(runs, first.b, dummies)  # ABBA over BAAB evens out the row's ends
        for i in range(count):
            chosen = turned if i % 4 in (1, 2) else strips
            rows.append(Row(first.model, first.b, first.deep_well, first.finger_width, chosen))
    return rows


def _one_to_a_row(fets: Sequence[Fet], dummies: int) -> list[Row]:
    """Long gates one above the other, the devices in turn and then in the opposite order."""
    first = fets[0]
    turns = [
        [_chain(fet)[i] for fet in fets] for i in range(first.stack) for _ in range(first.fingers)
    ]
    fingers = [finger for i, turn in enumerate(turns) for finger in turn[:: -1 if i % 2 else 1]]
    strips = (_strips([(finger,)], first.b, dummies) for finger in fingers)
    return [
        Row(first.model, first.b, first.deep_well, first.finger_width, strip) for strip in strips
    ]


def _wrapped(fets: Sequence[Fet], count: int, centroid: bool, dummies: int) -> list[Row]:
    """One long row cut into `count`, for devices whose finger counts share no factor."""
    first = fets[0]
    runs = _order([_chain(fet) for fet in fets], [fet.fingers for fet in fets], centroid, True)
    total, done, lines = sum(map(len, runs)), 0, defaultdict(list)
    for run in runs:
        lines[int((done + len(run) / 2) * count / total)].append(run)
        done += len(run)
    strips = (_strips(line, first.b, dummies) for line in lines.values())
    return [
        Row(first.model, first.b, first.deep_well, first.finger_width, strip) for strip in strips
    ]


def plan_rows(
    fets: Sequence[Fet],
    *,
    centroid: bool = True,
    dummies: int = 0,
    rows: int | None = None,
    apart: bool = False,
) -> list[Row]:
    """Arrange devices of one kind and finger size in rows, from the bottom up.

    Unless `rows` is given, the count that matches best wins, and among those the most compact.
    A mirror of unequal devices trades the one against the other, and its rows may differ.

    A finger near the end of its diffusion has another threshold than one in the middle. Where the
    devices would not share that evenly, the diffusion is cut into islands of two gates or of one.
    Fingers that are `apart` always have one each.
    """
    counts = [fet.fingers for fet in fets]
    # The legs of a trimmed mirror have switches under their sources.
    mirror = len({fet.g for fet in fets}) == 1 and len({fet.s for fet in fets}) <= len({*counts})
    uneven = mirror and counts != [counts[0]] * 2
    pair = len({fet.g for fet in fets}) > len({fet.s for fet in fets})
    # Side by side, such gates lie so far apart that one above the other they match better.
    long = not rows and fets[0].l >= _LONG_GATE * fets[0].finger_width and set(counts) == {1}

    def cost(plan: list[Row]) -> tuple[float, float]:
        tracks = [Counter(net for f in row.fingers for net in (f.left, f.right)) for row in plan]
        buses = sum(2 + 2 * len(fets) + sum(n > 2 for n in nets.values()) / 2 for nets in tracks)
        if uneven or len(plan) > counts[0] * fets[0].stack:
            buses = sum(1.5 + len(nets.keys() - {fets[0].b}) for nets in tracks)
        width = max(row.span for row in plan) + (6 if len(plan) > 1 else 2.5)  # with its spines
        height = len(plan) * plan[0].width + 0.9 * buses + 2
        error = round(centroid_error(plan), 6) if centroid and (max(counts) > 1 or long) else 0
        area = width * height * (1 + 0.12 * math.log(width / height / 1.8) ** 2)
        return (0, area * (1 + _WORTH_A_FINGER * error)) if uneven else (error, area)

    whole = [rows] if rows else _divisors(math.gcd(*counts), 40)
    runs = _divisors(fets[0].stack, fets[0].stack)
    plans = [_rows(fets, n, run, centroid, dummies) for n in whole for run in runs]
    if uneven and not rows and fets[0].stack == 1:
        most = min(sum(counts) // 4, 20)
        plans += [_wrapped(fets, n, centroid, dummies) for n in range(1, most + 1)]
    if long and len(fets) > 1:
        plans.append(_one_to_a_row(fets, dummies))
    islands: tuple[int | None, ...] = (None, 2, 1)
    if apart:
        islands = (1,)
    elif len(fets) == 1:  # it has nothing to match, and islands only take more room
        islands = (None,)
    choices = []
    for gates in islands:
        for plan in plans:
            cut = [_on_islands(row, gates, dummies) for row in plan] if gates else plan
            if stress_error(cut) <= _EVEN_STRESS:
                error, area = cost(cut)
                # On whole strips the gates have less capacitance, which an input pair cares about.
                choices.append(((error, bool(gates) and pair, area), cut))
    return min(choices, key=lambda choice: choice[0])[1]


def chained(fets: Sequence[Fet], pitch: float) -> Row:
    """One row of devices in the order given, each joined to the last wherever they share a net."""
    runs = [
        tuple(_chain(fet)[0].flipped() if i % 2 else _chain(fet)[0] for i in range(fet.fingers))
        for fet in fets
    ]
    first = fets[0]
    plans = (_strips([start, *runs[1:]], first.b, 0) for start in (runs[0], _flipped(runs[0])))
    return Row(
        first.model, first.b, first.deep_well, first.finger_width, min(plans, key=len), pitch
    )


def _divisors(number: int, largest: int) -> list[int]:
    return [n for n in range(1, min(number, largest) + 1) if number % n == 0]
