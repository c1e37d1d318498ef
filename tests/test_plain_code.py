"""Rules of CONTRIBUTING.md that no linter has."""

import ast
import re

import pytest

from tests.test_structure import SOURCES

#: Parts of the foundry's names, which give a test of one away whatever its variable is called.
TELLTALE = re.compile(
    r"[np]fet|^fet$|\d\dv\d|g5v0|_[lhn]vt|res_(generic|x?high)|high_po|cap_(mim|var)"
    r"|pw2nd|pd2nw|sky130_fd_"
)
TEXT_TESTS = {"startswith", "endswith", "removeprefix", "removesuffix", "find", "rfind", "count"}
TEXT_TESTS |= {"index", "split", "rsplit", "partition", "rpartition"}
PATTERN_TESTS = {"match", "fullmatch", "search", "findall", "finditer"}


def is_model(node):
    """Whether an expression is called a model, perhaps after `.lower()`."""
    return bool(re.search(r"(^|[._])model(\.(lower|upper)\(\))?$", ast.unparse(node)))


def is_telltale(node):
    parts = node.elts if isinstance(node, ast.Tuple) else [node]
    return any(
        isinstance(part, ast.Constant) and TELLTALE.search(str(part.value)) for part in parts
    )


def reads_a_models_name(node):
    match node:
        case ast.Compare(left=part, ops=[ast.In() | ast.NotIn()], comparators=[whole]):
            return is_model(whole) or is_telltale(part)
        case ast.Subscript(value=whole):
            return is_model(whole)
        case ast.Call(func=ast.Attribute(value=whole, attr=method), args=args):
            if method in TEXT_TESTS:
                return is_model(whole) or any(map(is_telltale, args))
            if method in PATTERN_TESTS or (method, ast.unparse(whole)) == ("compile", "re"):
                return any(is_model(arg) or is_telltale(arg) for arg in args)
    return False


def is_unnamed_loop_variable(node):
    return isinstance(node, ast.Name) and node.id == "it" and isinstance(node.ctx, ast.Store)


def is_boolean(node):
    match node:
        case ast.Compare() | ast.UnaryOp(op=ast.Not()):
            return True
        case ast.BoolOp(op=operator, values=values):  # `count or 1` is a number
            return isinstance(operator, ast.And) or all(map(is_boolean, values))
        case ast.Call(func=ast.Name(id=name)):
            return name in ("bool", "any", "all", "isinstance")
    return getattr(node, "declared_bool", False)


def is_sequence(node):
    text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return text or isinstance(node, ast.List | ast.ListComp | ast.Tuple | ast.JoinedStr)


def is_sequence_times_boolean(node):
    match node:
        case ast.BinOp(left=a, op=ast.Mult(), right=b):
            return (is_sequence(a) and is_boolean(b)) or (is_boolean(a) and is_sequence(b))
    return False


def parsed(text):
    """The nodes of a module. A name that it annotates as `bool` anywhere is `declared_bool`."""
    nodes, booleans = list(ast.walk(ast.parse(text))), set()
    for node in nodes:
        match node:
            case (
                ast.arg(arg=name, annotation=ast.Name(id="bool"))
                | ast.AnnAssign(target=ast.Name(id=name), annotation=ast.Name(id="bool"))
            ):
                booleans.add(name)
    for node in nodes:
        match node:
            case ast.Name(id=name) | ast.Attribute(attr=name):
                node.declared_bool = name in booleans
    return nodes


def lines_where(rule, text):
    return [node.lineno for node in parsed(text) if rule(node)]


def breaches(rule, modules):
    texts = {module: SOURCES[module].read_text("utf-8") for module in modules}
    return [f"{name}:{line}" for name, text in texts.items() for line in lines_where(rule, text)]


def test_only_the_table_of_devices_reads_a_models_name():
    outside = [module for module in SOURCES if not module.startswith("pdk_cells.sky130")]
    assert breaches(reads_a_models_name, outside) == []


@pytest.mark.parametrize(
    "planted",
    [
        '"01v8" in name',
        '"diode" not in element.model',
        "part in model.lower()",
        'part.model.startswith("n")',
        'name.endswith(("hv", "11v0"))',
        'model[-1] == "2"',
        'model.split("_")[0]',
        're.fullmatch(r"res_generic_[lm]\\d", name)',
        "PATTERN.match(element.model)",
        're.compile("[np]fet_01v8")',
    ],
)
def test_reading_a_models_name_is_seen(planted):
    assert lines_where(reads_a_models_name, f"def f():\n    return {planted}") == [2]


@pytest.mark.parametrize(
    "allowed", ['c.fet("m1", "pfet_01v8")', "element.model in FETS", "DEVICES[part.model]"]
)
def test_a_model_may_be_chosen_and_looked_up(allowed):
    assert lines_where(reads_a_models_name, allowed) == []


@pytest.mark.parametrize("rule", [is_unnamed_loop_variable, is_sequence_times_boolean])
def test_the_source_is_plain_python(rule):
    assert breaches(rule, SOURCES) == []


@pytest.mark.parametrize(
    "planted", ["for it in pins: pass", "[it.net for it in pins]", "{i for i, it in pairs}"]
)
def test_an_unnamed_loop_variable_is_seen(planted):
    assert lines_where(is_unnamed_loop_variable, planted) == [1]


@pytest.mark.parametrize(
    "planted",
    [
        "[pin] * (net == ground)",
        "[pin] * bool(faults)",
        "(not faults) * (pin,)",
        'f"_{i}" * (i > 1)',
        '"s" * (a and b)',
        "def f(guarded: bool): return [pin] * guarded",
    ],
)
def test_a_sequence_times_a_boolean_is_seen(planted):
    assert lines_where(is_sequence_times_boolean, planted) == [1]


@pytest.mark.parametrize("allowed", ["[pin] * count", "[pin] * (count or 1)", "cost * (a > b)"])
def test_a_sequence_may_be_repeated_and_an_array_masked(allowed):
    assert lines_where(is_sequence_times_boolean, allowed) == []
