"""KLayout's devices as elements: flattened, and folded where equal ones lie in parallel."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import klayout.db as kdb

from pdk_cells.parts.netlist import Element
from pdk_cells.parts.unit_fingers import JUNCTIONS, in_parallel
from pdk_cells.sky130.devices import is_a
from pdk_cells.sky130.model_names import bipolars_of
from pdk_cells.sky130.traits import Kind
from verification.extract.recognise import ONE_SIDED, TAP, UNMARKED

Place = tuple[float, float]


@dataclass(frozen=True)
class ExtractedDevice:
    """A device, or several equal ones in parallel, and where they are, µm."""

    element: Element
    #: The middle of each finger or plate; of only one in each subcell.
    places: tuple[Place, ...]
    #: False for a junction that no marker makes a diode.
    marked: bool = True

    @property
    def at(self) -> Place:
        """Where one of them is."""
        return self.places[0]


def flat_devices(
    circuit: kdb.Circuit, names: dict[int, str], stem: str = "net"
) -> list[ExtractedDevice]:
    """The devices in and below a cell, whose own nets have `names` by cluster.

    Any other net is named by its cell's path, `stem` and a number.
    """
    return list(_devices(circuit, names, "", kdb.DCplxTrans(), {}, stem))


def _devices(
    circuit: kdb.Circuit,
    names: dict[int, str],
    prefix: str,
    transform: kdb.DCplxTrans,
    known: dict[str, list[ExtractedDevice]],
    stem: str,
) -> Iterator[ExtractedDevice]:
    if circuit.name not in known:
        known[circuit.name] = folded(map(_device, circuit.each_device()))

    def name(cluster: int) -> str:
        return names.get(cluster) or f"{prefix}{stem}{cluster}"

    for device in known[circuit.name]:
        at = transform * kdb.DPoint(*device.at)
        nodes = tuple(name(int(node)) for node in device.element.nodes)
        places = ((round(at.x, 3), round(at.y, 3)),) if prefix else device.places
        yield ExtractedDevice(replace(device.element, nodes=nodes), places, device.marked)
    for sub in circuit.each_subcircuit():
        child, inner = sub.circuit_ref(), {}
        for pin in child.each_pin():
            outside, inside = sub.net_for_pin(pin.id()), child.net_for_pin(pin.id())
            if outside and inside:
                inner[inside.cluster_id] = name(outside.cluster_id)
        yield from _devices(
            child, inner, f"{prefix}x{sub.id()}_", transform * sub.trans, known, stem
        )


def _device(device: kdb.Device) -> ExtractedDevice:
    """A KLayout device as an element whose nodes are cluster numbers."""
    kind = device.device_class()
    model, get = kind.name.removeprefix(UNMARKED).removeprefix(ONE_SIDED), device.parameter
    nodes = [str(device.net_for_terminal(t.id()).cluster_id) for t in kind.terminal_definitions()]
    params = {"w": get("W"), "l": get("L")}
    if model == TAP:
        params = {}
    elif sizes := bipolars_of(model):
        sized = [name for name in sizes if abs(get("A") - sizes[name].drawn_emitter_um2) < 0.05]
        model, params = next(iter(sized), model), {}
    elif is_a(model, Kind.DIODE):
        params = {"area": get("A"), "perim": get("P")}
    elif is_a(model, Kind.FET):
        nodes[0], nodes[2] = nodes[2], nodes[0]
        params |= {key: get(key.upper()) for key in JUNCTIONS}
    params = {key: round(value, 6) for key, value in params.items()}
    return ExtractedDevice(
        Element("", model, tuple(nodes), params),
        ((round(device.trans.disp.x, 3), round(device.trans.disp.y, 3)),),
        marked=not kind.name.startswith(UNMARKED),
    )


def folded(devices: Iterable[ExtractedDevice]) -> list[ExtractedDevice]:
    """Equal fingers, plates or other devices in parallel, as `m` of one."""
    groups: dict[tuple, list[ExtractedDevice]] = defaultdict(list)
    for device in devices:
        element, params = device.element, dict(device.element.params)
        if "ad" in params:
            d, g, s, b = element.nodes
            if (d != b, d) < (s != b, s):  # the side that is on the bulk is the source
                params |= {
                    f"{k}{x}": element.params[f"{k}{y}"] for k in "ap" for x, y in ("ds", "sd")
                }
                element = replace(element, nodes=(s, g, d, b), params=params)
            size: tuple[float, ...] = (round(params["w"], 4), params["l"])
        else:
            size = tuple(sorted(value for key, value in params.items() if key != "m"))
            size += (params["l"],) if is_a(element.model, Kind.RESISTOR) else ()
        key = element.model, element.nodes, size, device.marked
        groups[key].append(replace(device, element=element))
    found = []
    for first, *others in groups.values():
        params, every = dict(first.element.params), [d.element.params for d in (first, *others)]
        if others and "ad" in params:
            params = in_parallel(every)
        elif others:
            params["m"] = sum(own.get("m", 1) for own in every)
        places = tuple(place for device in (first, *others) for place in device.places)
        found.append(ExtractedDevice(replace(first.element, params=params), places, first.marked))
    return found
