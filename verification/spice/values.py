"""Numbers and expressions in users' netlists, worked out without running any of their text."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from pdk_cells.errors import InputError

_SCALES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "mil": 25.4e-6, "m": 1e-3, "u": 1e-6}
_SCALES |= {"µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18, "": 1.0}
_WORD = re.compile(
    r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|mil|[tgkmuµμnpfa]|)[a-zω]*|([a-z_]\w*)", re.ASCII
)
_OPERATORS: dict[type, Callable[..., Any]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul},
    **{ast.Div: operator.truediv, ast.Pow: math.pow, ast.Mod: math.fmod},
    **{ast.USub: operator.neg, ast.UAdd: operator.pos},
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "floor", "ceil")},
    **{"pow": math.pow, "ln": math.log, "int": int, "nint": round},
    **{"abs": abs, "min": min, "max": max},
}
_LONGEST = 2000


class Parameters:
    """A subcircuit's parameters, each worked out when first used, within those of its caller."""

    def __init__(self, formulas: Mapping[str, str], outer: "Parameters | None" = None) -> None:
        self.formulas, self.outer = formulas, outer
        self.known: dict[str, float | None] = {}

    def value(self, formula: str) -> float:
        """A formula's value. `InputError` says what is wrong with one that has none."""
        try:
            found = self._node(_parsed(formula.strip("'\"").lower()))
        except InputError:
            raise
        except (SyntaxError, ArithmeticError, TypeError, ValueError, RecursionError, MemoryError):
            found = math.nan
        if not math.isfinite(found):
            raise InputError(f"{formula[:60]} is not a number or an expression with a value")
        return found

    def _named(self, name: str) -> float:
        if name not in self.formulas:
            if self.outer is None:
                raise InputError(f"the parameter {name} is not defined")
            return self.outer._named(name)
        if name not in self.known:
            self.known[name] = None
            self.known[name] = self.value(self.formulas[name])
        if (found := self.known[name]) is None:
            raise InputError(f"the parameter {name} is defined by itself")
        return found

    def _node(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(value=float(number)):
                return number
            case ast.Name(id=name):
                return self._named(name[1:])
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._node(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._node(left), self._node(right))
            case ast.Call(func=ast.Name(id=name), args=args) if name[1:] in _FUNCTIONS:
                return float(_FUNCTIONS[name[1:]](*map(self._node, args)))
        raise SyntaxError


@lru_cache(maxsize=4096)
def _parsed(formula: str) -> ast.expr:
    def word(match: re.Match[str]) -> str:  # the underscore keeps `as` and `in` from being keywords
        return f"_{match[3]}" if match[3] else repr(float(match[1]) * _SCALES[match[2]])

    if len(formula) > _LONGEST or re.search(r"[\\'\"#]", formula):
        raise SyntaxError
    text = _WORD.sub(word, formula).replace("^", "**").replace("{", "(").replace("}", ")")
    return ast.parse(text.strip(), mode="eval").body
