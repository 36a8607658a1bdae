"""The grammar of `derive` and `filter`: arithmetic and comparisons on columns, and nothing else.

An expression is parsed, never executed, so it cannot read a file or run code. A column whose name is not a
plain word goes in backticks: `queue length` > 0.
"""

import ast
import re
import warnings

MAX_EXPRESSION_LENGTH = 2000
MAX_EXPRESSION_DEPTH = 100

# Each function, with the number of its arguments.
FUNCTIONS = {
    "abs": 1,
    "ceil": 1,
    "exp": 1,
    "floor": 1,
    "log": 1,
    "max": 2,
    "min": 2,
    "missing": 1,
    "sqrt": 1,
}
_ALLOWED = (
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
    *(ast.UnaryOp, ast.USub, ast.UAdd, ast.Not, ast.BoolOp, ast.And, ast.Or, ast.IfExp),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Name, ast.Load),
)
_QUOTED = re.compile(r"""`([^`]+)`|"[^"]*"|'[^']*'""")


def parse_expression(text: str) -> ast.expr:
    """The checked tree, in which every `Name` outside a call is a column. Raises ValueError."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise ValueError(f"an expression may have at most {MAX_EXPRESSION_LENGTH} characters")
    names: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        names[key := f"_quoted_{len(names)}_"] = match[1]
        return f" {key} "

    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_QUOTED.sub(stand_in, text).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f'"{text}" is not an expression. Compare with ==, and put a name with spaces in `backticks`'
        ) from None
    _check(tree, text, 0)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
    return tree


def _check(node: ast.AST, text: str, depth: int) -> None:
    if depth > MAX_EXPRESSION_DEPTH:
        raise ValueError(f"an expression may be nested at most {MAX_EXPRESSION_DEPTH} deep")
    children = list(ast.iter_child_nodes(node))
    match node:
        case ast.Constant(value=str() | float()):
            pass
        case ast.Constant(value=int(number)) if number.bit_length() < 1000:
            pass
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in FUNCTIONS:
            if len(args) != FUNCTIONS[name]:
                raise ValueError(f'in "{text}", {name} takes {FUNCTIONS[name]} argument(s)')
        case ast.Compare(
            ops=[ast.In() | ast.NotIn()], comparators=[ast.List(elts=items) | ast.Tuple(elts=items)]
        ):
            children = [node.left, *items]
        case ast.Compare():
            pass
        case _ if not isinstance(node, _ALLOWED):
            raise ValueError(
                f'"{text}" may hold only columns, numbers, quoted text, + - * / // % **, comparisons, '
                f"in [...], and, or, not, if-else and the functions {', '.join(FUNCTIONS)}"
            )
    for child in children:
        _check(child, text, depth + 1)
