"""A design whose circuit is a user's SPICE subcircuit, with its pins' roles and its intent."""

from collections.abc import Iterable
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import Field

from flows.common import quantities
from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from pdk_cells.common.spelling import unknown
from topologies.circuit import Circuit, Role
from topologies.conditions import Conditions
from topologies.imported.discovery import discover
from topologies.imported.netlist import import_netlist, legal_names
from topologies.preset import Preset
from verification.spice import read_spice
from verification.spice.flatten import NoSuchTop

_KEYS = ("subcircuit", "pins", "intent")
_UNITS = {Role.BIAS: "a", Role.CLOCK: "hz"}


class NoParams(Params):
    """A netlist's sizes are in the netlist."""


class Hints(Params):
    """The table `[intent]`."""

    match: tuple[tuple[str, ...], ...] = Field((), description="Devices to interleave")
    symmetric: tuple[tuple[str, str], ...] = Field((), description="Devices that mirror each other")
    symmetric_nets: tuple[tuple[str, str], ...] = Field((), description="Nets wired likewise")
    guard: dict[str, str] = Field({}, description="Each guarded net's guard")
    expected: dict[str, float | str] = Field({}, description="Volts that nets should rest near")
    current: dict[str, float | str] = Field({}, description="The most amperes in a net")
    under_capacitors: bool = Field(True, description="Let devices lie under capacitors")
    dummies: int = Field(0, ge=0, le=2, description="Dummy fingers on matched groups")
    automatic: bool = Field(True, description="Find further pairs, mirrors and symmetry")


def netlist_design(table: dict[str, Any], folder: Path) -> tuple[Preset[Any], dict[str, Any]]:
    """Take `netlist`, `subcircuit`, `[pins]` and `[intent]` out of a design file's table."""
    given = table.pop("netlist")
    source = {key: table.pop(key) for key in _KEYS if key in table}
    if (
        not isinstance(given, str)
        or "\0" in given
        or not isinstance(source.get("subcircuit", ""), str)
    ):
        raise InputError("netlist must be a file's name, and subcircuit a subcircuit's")
    for key in _KEYS[1:]:
        if not isinstance(source.get(key, {}), dict):
            raise InputError(f"{key} must be a table, headed [{key}]")
    path = (folder / given.replace("\\", "/")).resolve()
    try:
        circuit = import_netlist(read_spice(path, source.get("subcircuit")))
    except NoSuchTop as error:
        raise InputError(f'{error}; choose one with subcircuit = "NAME"') from None
    for name, role in source.get("pins", {}).items():
        _set_pin(circuit, name, role)
    _add_intent(circuit, Hints(**source.get("intent", {})))
    circuit.blocks()
    testable = circuit.pins_of(Role.INPUT) and circuit.pins_of(Role.OUTPUT)
    preset = Preset(
        name=circuit.name,
        summary=f"The subcircuit {circuit.name} of {path.name}",
        build=lambda _: deepcopy(circuit),
        params=NoParams(),
        conditions=Conditions(benches=None if testable else ()),
    )
    return preset, {"netlist": str(path), **source}


def _named(what: str, name: str, known: Iterable[str]) -> str:
    """The circuit's name for what the netlist calls `name`, in any case, with or without its X."""
    names = {other.lower(): other for other in known}
    for spelling in (name, *([name[1:]] if what == "device" and name[:1] in "xX" else [])):
        legal = legal_names([spelling])[spelling].lower()
        ground = ["gnd"] if name in ("0", "n0") else []
        for key in (spelling.lower(), legal, f"{legal}_", *ground):
            if key in names:
                return names[key]
        if found := [n for key, n in names.items() if legal_names([key])[key] == spelling.lower()]:
            return found[0]  # release 0.1.0 called the pin a[0] a_0_
    raise unknown(what, name, names.values())


def _set_pin(circuit: Circuit, name: str, given: Any) -> None:
    pin = circuit.pins[_named("pin", name, circuit.pins)]
    fields = given if isinstance(given, dict) else {"role": given}
    for key in fields.keys() - {"role", "value"}:
        raise unknown(f"key of pin {name},", key, ("role", "value"))
    role = str(fields.get("role", pin.role)).lower()
    if role not in list(Role):
        raise unknown(f"role of pin {name},", role, Role)
    value = pin.value if role == pin.role else None
    if "value" in fields:
        value = quantities.parse(f"{pin.name}_{_UNITS.get(Role(role), 'v')}", str(fields["value"]))
    circuit.pin(pin.name, Role(role), value)


def _add_intent(circuit: Circuit, hints: Hints) -> None:
    def parts(names: Iterable[str]) -> list[str]:
        return [_named("device", name, circuit.parts) for name in names]

    def net(name: str) -> str:
        return _named("net", name, circuit.nets)

    for group in filter(None, hints.match):
        circuit.match(*parts(group), dummies=hints.dummies)
    for pair in hints.symmetric:
        circuit.mirror(*parts(pair))
    for pair in hints.symmetric_nets:
        circuit.mirror_nets(*map(net, pair))
    for guarded, by in hints.guard.items():
        circuit.guard(net(guarded), net(by))
    for name, volts in hints.expected.items():
        circuit.expected[net(name)] = quantities.parse(f"{name}_v", str(volts))
    for name, amperes in hints.current.items():
        circuit.currents[net(name)] = abs(quantities.parse(f"{name}_a", str(amperes)))
    circuit.under_capacitors = hints.under_capacitors
    if hints.automatic:
        discover(circuit, dummies=hints.dummies)
