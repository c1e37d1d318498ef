"""The arithmetic in the foundry's model files."""

import math
import re
from collections.abc import Callable, Mapping
from functools import cache
from types import CodeType
from typing import Any

from pdk_cells.errors import ToolError

_SUFFIXES = {"meg": 1e6, "t": 1e12, "g": 1e9, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_SUFFIXES |= {"p": 1e-12, "f": 1e-15}
_TOKEN = re.compile(
    r"(?P<probe>\bv\([^()]*\))"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?P<suffix>meg|[tgkmunpf])?"
    r"|(?P<name>[a-z_]\w*)(?P<call>\s*\()?"
    r"|(?P<other>[^-+*/(),\s])"
)
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "tanh", "floor", "pow")},
    **{"abs": abs, "min": min, "max": max, "int": int, "pwr": lambda x, y: abs(x) ** y},
}


class Scope(dict[str, float]):
    """Parameters, each worked out when first asked for. `normal` draws the random terms."""

    def __init__(
        self,
        formulas: Mapping[str, str],
        outer: "Scope | None" = None,
        normal: Callable[[], float] = lambda: 0.0,
    ) -> None:
        self.formulas, self.outer = formulas, outer
        self.functions = _FUNCTIONS | {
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
        names: dict[str, Any] = {"__builtins__": {}, "p": self, "f": self.functions}
        return float(eval(_compiled(formula), names))

    def behavioural(self, formula: str, node: Callable[[str], str]) -> str:
        """The formula with its parameters filled in, for ngspice to evaluate as voltages move."""

        def fill(token: re.Match[str]) -> str:
            if token["probe"]:
                return f"v({','.join(node(n.strip()) for n in token[0][2:-1].split(','))})"
            if token["name"] and not token["call"]:
                return f"({self[token['name']]:.12g})"
            return token[0]

        return _TOKEN.sub(fill, _bare(formula))


def _bare(formula: str) -> str:
    return re.sub(r"[{}'\"]", "", formula).strip()


@cache
def _compiled(formula: str) -> CodeType:
    """Every word becomes a look-up and every other sign is refused, so only arithmetic runs."""

    def translate(token: re.Match[str]) -> str:
        if token["probe"]:
            return "0.0"
        if token["number"]:
            return repr(float(token["number"]) * _SUFFIXES.get(token["suffix"], 1))
        if token["name"]:
            return f"f[{token['name']!r}](" if token["call"] else f"p[{token['name']!r}]"
        raise ToolError(f"can't read the formula {formula} in the foundry models")

    return compile(_TOKEN.sub(translate, _bare(formula)), "<foundry model>", "eval")
