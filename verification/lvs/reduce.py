"""A netlist with its parallel devices, and its resistors in series, merged."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from pdk_cells.parts.netlist import Element
from pdk_cells.parts.primitives import MAX_PLATE_SIDE
from pdk_cells.sky130.devices import DEVICES, METAL_RESISTORS, is_a
from pdk_cells.sky130.traits import Kind, Use

#: Sizes agree when they differ by less than this share, as in Netgen, and are equal within `EXACT`.
TOLERANCE, EXACT = 0.01, 1e-3


@dataclass(frozen=True)
class Merged:
    """One or more devices that act as one. A size that the netlist does not give is left out."""

    name: str
    model: str
    nodes: tuple[str, ...]
    sizes: dict[str, float]
    at: tuple[float, float] | None = None
    #: The names of all the elements that it is made of.
    members: tuple[str, ...] = ()

    @property
    def swappable(self) -> tuple[int, int] | None:
        """The two terminals that may change places."""
        return {Kind.FET: (0, 2), Kind.RESISTOR: (0, 1)}.get(DEVICES[self.model].kind)

    def connections(self, nets: dict[str, str] | None = None) -> tuple[str, ...]:
        """The nodes, perhaps renamed, in an order that swapping terminals does not change."""
        nodes = (
            [nets.get(node, f"?{node}") for node in self.nodes]
            if nets is not None
            else [*self.nodes]
        )
        if pair := self.swappable:
            nodes[pair[0]], nodes[pair[1]] = sorted(nodes[i] for i in pair)
        return tuple(nodes)

    def differences(self, other: "Merged", share: float | None = None) -> list[str]:
        """The sizes that both have and that disagree: by over `share`, or else as Netgen judges."""
        return [
            key
            for key, value in self.sizes.items()
            if abs(value - (theirs := other.sizes.get(key, value)))
            > (share or _tolerance(self.model, key)) * (value + theirs) / 2
        ]


def _tolerance(model: str, key: str) -> float:
    """That of the shuttle's Netgen setup, which does not judge a metal resistor's size."""
    if key == "m":
        return EXACT
    if model in METAL_RESISTORS:
        return math.inf
    if DEVICES[model].kind == Kind.DIODE:
        return 2 * TOLERANCE
    return 0.07 if is_a(model, Use.ESD) and key == "w" else TOLERANCE


def merged(element: Element, at: tuple[float, float] | None = None) -> Merged:
    """An element with the sizes that LVS compares."""
    p, copies = element.params, element.params.get("m", 1)
    match DEVICES[element.model].kind:
        case Kind.FET:
            sizes = {"w": p["w"] * copies, "l": p["l"]}
        case Kind.CAPACITOR:
            # The edges of many small plates add up, so plates are compared one by one. One that is
            # larger than the foundry's largest stands for the fewest that make it up.
            across, up = (math.ceil(p[side] / MAX_PLATE_SIDE - TOLERANCE) or 1 for side in "wl")
            short, long = sorted((p["w"] / across, p["l"] / up))
            sizes = {"w": short, "l": long, "m": copies * across * up}
        case Kind.VARACTOR:
            sizes = {"area": p["w"] * p["l"] * copies}
        case Kind.DIODE:
            sizes = {key: p[key] * copies for key in ("area", "perim") if key in p}
        case Kind.RESISTOR:
            sizes = {key: p[key] for key in ("w", "l") if key in p} | {"m": copies}
        case _:
            sizes = {"m": copies}
    return Merged(element.name, element.model, element.nodes, sizes, at, (element.name,))


def reduce(devices: Iterable[Merged], pins: Collection[str]) -> list[Merged]:
    """Merge until nothing more will. MOSFETs in series stay apart: a stack is no long device."""
    found = _in_parallel(devices)
    while len(fewer := _in_parallel(_in_series(found, pins))) < len(found):
        found = fewer
    looped = _loops_closed(found, pins)
    return found if looped == found else reduce(looped, pins)


def _loops_closed(devices: list[Merged], pins: Collection[str]) -> list[Merged]:
    """Equal resistors in parallel that lead nowhere are the halves of a shorted dummy."""
    uses = Counter(net for device in devices for net in device.nodes)
    found = []
    for device in devices:
        if DEVICES[device.model].kind == Kind.RESISTOR and device.sizes["m"] % 2 == 0:
            held = [net for net in device.nodes[:2] if net in pins or uses[net] > 1]
            if len(held) == 1:
                device = replace(device, nodes=(*held, *held, *device.nodes[2:]))
        found.append(device)
    return found


def _in_parallel(devices: Iterable[Merged]) -> list[Merged]:
    groups: dict[tuple, Merged] = {}
    for device in devices:
        kind, sizes = DEVICES[device.model].kind, device.sizes
        fixed = {Kind.FET: ("l",), Kind.RESISTOR: ("w", "l"), Kind.CAPACITOR: ("w", "l")}.get(
            kind, ()
        )
        if kind == Kind.RESISTOR and device.nodes[0] == device.nodes[1] and "l" in sizes:
            # Shorted dummies count by their total length, however they are strung together.
            device, fixed = (
                replace(device, sizes=sizes | {"l": sizes["l"] * sizes["m"], "m": 1}),
                ("w", "m"),
            )
        key = (
            device.model,
            device.connections(),
            *(round(device.sizes.get(k, 0), 4) for k in fixed),
        )
        if (first := groups.get(key)) is not None:
            sums = {k: v + device.sizes.get(k, 0) for k, v in first.sizes.items() if k not in fixed}
            device = replace(
                first, sizes=first.sizes | sums, members=first.members + device.members
            )
        groups[key] = device
    return list(groups.values())


def _in_series(devices: list[Merged], pins: Collection[str]) -> list[Merged]:
    alive, users = dict(enumerate(devices)), defaultdict(list)
    for i, device in alive.items():
        for net in device.nodes:
            users[net].append(i)
    for net, pair in users.items():
        if net in pins or len(pair) != 2 or pair[0] == pair[1]:
            continue
        a, b = (alive[i] for i in pair)
        alike = (a.model, a.nodes[2:]) == (b.model, b.nodes[2:]) and set(
            a.differences(b, EXACT)
        ) <= {"l"}
        if (
            alike
            and DEVICES[a.model].kind == Kind.RESISTOR
            and "l" in a.sizes
            and "l" in b.sizes
            and net not in a.nodes[2:]
        ):
            ends = tuple(d.nodes[1 - d.nodes.index(net)] for d in (a, b))
            sizes = a.sizes | {"l": a.sizes["l"] + b.sizes["l"]}
            alive[pair[0]] = replace(
                a, nodes=ends + a.nodes[2:], sizes=sizes, members=a.members + b.members
            )
            del alive[pair[1]]
            users[ends[1]][users[ends[1]].index(pair[1])] = pair[0]
    return list(alive.values())
