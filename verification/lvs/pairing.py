"""Which net of the layout is which net of the schematic.

Nets are coloured by the devices on them, and devices by their nets, further and further out, and a
net is paired as soon as one net on each side has its colour. Near evidence thus comes before far,
so a fault stays local. The pairing is only a proposal: every device is then checked against it.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise, product

from verification.lvs.reduce import TOLERANCE, Merged

#: A net with its side: 0 in the layout, 1 in the schematic.
Net = tuple[int, str]
#: A device's kind and size, and the role and net of each terminal.
Node = tuple[Hashable, list[tuple[int, Net]]]
_MOST_GUESSES = 300


def pair_nets(
    layout: Sequence[Merged], schematic: Sequence[Merged], known: Mapping[str, str]
) -> dict[str, str]:
    """The schematic's name for each net of the layout that has one, starting from those `known`."""
    nodes = list(_nodes((layout, schematic)))
    found, pairs = {}, list(known.items())
    settled: dict[Net, Hashable] = {}
    while True:
        for ours, theirs in pairs:
            found[ours] = settled[0, ours] = settled[1, theirs] = theirs
        nodes = [node for node in nodes if any(net not in settled for _, net in node[1])]
        if not (pairs := _evident(nodes, settled) or _likeliest(nodes, settled)):
            return found


def _nodes(sides: tuple[Sequence[Merged], ...]) -> Iterator[Node]:
    values = sorted({value for side in sides for d in side for value in d.sizes.values()})
    classes = dict.fromkeys(values[:1], 0)
    for low, high in pairwise(values):
        classes[high] = classes[low] + (high - low > TOLERANCE * high)
    for side, devices in enumerate(sides):
        for device in devices:
            sizes = tuple(classes.get(device.sizes.get(key, 0)) for key in ("w", "l", "area"))
            roles = list(range(len(device.nodes)))
            if pair := device.swappable:
                roles[pair[1]] = pair[0]
            nets = [(side, net) for net in device.nodes]
            yield (device.model, sizes), list(zip(roles, nets, strict=True))


def _surroundings(nodes: list[Node], colours: Mapping[Net, Hashable]) -> dict[Net, Counter]:
    seen: dict[Net, Counter] = defaultdict(Counter)
    for kind, terminals in nodes:
        around = frozenset(Counter((role, colours.get(net)) for role, net in terminals).items())
        for role, net in terminals:
            seen[net][kind, around, role] += 1
    return seen


def _evident(nodes: list[Node], settled: dict[Net, Hashable]) -> list[tuple[str, str]]:
    """The pairs that colours single out; failing that, some pairs from the sets of equals."""
    colours, count = dict(settled), 0
    while True:
        classes: dict[Hashable, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for net, seen in _surroundings(nodes, colours).items():
            if net not in settled:
                classes[colours.get(net), frozenset(seen.items())][net[0]].append(net[1])
        even = [(a, b) for a, b in classes.values() if len(a) == len(b)]
        if unique := [(a[0], b[0]) for a, b in even if len(a) == 1]:
            return unique
        if len(classes) == count:
            return _free_choices(even, _islands(nodes, settled))
        count = len(classes)
        for colour, members in enumerate(classes.values()):
            colours |= {(side, net): colour for side in (0, 1) for net in members[side]}


def _islands(nodes: list[Node], settled: Mapping[Net, Hashable]) -> dict[Net, Net]:
    """For each unsettled net, one net that stands for all those it reaches through others."""
    neighbours: dict[Net, list[Net]] = defaultdict(list)
    for _, terminals in nodes:
        loose = [net for _, net in terminals if net not in settled]
        for net in loose:
            neighbours[net] += loose
    island: dict[Net, Net] = {}
    for start in neighbours:
        waiting = [start]
        while waiting:
            if (net := waiting.pop()) not in island:
                island[net] = start
                waiting += neighbours[net]
    return island


def _free_choices(
    equals: list[tuple[list[str], list[str]]], island: Mapping[Net, Net]
) -> list[tuple[str, str]]:
    """One pair to an island. These can't constrain each other, so an array takes one round."""
    pairs: list[tuple[str, str]] = []
    taken: set[Net] = set()
    for ours, theirs in equals:
        free = (net for net in theirs if island[1, net] not in taken)
        for net in ours:
            if island[0, net] not in taken and (other := next(free, None)) is not None:
                pairs.append((net, other))
                taken |= {island[0, net], island[1, other]}
    return pairs


def _likeliest(nodes: list[Node], settled: dict[Net, Hashable]) -> list[tuple[str, str]]:
    """Where the two sides differ: the pair with the most neighbours in common."""
    hints: dict[Net, Counter] = defaultdict(Counter)
    for kind, terminals in nodes:
        for role, net in (terminal for terminal in terminals if terminal[1] not in settled):
            hints[net].update((role, other, settled.get(peer, kind)) for other, peer in terminals)
    ours, theirs = ([net for net in hints if net[0] == side][:_MOST_GUESSES] for side in (0, 1))
    totals, scores = {net: seen.total() for net, seen in hints.items()}, []
    for a, b in product(ours, theirs):
        if shared := hints[a].keys() & hints[b].keys():
            common = sum(min(hints[a][hint], hints[b][hint]) for hint in shared)
            scores.append((common / (totals[a] + totals[b] - common), a[1], b[1]))
    score, drawn, wanted = max(scores, default=(0, "", ""))
    return [(drawn, wanted)] if score > 0.2 else []
