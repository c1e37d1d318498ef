"""The parameters of users' netlists."""

import math
from collections.abc import Mapping

from pdk_cells.errors import InputError
from verification.spice.expressions import FormulaError, evaluate


class Parameters(dict[str, float]):
    """A subcircuit's parameters, each worked out when first used, within those of its caller."""

    def __init__(self, formulas: Mapping[str, str], outer: "Parameters | None" = None) -> None:
        self.formulas, self.outer = formulas, outer
        self._begun: set[str] = set()

    def value(self, formula: str) -> float:
        """A formula's value. `InputError` says what is wrong with one that has none."""
        try:
            found = evaluate(formula.lower(), self)
        except FormulaError:
            found = math.nan
        if not math.isfinite(found):
            raise InputError(f"{formula[:60]} is not a number or an expression with a value")
        return found

    def __missing__(self, name: str) -> float:
        if name not in self.formulas:
            if self.outer is None:
                raise InputError(f"the parameter {name} is not defined")
            return self.outer[name]
        if name in self._begun:
            raise InputError(f"the parameter {name} is defined by itself")
        self._begun.add(name)
        self[name] = self.value(self.formulas[name])
        return self[name]
