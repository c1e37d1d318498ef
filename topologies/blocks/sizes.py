"""Device sizes as parameters, so that a user can change any one of them by name."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from pydantic import Field, model_validator

from pdk_cells.common.errors import InputError
from pdk_cells.common.params import Params
from pdk_cells.parts.primitives import Fet
from pdk_cells.sky130.devices import FET_MAX_LENGTH, FETS, FetName


class Size(Params):
    """The size of the MOSFETs that share one role. Pass it on as `**dict(size)`."""

    model: FetName = Field(description="Foundry device")
    w: float = Field(description="Total width, µm")
    l: float = Field(description="Length of each device, µm")
    nf: int | None = Field(None, description="Fingers; chosen from w if not given")
    stack: int = Field(1, description="Devices in series, each of length l")

    @model_validator(mode="after")
    def _drawable(self) -> Self:
        try:
            self._fet()
        except InputError as error:
            raise ValueError(str(error).removeprefix("size: ")) from None
        if self.l > FET_MAX_LENGTH:
            raise ValueError(f"l = {self.l:g}: the models end at {FET_MAX_LENGTH:g} µm; use stack")
        if FETS[self.model].native:
            raise ValueError(f"model = {self.model}: the presets are not made for native devices")
        return self

    def _fet(self) -> Fet:
        return Fet(name="size", d="d", g="g", s="s", b="b", **dict(self))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Its fingers are chosen anew if `w` has outgrown them."""
        if "w" in changes and "nf" not in changes:
            with suppress(InputError):
                return super().replace(**changes)
            changes["nf"] = None
        return super().replace(**changes)

    def times(self, count: int) -> "Size":
        """`count` of these in parallel, with the same fingers, as a mirror's output needs."""
        unit = self._fet()
        fingers = unit.fingers * count
        return self.replace(w=round(unit.finger_width * fingers, 3), nf=fingers)


def size(model: FetName, w: float, l: float, description: str, **more: Any) -> Any:
    """A field of a `Sized` class, with its default."""
    return Field(Size(model=model, w=w, l=l, **more), description=description)


class Sized(Params):
    """Parameters among which are `Size` fields.

    A size may be given in part, as `input={"w": 400}`: the rest of it stays as it was.
    """

    def __init__(self, **values: Any) -> None:
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        super().__init__(**_completed(values, defaults))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields, or parts of some sizes, changed."""
        return super().replace(**_completed(changes, dict(self)))

    @model_validator(mode="after")
    def _keeps_polarity(self) -> Self:
        for name, field in type(self).model_fields.items():
            if isinstance(field.default, Size):
                model, wanted = getattr(self, name).model, FETS[field.default.model].polarity
                if FETS[model].polarity != wanted:
                    raise ValueError(f"{name}.model = {model}: must be a {wanted}fet")
        return self


def _completed(values: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    completed = dict(values)
    for name, value in values.items():
        if isinstance(old := base.get(name), Size) and isinstance(value, Mapping):
            try:
                completed[name] = old.replace(**value)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
    return completed
