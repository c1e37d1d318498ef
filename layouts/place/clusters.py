"""Cutting a large circuit into clusters that are placed one by one, and then as wholes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

#: A net on more units than this says little of which belong together.
_LOCAL_NET = 16


def clusters(
    nets: Sequence[Mapping[str, float]],
    heights: Sequence[int],
    ties: Sequence[Sequence[int]],
    most: int,
    tallest: int,
) -> list[list[int]]:
    """Units in clusters of `most` or fewer, each grown from a seed by what is most wired to it.

    `nets` holds each unit's nets with their weights, and `heights` what it takes of an axis, of
    which a cluster has `tallest`. The units of a tie stay together if they fit.
    """
    atoms = [list(tie) for tie in ties if _fits(tie, heights, 2 * most, 2 * tallest)]
    tied = {unit for atom in atoms for unit in atom}
    atoms = sorted(atoms + [[unit] for unit in range(len(nets)) if unit not in tied])
    wired = [{net: w for unit in atom for net, w in nets[unit].items()} for atom in atoms]
    users = defaultdict(list)
    for i, own in enumerate(wired):
        for net in own:
            users[net].append(i)
    waiting, found = dict.fromkeys(range(len(atoms))), []
    while waiting:
        cluster: list[int] = []
        pull: dict[int, float] = defaultdict(float)
        best: int | None = next(iter(waiting))
        while best is not None:
            cluster += atoms[best]
            del waiting[best]
            for net, weight in wired[best].items():
                for other in users[net] if len(users[net]) <= _LOCAL_NET else ():
                    pull[other] += weight / len(users[net]) / len(atoms[other]) ** 0.5
            near = sorted((atom for atom in pull if atom in waiting), key=lambda atom: -pull[atom])
            fitting = (
                atom
                for atom in (*near, *waiting)
                if _fits(cluster + atoms[atom], heights, most, tallest)
            )
            best = next(fitting, None) if len(cluster) < most else None
        found.append(cluster)
    return found


def _fits(units: Sequence[int], heights: Sequence[int], most: int, tallest: int) -> bool:
    return len(units) <= most and sum(heights[unit] for unit in units) <= tallest
