"""The parameters and the functions of users' netlists."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import NamedTuple

from pdk_cells.common.errors import InputError
from verification.spice.expressions import FUNCTIONS, FormulaError, evaluate

#: Functions that call each other could take for ever.
_MOST_CALLS = 10_000


class Function(NamedTuple):
    """A `.func`."""

    arguments: tuple[str, ...]
    formula: str


class Undefined(InputError):
    """Something is used that no file defines."""


class Parameters(dict[str, float]):
    """A subcircuit's parameters, each worked out when first used, within those of its caller."""

    def __init__(
        self,
        formulas: Mapping[str, str],
        outer: "Parameters | None" = None,
        functions: Mapping[str, Function] | None = None,
    ) -> None:
        self.formulas, self.outer = formulas, outer
        self.functions: Mapping[str, Function] = outer.functions if outer is not None else {}
        if functions:
            self.functions = {**self.functions, **functions}
        self._begun: set[str] = set()

    def value(self, formula: str) -> float:
        """A formula's value. `InputError` says what is wrong with one that has none."""
        try:
            found = evaluate(formula.lower(), self, _Functions(self, count()))
        except FormulaError:
            found = math.nan
        if not math.isfinite(found):
            raise InputError(f"{formula[:60]} is not a number or an expression with a value")
        return found

    def __missing__(self, name: str) -> float:
        if name in self.formulas and name not in self._begun:
            self._begun.add(name)
            self[name] = self.value(self.formulas[name])
            return self[name]
        try:  # in `w={w*2}` the second is the caller's
            if self.outer is not None:
                return self.outer[name]
        except Undefined:
            if name not in self.formulas:
                raise
        if name in self.formulas:
            raise InputError(f"the parameter {name} is defined by itself")
        raise Undefined(f"the parameter {name} is not defined")


class _Functions(dict[str, Callable[..., float]]):
    """The netlist's own functions, as they are within some parameters, and the built-in ones."""

    def __init__(self, scope: Parameters, calls: Iterator[int]) -> None:
        self.scope, self.calls = scope, calls

    def __missing__(self, name: str) -> Callable[..., float]:
        if (own := self.scope.functions.get(name)) is None:
            if name not in FUNCTIONS:
                raise Undefined(f"the function {name} is not defined, or has no fixed value")
            return FUNCTIONS[name]

        def call(*values: float) -> float:
            if len(values) != len(own.arguments):
                raise InputError(f"{name} takes {len(own.arguments)} values, not {len(values)}")
            if next(self.calls) > _MOST_CALLS:
                raise InputError(f"the function {name} is called without end")
            inner = Parameters({}, self.scope)
            inner.update(zip(own.arguments, values, strict=True))
            return evaluate(own.formula, inner, self)

        return call
