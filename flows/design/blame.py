"""Which of a user's settings a fault deep inside a circuit comes from."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from flows.design.sources import SOURCES, Design
from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params


def base_of(design: Design) -> Design:
    """The design before the user changed it; itself if it was made in Python."""
    source = dict(design.source) or {"preset": design.name}
    try:
        return next(read for key, read in SOURCES.items() if key in source)(source, Path())
    except InputError:
        return design


def blamed(
    design: Design, error: InputError, build: Callable[[Design, Params], object]
) -> InputError:
    """The error, led by the fewest changed parameters that still keep the circuit from building."""
    base = base_of(design).params

    def fails(changes: dict[str, Any]) -> bool:
        try:
            params = base.replace(**changes)
        except InputError:  # values that must agree, so this says nothing
            return False
        try:
            build(design, params)
        except InputError:
            return True
        return False

    if type(base) is not type(design.params) or fails({}):
        return error
    guilty = {key: value for key, value in design.params if value != getattr(base, key)}
    for key in list(guilty):
        if fails(rest := {k: value for k, value in guilty.items() if k != key}):
            guilty = rest
    if not guilty or all(f"{key} = " in str(error) for key in guilty):
        return error
    named = " with ".join(_setting(key, value, getattr(base, key)) for key, value in guilty.items())
    return InputError(f"{named} can't be built: {error}")


def _setting(key: str, value: Any, before: Any) -> str:
    if isinstance(value, Params) and isinstance(before, type(value)):
        changes = ((k, v) for k, v in value if v != getattr(before, k))
        return ", ".join(_setting(f"{key}.{k}", v, getattr(before, k)) for k, v in changes)
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value!r}"
