"""SPICE's arithmetic, for users' netlists and the foundry's models alike.

A formula is rewritten so that each word is a look-up, and is then checked to be nothing but
arithmetic. So no text of a file is ever run.
"""

import ast
import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from types import CodeType

from pdk_cells.errors import NeuroampError

_SCALES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "mil": 25.4e-6, "m": 1e-3, "u": 1e-6}
_SCALES |= {"µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18, "": 1.0}
#: A node's voltage, a number with its scale and unit, or the name of a parameter or a function.
WORD = re.compile(
    r"(?P<probe>\bv\([^()]*\))"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?P<scale>meg|mil|[tgkmuµμnpfa]|)[a-zω]*"
    r"|(?P<name>[a-z_]\w*)(?P<call>\s*\()?",
    re.ASCII,
)
Functions = Mapping[str, Callable[..., float]]
FUNCTIONS: Functions = {
    **{f: getattr(math, f) for f in ("sqrt", "exp", "log", "log10", "tanh", "pow")},
    **{"floor": lambda x: float(math.floor(x)), "ceil": lambda x: float(math.ceil(x))},
    **{"int": lambda x: float(int(x)), "nint": lambda x: float(round(x))},
    **{"ln": math.log, "pwr": lambda x, y: abs(x) ** y, "abs": abs, "min": min, "max": max},
}
_SIGNS = re.compile(r"[-+*/%^(){},\s]*")
_NODES: tuple[type, ...] = (ast.Expression, ast.Constant, ast.Name, ast.Load, ast.Subscript)
_NODES += (ast.Call, ast.UnaryOp, ast.USub, ast.UAdd)
_NODES += (ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div)
_AS_CALLS: dict[type, str] = {ast.Pow: "pow", ast.Mod: "fmod"}
_LONGEST = 20_000


class FormulaError(Exception):
    """A formula is not arithmetic, or has no value."""


def evaluate(
    formula: str, parameters: Mapping[str, float], functions: Functions = FUNCTIONS
) -> float:
    """The value of a formula in lower case. A voltage is `functions["v"]()`, if there is that."""
    names = {"__builtins__": {}, "p": parameters, "f": functions}
    try:
        return float(eval(_compiled(formula), names | {"pow": math.pow, "fmod": math.fmod}))
    except NeuroampError:  # of a parameter in it
        raise
    except (SyntaxError, ArithmeticError, TypeError, ValueError, KeyError) as error:
        raise FormulaError(formula) from error
    except (RecursionError, MemoryError):
        raise FormulaError(formula) from None


@lru_cache(maxsize=1 << 16)
def _compiled(formula: str) -> CodeType:
    def look_up(word: re.Match[str]) -> str:
        if word["probe"]:
            return 'f["v"]()'
        if word["number"]:
            return f" {float(word['number']) * _SCALES[word['scale']]!r} ".replace("inf", "1e999")
        return f'f["{word["name"]}"](' if word["call"] else f'p["{word["name"]}"]'

    bare = formula.strip().strip("'\"")
    if len(bare) > _LONGEST or not _SIGNS.fullmatch(WORD.sub("", bare)):
        raise SyntaxError
    text = WORD.sub(look_up, bare).replace("^", "**").replace("{", "(").replace("}", ")").strip()
    tree = ast.fix_missing_locations(_AsInC().visit(ast.parse(text, mode="eval")))
    for node in ast.walk(tree):
        called = node.func if isinstance(node, ast.Call) else ast.Name("")
        if not isinstance(node, _NODES) or not isinstance(called, ast.Name | ast.Subscript):
            raise SyntaxError
    return compile(tree, "<formula>", "eval")


class _AsInC(ast.NodeTransformer):
    """Python's own power can be complex, and its remainder has the divisor's sign."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if name := _AS_CALLS.get(type(node.op)):
            return ast.Call(ast.Name(name, ast.Load()), [node.left, node.right], [])
        return node
