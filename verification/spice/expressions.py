"""SPICE's arithmetic as ngspice does it, for users' netlists and the foundry's models alike.

A formula is parsed, and written again as Python in which each word is a look-up. So no text of a
file is ever run.
"""

import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from types import CodeType

from pdk_cells.common.errors import NeuroampError

_SCALES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "mil": 25.4e-6, "m": 1e-3, "u": 1e-6}
_SCALES |= {"µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18, "": 1.0}
#: A node's voltage, a number with its scale and unit, or the name of a parameter or a function.
WORD = re.compile(
    r"(?P<probe>\bv\([^()]*\))"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?P<scale>meg|mil|[tgkmuµμnpfa]|)[a-zω]*"
    r"|(?P<name>[a-z_]\w*)(?P<call>\s*\()?",
    re.ASCII,
)
_TOKEN = re.compile(WORD.pattern + r"|\*\*|&&|\|\||[=!<>]=|<>|\S", re.ASCII)
Functions = Mapping[str, Callable[..., float]]
_FROM_MATH = "sqrt exp log log10 pow sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
FUNCTIONS: Functions = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    **{"floor": lambda x: float(math.floor(x)), "ceil": lambda x: float(math.ceil(x))},
    **{"int": lambda x: float(int(x)), "nint": lambda x: float(round(x))},
    **{"sqr": lambda x: x * x, "sgn": lambda x: float((x > 0) - (x < 0))},
    **{"pwr": lambda x, y: math.pow(abs(x), y), "ternary_fcn": lambda x, y, z: y if x else z},
    **{"ln": math.log, "arctan": math.atan, "abs": abs, "min": min, "max": max},
}
#: Each operator as Python, from the loosest to the tightest. Those of one level go left to right.
_LEVELS = (
    {"||": "real(bool({}) or bool({}))"},
    {"&&": "real(bool({}) and bool({}))"},
    {sign: f"real({{}} {sign} {{}})" for sign in ("==", "!=", "<", ">", "<=", ">=")}
    | {"<>": "real({} != {})"},
    {"+": "{} + {}", "-": "{} - {}"},
    {"*": "{} * {}", "/": "{} / {}", "%": "fmod({}, {})", "\\": "whole({} / {})"},
)
_NAMES = {"__builtins__": {}, "real": float, "bool": bool, "fmod": math.fmod}
_NAMES |= {"whole": FUNCTIONS["int"], "power": FUNCTIONS["pwr"]}
_CLOSING = {"(": ")", "{": "}", "'": "'", '"': '"'}
_LONGEST = 20_000


class FormulaError(Exception):
    """A formula is not arithmetic, or has no value."""


def evaluate(
    formula: str, parameters: Mapping[str, float], functions: Functions = FUNCTIONS
) -> float:
    """The value of a formula in lower case. A voltage is `functions["v"]()`, if there is that."""
    try:
        return float(eval(_compiled(formula), {**_NAMES, "p": parameters, "f": functions}))
    except NeuroampError:  # of a parameter in it
        raise
    except (SyntaxError, ArithmeticError, TypeError, ValueError, KeyError) as error:
        raise FormulaError(formula) from error
    except (RecursionError, MemoryError):
        raise FormulaError(formula) from None


@lru_cache(maxsize=1 << 16)
def _compiled(formula: str) -> CodeType:
    if len(formula) > _LONGEST:
        raise SyntaxError
    parser = _Parser(formula)
    text = parser.choice()
    if parser.tokens:
        raise SyntaxError
    return compile(text, "<formula>", "eval")


class _Parser:
    """Each method takes one kind of phrase off the tokens, and gives it as Python."""

    def __init__(self, formula: str) -> None:
        self.tokens = list(_TOKEN.finditer(formula))[::-1]

    def _took(self, *signs: str) -> str:
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in signs else ""

    def _then(self, sign: str, phrase: str) -> str:
        if not self._took(sign):
            raise SyntaxError
        return phrase

    def choice(self) -> str:
        test = self._level(0)
        if not self._took("?"):
            return test
        return f"({self._then(':', self.choice())} if {test} else {self.choice()})"

    def _level(self, level: int) -> str:
        if level == len(_LEVELS):
            return self._signed(self._power)
        left = self._level(level + 1)
        while sign := self._took(*_LEVELS[level]):
            left = _LEVELS[level][sign].format(left, self._level(level + 1))
        return left

    def _signed(self, operand: Callable[[], str]) -> str:
        if not (sign := self._took("-", "+", "!")):
            return operand()
        rest = self._signed(operand)
        return f"real(not {rest})" if sign == "!" else f"({sign}{rest})"

    def _power(self) -> str:
        base = self._atom()
        while self._took("**", "^"):
            base = f"power({base}, {self._signed(self._atom)})"
        return base

    def _atom(self) -> str:
        if opening := self._took(*_CLOSING):
            return f"({self._then(_CLOSING[opening], self.choice())})"
        if not self.tokens or not (word := self.tokens.pop()).lastgroup:
            raise SyntaxError
        if word["probe"]:
            return 'f["v"]()'
        if word["number"]:
            return repr(float(word["number"]) * _SCALES[word["scale"]]).replace("inf", "1e999")
        if not word["call"]:
            return f'p["{word["name"]}"]'
        arguments: list[str] = []
        while not self._took(")"):
            if arguments:
                self._then(",", "")
            arguments.append(self.choice())
        return f'f["{word["name"]}"]({", ".join(arguments)})'
