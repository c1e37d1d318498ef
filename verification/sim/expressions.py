"""The parameters of the foundry's models."""

import re
from collections.abc import Callable, Mapping

from pdk_cells.common.errors import ToolError
from verification.spice.expressions import FUNCTIONS, WORD, FormulaError, Functions, evaluate


class Scope(dict[str, float]):
    """Parameters, each worked out when first asked for. `normal` draws the random terms."""

    def __init__(
        self,
        formulas: Mapping[str, str],
        outer: "Scope | None" = None,
        normal: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self.formulas, self.outer = formulas, outer
        self.functions: Functions = {
            **FUNCTIONS,
            "v": lambda: 0.0,
            "agauss": lambda mean, spread, sigmas: mean + spread / sigmas * normal(),
            "gauss": lambda mean, spread, sigmas: mean * (1 + spread / sigmas * normal()),
        }

    def __missing__(self, name: str) -> float:
        if name in self.formulas:
            self[name] = self.value(self.formulas[name])
            return self[name]
        if self.outer is None:
            raise ToolError(f"the foundry models use the parameter {name} and do not define it")
        return self.outer[name]

    def value(self, formula: str) -> float:
        """The formula's value, with every voltage in it taken as zero."""
        try:
            return evaluate(formula, self, self.functions)
        except FormulaError:
            raise ToolError(f"can't work out the formula {formula} in the foundry models") from None

    def behavioural(self, formula: str, node: Callable[[str], str]) -> str:
        """The formula with its parameters filled in, for ngspice to evaluate as voltages move."""

        def fill(token: re.Match[str]) -> str:
            if token["probe"]:
                return f"v({','.join(node(n.strip()) for n in token[0][2:-1].split(','))})"
            if token["name"] and not token["call"]:
                return f"({self[token['name']]:.12g})"
            return token[0]

        return WORD.sub(fill, re.sub(r"[{}'\"]", "", formula).strip())
