"""Building a design's circuit, and naming the settings that keep it from being built."""

from collections.abc import Callable
from typing import Any

from flows.design.design import Design
from flows.design.reading import cell_name
from flows.design.sources import users_code
from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from topologies.circuit import Circuit
from topologies.preset import Preset


def circuit_of(design: Design | Preset[Any]) -> Circuit:
    """Build a design's circuit. If it can't be built, the error names the settings at fault.

    Of an array it is the one channel that is repeated.

    Args:
        design: As `load_design` gives it, or a preset.
    """
    design = Design(design) if isinstance(design, Preset) else design
    try:
        amplifier = _amplifier(design)
    except InputError as error:
        raise _blamed(design, error, _amplifier) from None
    if not isinstance(amplifier, Circuit):
        raise InputError(f"{design.name}: its build function must return a Circuit")
    amplifier.name = cell_name(design.option("top_cell") or amplifier.name)
    return design.form.circuit(amplifier, design.preset, design.params)


def drawable_circuit(design: Design) -> Circuit:
    """The circuit, once each of its parts is known to have a cell."""
    circuit = circuit_of(design)
    try:
        circuit.blocks()
    except InputError as error:
        raise _blamed(design, error, lambda other: circuit_of(other).blocks()) from None
    return circuit


def _amplifier(design: Design) -> Circuit:
    with users_code(design.source.get("topology")):
        return design.form.amplifier(design.preset, design.params)


def _blamed(design: Design, error: InputError, build: Callable[[Design], object]) -> InputError:
    """The error, led by the fewest changed parameters that still keep the circuit from building."""
    usual, guilty = design.preset.params, dict(design.changes.parameters)

    def fails(changes: dict[str, Any]) -> bool:
        try:
            params = usual.replace(**changes)
        except InputError:  # values that must agree, so this says nothing
            return False
        try:
            build(design.with_params(params))
        except InputError:
            return True
        return False

    if not guilty or fails({}):
        return error
    for key in list(guilty):
        if fails(rest := {other: value for other, value in guilty.items() if other != key}):
            guilty = rest
    if not guilty or all(f"{key} = " in str(error) for key in guilty):
        return error
    named = (_setting(key, value, getattr(usual, key)) for key, value in guilty.items())
    return InputError(f"{' with '.join(named)} can't be built: {error}")


def _setting(key: str, value: Any, before: Any) -> str:
    if isinstance(value, Params) and isinstance(before, type(value)):
        return ", ".join(
            _setting(f"{key}.{name}", part, getattr(before, name))
            for name, part in value
            if part != getattr(before, name)
        )
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value!r}"
