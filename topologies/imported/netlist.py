"""A circuit from a user's netlist, device for device, so that its layout matches it."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any, get_args

from pdk_cells.common.errors import InputError
from pdk_cells.parts.folding import folded
from pdk_cells.parts.netlist import Call, Element, Netlist
from pdk_cells.parts.primitives import (
    MAX_FINGER_WIDTH,
    MAX_PLATE_SIDE,
    NET_PATTERN,
    Capacitor,
    Diode,
    Fet,
    Part,
    Resistor,
    snap,
)
from pdk_cells.parts.special import SUPPLY_PINS, Bipolar, MetalResistor, StandardCell, Varactor
from pdk_cells.parts.unit_fingers import lengths_given
from pdk_cells.sky130.devices import (
    FET_MIN_WIDTH,
    FETS,
    BipolarName,
    DiodeName,
    MetalResistorName,
    ResistorName,
    VaractorName,
    is_a,
    model_for,
)
from pdk_cells.sky130.foundry_cells import standard_cell
from pdk_cells.sky130.rules import RULES
from pdk_cells.sky130.traits import Kind, Oxide, Polarity
from topologies.circuit import Circuit, Inclusion, Role, Unmatched, check_size
from topologies.structure.supplies import GROUND_NAME, SUPPLY_NAME

_THIN_OXIDE_V, _THICK_OXIDE_V = 1.8, 3.3


def legal_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, one of letters, digits and underscores that no other has."""
    found: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(dict.fromkeys(names), key=lambda name: not re.fullmatch(r"\w+", name, re.A)):
        legal = re.sub(r"\W", "_", name, flags=re.ASCII)[-90:]
        legal = legal if re.match(r"[A-Za-z_]", legal) else f"n{legal}"
        while legal.lower() in taken:
            legal += "_"
        taken.add(legal.lower())
        found[name] = legal
    return found


def net_names(netlist: Netlist) -> dict[str, str]:
    """What each net is called in the layout. A pin keeps its name, and node 0 is `gnd`."""
    kept = {pin: pin for pin in netlist.pins if re.fullmatch(NET_PATTERN, pin) and len(pin) <= 120}
    kept |= {"0": "gnd"} if "0" in netlist.nets else {}
    taken = {name.lower() for name in kept.values()}
    for net, name in legal_names(net for net in netlist.nets if net not in kept).items():
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        kept[net] = name
    return kept


def _part_names(elements: Sequence[str], nets: Iterable[str]) -> dict[str, str]:
    """Names from which a part's copies, segments and inner nets can be named with no clash."""
    names = legal_names(elements)
    taken = {name.lower() for name in names.values()}
    others = [*taken, *(net.lower() for net in nets)]
    suffix = re.compile(r"(_[ns]?\d+)+$")
    stems = {n[:i] for n in others if (end := suffix.search(n)) for i in range(end.start(), len(n))}
    for element, name in names.items():
        if name.lower() in stems:
            while name.lower() in taken | stems:
                name += "_"
            taken.add(name.lower())
            names[element] = name
    return names


def import_netlist(netlist: Netlist) -> Circuit:
    """The circuit, with its supplies and grounds known by their names or by the bulks on them.

    A device that no cell draws raises `InputError` naming it.
    """
    circuit = Circuit(legal_names([netlist.name])[netlist.name])
    cells = _standard_cells(netlist)
    # Each device of a standard cell goes by the cell's path, and any other by its own name.
    owners = [
        cell if (cell := e.name.rpartition("/")[0]) in cells else e.name for e in netlist.elements
    ]
    check_size(netlist.name, len(set(owners)))
    nets = net_names(netlist)
    if len({element.name for element in netlist.elements}) < len(netlist.elements):
        twice = Counter(element.name for element in netlist.elements).most_common(1)[0][0]
        raise InputError(f"{netlist.name} has two devices named {twice}")
    names = _part_names(list(dict.fromkeys(owners)), nets.values())
    devices, inside = defaultdict(list), defaultdict(list)
    for owner, element in zip(owners, netlist.elements, strict=True):
        devices[owner].append(element.renamed(nets))
    for owner, elements in devices.items():
        if owner in cells:
            pins = tuple((pin.upper(), nets.get(net, "")) for pin, net in cells[owner].pins)
            wired = tuple((pin, net) for pin, net in pins if net)
            cell = cells[owner].subcircuit.lower()
            parts: list[Part] = [
                StandardCell(name=names[owner], cell=cell, pins=wired, devices=tuple(elements))
            ]
        else:
            parts = list(_parts(names[owner], elements[0]))
        for part in map(circuit.add, parts):
            circuit.unmatched += _odd_diode(part, elements[0])
            for path in accumulate(owner.split("/")[:-1], "{}/{}".format):
                inside[path].append(part.name)
    calls = (call for call in netlist.calls if call.path in inside)
    circuit.inclusions = [Inclusion(call.subcircuit, tuple(inside[call.path])) for call in calls]
    circuit.allow_met5 = any(_is_upper_plate(element.model) for element in netlist.elements)
    fets = [e.renamed(nets) for e in netlist.elements if e.model in FETS]
    # The global ground is a terminal of the layout, whether or not the subcircuit lists it.
    listed = dict.fromkeys((*netlist.pins, *({"0"} & set(nets))))
    roles = {nets[pin]: _role_by_name(pin) for pin in listed}
    for role, polarity in ((Role.GROUND, Polarity.N), (Role.SUPPLY, Polarity.P)):
        bulks = Counter(f.nodes[3] for f in fets if FETS[f.model].polarity == polarity)
        if role not in roles.values() and (on_pins := [b for b in bulks if b in roles]):
            roles[max(on_pins, key=bulks.__getitem__)] = role
    for pin, role in roles.items():
        thick = {FETS[fet.model].thick_oxide for fet in fets if pin in fet.nodes} == {True}
        volts = _THICK_OXIDE_V if thick else _THIN_OXIDE_V
        circuit.pin(pin, role, volts if role == Role.SUPPLY else None)
    return circuit


def _standard_cells(netlist: Netlist) -> dict[str, Call]:
    """By path, the instances that can be drawn as the foundry drew them. Others are transistors."""
    multiplied = {e.name.rpartition("/")[0] for e in netlist.elements if "m" in e.params}
    nets = set(netlist.nets)
    return {
        call.path: call
        for call in netlist.calls
        if call.path not in multiplied
        and {pin.upper() for pin, net in call.pins if net in nets} >= set(SUPPLY_PINS)
        and standard_cell(call.subcircuit.lower())
    }


def _is_upper_plate(model: str) -> bool:
    return model == model_for(Kind.CAPACITOR, layer="met4")


def _role_by_name(pin: str) -> Role:
    pin = pin.removesuffix("!")
    if GROUND_NAME.fullmatch(pin):
        return Role.GROUND
    return Role.SUPPLY if SUPPLY_NAME.fullmatch(pin) else Role.OTHER


def _parts(name: str, element: Element) -> Iterator[Part]:
    model: Any = element.model
    p, nodes, copies = element.params, element.nodes, element.params.get("m", 1)
    if copies != int(copies) or copies > 2500:
        raise InputError(f"{name}: m = {copies:g} must be a whole number up to 2500")
    copies = int(copies)
    if model in FETS:
        if p.get("nf", 1) > 1 and p["w"] / p["nf"] < FET_MIN_WIDTH - 1e-9:
            raise InputError(
                f"{name}: w = {p['w']:g} µm is the total over nf = {p['nf']:g} fingers, which "
                f"would make each narrower than {FET_MIN_WIDTH} µm; if it is one finger's, "
                "multiply it by nf"
            )
        fingers = _fingers(name, p["w"], int(p.get("nf", 1)))
        terminals: dict[str, Any] = dict(zip("dgsb", nodes, strict=True))
        whole = {"w": p["w"] * copies, "l": p["l"], "nf": fingers * copies}
        yield Fet(name=name, model=model, diffusion=lengths_given(p), **whole, **terminals)
    elif is_a(model, Kind.CAPACITOR):
        across, up = (math.ceil(p[side] / MAX_PLATE_SIDE) for side in "wl")
        size = {"w": p["w"] / across, "l": p["l"] / up, "units": copies * across * up}
        yield Capacitor(
            name=name, top=nodes[0], bottom=nodes[1], upper=_is_upper_plate(model), **size
        )
    elif model in get_args(VaractorName):
        terminals = dict(zip(Varactor.terminals, nodes, strict=True))
        yield Varactor(name=name, model=model, w=p["w"], l=p["l"], units=copies, **terminals)
    elif model in get_args(BipolarName):
        yield Bipolar(
            name=name,
            model=model,
            units=copies,
            **dict(zip(Bipolar.terminals, nodes, strict=False)),
        )
    elif model in get_args(ResistorName):
        if missing := [side for side in "wl" if side not in p]:
            raise InputError(f"{name} is a {model} with no {missing[0]}")
        terminals = dict(zip(("a", "b", "body"), nodes, strict=False))
        yield folded(
            Resistor(name=name, model=model, w=p["w"], l=p["l"], units=copies, **terminals)
        )
    elif model in get_args(MetalResistorName):
        for copy in _copies(name, copies):
            size = {side: p[side] for side in "wl" if side in p}
            yield MetalResistor(name=copy, model=model, a=nodes[0], b=nodes[1], **size)
    elif model in get_args(DiodeName):
        shape = _diode_shape(p["area"], p.get("perim", 0), thick=is_a(model, Oxide.THICK))
        for copy in _copies(name, copies):
            yield Diode(name=copy, model=model, anode=nodes[0], cathode=nodes[1], **shape)
    else:
        kind = f"a {model}" if len(model) > 1 else f"an ideal {model}"
        raise InputError(f"{name} is {kind}, which no cell draws")


def _copies(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{i + 1}" for i in range(count)]


def _fingers(name: str, width: float, wanted: int) -> int:
    """The count nearest the netlist's whose fingers can be drawn and add up to the width."""
    for count in sorted(range(1, 1001), key=lambda count: abs(count - wanted)):
        finger = width / count
        drawable = FET_MIN_WIDTH - 1e-9 <= finger <= MAX_FINGER_WIDTH
        if drawable and abs(snap(finger) / finger - 1) < 5e-4:
            return count
    raise InputError(
        f"{name}: w = {width:g} µm can't be split into fingers of "
        f"{FET_MIN_WIDTH} to {MAX_FINGER_WIDTH} µm on the 5 nm grid"
    )


def _diode_shape(area: float, perimeter: float, *, thick: bool) -> dict[str, Any]:
    """A rectangle of that area and perimeter, or else a least square with a narrow tail.

    If neither can be drawn, it is a square of the area.
    """
    spread = math.sqrt(max(perimeter**2 / 16 - area, 0))
    short, side = perimeter / 4 - spread, FET_MIN_WIDTH
    if spread and short < side and (long := perimeter / 2 - 2 * side) > 0:
        narrow = (area - side**2) / long
        if narrow >= RULES["diff/tap.14" if thick else "diff/tap.1"] / 1000:
            return {"w": side, "l": side, "tail": (narrow, long)}
    short = snap(short if spread and short >= side else math.sqrt(area))
    return {"w": short, "l": area / max(short, 0.005)}


def _odd_diode(part: Part, given: Element) -> list[Unmatched]:
    """A remark on a diode whose perimeter is not the netlist's."""
    if not isinstance(part, Diode) or not (wanted := given.params.get("perim")):
        return []
    drawn = part.elements()[0].params["perim"]
    reason = f"no junction of its area has a perimeter of {wanted:g} µm; LVS will find {drawn:g}"
    return [Unmatched((part.name,), reason)] if abs(drawn / wanted - 1) > 0.02 else []
