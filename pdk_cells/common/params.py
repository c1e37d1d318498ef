"""The base of every parameter object: frozen, validated, and refusing bad values by name."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pdk_cells.common.errors import InputError
from pdk_cells.common.spelling import suggestion


class Params(BaseModel):
    """A frozen set of parameters. A bad value raises `InputError` naming the field."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            causes = "; ".join(self._explain(problem) for problem in error.errors())
            owner = values.get("name")
            raise InputError(f"{owner}: {causes}" if owner else causes) from None

    @classmethod
    def _explain(cls, problem: Any) -> str:
        field = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            return f"unknown parameter {field}{suggestion(field, cls.model_fields)}"
        if problem["type"] == "missing":
            return f"{field} is required"
        message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
        return f"{field} = {problem['input']!r}: {message}" if field else message

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, validated afresh."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return type(self)(**fields | changes)
