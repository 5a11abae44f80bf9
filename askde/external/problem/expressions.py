"""Arithmetic that a user wrote, which can reach nothing and cannot run long.

Python's parser gives the order of operations, but sees only signs and placeholders, so any word
can be a name. The tree becomes a flat list of steps on numbers of bounded size, each taken once.
"""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from askde._base.checks import unknown

MOST_TOKENS = 2_000
#: Beyond this a whole number becomes a float, which bounds the work of any step.
_LARGEST_WHOLE = 2**53

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*(?:\.\w+)*|`[^`]+`)"
    r"""|(?P<text>'[^']*'|"[^"]*")"""
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/<>(),])"
    r"|(?P<other>\S)"
)
_HINTS = {"^": "write ** for a power", "=": "write == to compare", "−": "use a plain minus sign"}
_GRAMMAR = "it may have numbers, names, + - * / **, comparisons, brackets and functions"


def _power(base: float, exponent: float) -> float:
    if base == 0 and exponent < 0:
        raise ZeroDivisionError
    result = math.pow(base, exponent)
    whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return round(result) if whole else result


def _round(value: float) -> int:
    """Round halves away from zero, as spreadsheets and Fortran do."""
    whole = math.trunc(value)
    return whole + math.trunc(2 * (value - whole))


def _extreme(pick: Callable[..., float]) -> Callable[..., float]:
    """Whether the result is whole, and so how it is written, must not depend on which wins."""
    return lambda *xs: pick(xs) if all(isinstance(x, int) for x in xs) else float(pick(xs))


_OF_ONE = "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh degrees radians"
#: Each function, with the least and the most arguments that it takes.
_FUNCTIONS: dict[str, tuple[Callable[..., float], int, int]] = {
    **{name: (getattr(math, name), 1, 1) for name in [*_OF_ONE.split(), "floor", "ceil"]},
    "abs": (abs, 1, 1),
    "round": (_round, 1, 1),
    "atan2": (math.atan2, 2, 2),
    "hypot": (math.hypot, 2, MOST_TOKENS),
    "min": (_extreme(min), 2, MOST_TOKENS),
    "max": (_extreme(max), 2, MOST_TOKENS),
}
_OPERATORS: dict[type, tuple[str, Callable[..., Any]]] = {
    ast.Add: ("+", operator.add),
    ast.Sub: ("-", operator.sub),
    ast.Mult: ("*", operator.mul),
    ast.Div: ("/", operator.truediv),
    ast.Pow: ("**", _power),
    ast.USub: ("-", operator.neg),
    ast.UAdd: ("+", operator.pos),
}
_COMPARISONS: dict[type, Callable[[Any, Any], bool]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


class UndefinedError(ArithmeticError):
    """An expression has no finite value for these inputs."""


class _Token(NamedTuple):
    kind: str
    text: str


class _Step(NamedTuple):
    """Replace the last `arity` values by a function of them; with no function, look `label` up."""

    label: str
    function: Callable[..., Any] | None = None
    arity: int = 0


class Expression:
    """A formula, checked once and then evaluated for each trial.

    Parameters
    ----------
    text : str
    resolve : callable
        Turns a name as written into the one to look up, or into a constant.

    Attributes
    ----------
    names : list of str
        All that it looks up.
    numbers : set of str
        Those that must be numbers.
    choices : set of (str, str)
        Each name that is compared with a text, and that text.

    Raises
    ------
    ValueError
        If the text is anything else.
    """

    def __init__(self, text: str, resolve: Callable[[str], str | float] = str) -> None:
        self._tokens, self._resolve = _tokenize(text), resolve
        self.numbers: set[str] = set()
        self.choices: set[tuple[str, str]] = set()
        self._steps: list[_Step] = []
        # A long sum is a deep tree, so this does not recurse.
        waiting = [_parse(self._tokens)]
        while waiting:
            steps, operands = self._translate(waiting.pop())
            self._steps += reversed(steps)
            waiting += operands
        self._steps.reverse()
        self.names = list(dict.fromkeys(s.label for s in self._steps if s.function is None))

    def __len__(self) -> int:
        return len(self._tokens)

    def evaluate(self, values: Mapping[str, Any]) -> float:
        """Return a finite number, which is an `int` if only whole numbers can come of it."""
        stack: list[Any] = []
        for label, function, arity in self._steps:
            if function is None:
                value = values.get(label)
                if value is None or (isinstance(value, str) and label in self.numbers):
                    raise UndefinedError(f"{label} has no value")
            else:
                first = len(stack) - arity
                value = _apply(label, function, stack[first:])
                del stack[first:]
            if isinstance(value, int):
                value = int(value) if abs(value) <= _LARGEST_WHOLE else float(value)
            elif isinstance(value, float) and not math.isfinite(value):
                raise UndefinedError(f"{label} overflows" if function else f"{label} is {value}")
            stack.append(value)
        return stack[0]

    def _translate(self, node: ast.expr) -> tuple[list[_Step], list[ast.expr]]:
        """Return a node's own steps, and the nodes that must be evaluated before them."""
        match node:
            case ast.Name():
                return [self._operand(self._token(node))], []
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return [_Step(*_OPERATORS[type(op)], 2)], [left, right]
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return [_Step(*_OPERATORS[type(op)], 1)], [operand]
            case ast.Compare(left, ops, others):
                return self._comparison([_COMPARISONS[type(op)] for op in ops], [left, *others])
            case ast.Call(ast.Name() as function, arguments, []):
                return [_call(self._token(function).text, len(arguments))], arguments
            case ast.Tuple([_, *_]):
                raise ValueError("a comma only parts a function's arguments; decimals need a point")
        raise ValueError(f"it is not a formula: {_GRAMMAR}")

    def _token(self, node: ast.expr) -> _Token:
        return self._tokens[int(node.id[1:])] if isinstance(node, ast.Name) else _Token("", "")

    def _operand(self, token: _Token) -> _Step:
        if token.kind == "text":
            raise ValueError(f"the text {token.text:.60} can only be compared, by == or !=")
        meant = _number(token.text) if token.kind == "number" else self._meaning(token)
        if not isinstance(meant, str):
            return _Step(token.text, lambda: meant)
        self.numbers.add(meant)
        return _Step(meant)

    def _meaning(self, token: _Token) -> str | float:
        return self._resolve(token.text.strip("`"))

    def _comparison(
        self, tests: list[Callable[[Any, Any], bool]], operands: list[ast.expr]
    ) -> tuple[list[_Step], list[ast.expr]]:
        def holds(*xs: Any) -> bool:
            return all(test(a, b) for test, a, b in zip(tests, xs, xs[1:], strict=False))

        compare, tokens = _Step("", holds, len(operands)), sorted(map(self._token, operands))
        kinds = [token.kind for token in tokens]
        if kinds != ["name", "text"] or tests[0] not in (operator.eq, operator.ne):
            return [compare], operands
        name, text = str(self._meaning(tokens[0])), tokens[1].text[1:-1]
        self.choices.add((name, text))
        return [_Step(name), _Step(text, lambda: text), compare], []


def _tokenize(text: str) -> list[_Token]:
    tokens = []
    for found in _TOKEN.finditer(text):
        if found.lastgroup == "other":
            raise ValueError(f"{found[0]!r} is not allowed: {_HINTS.get(found[0], _GRAMMAR)}")
        tokens.append(_Token(str(found.lastgroup), found[0]))
        if len(tokens) > MOST_TOKENS:
            raise ValueError(f"it has more than the limit of {MOST_TOKENS:,} words and signs")
    return tokens


def _parse(tokens: list[_Token]) -> ast.expr:
    words = [text if kind == "sign" else f"_{place}" for place, (kind, text) in enumerate(tokens)]
    try:
        return ast.parse(" ".join(words), mode="eval").body
    except SyntaxError as error:
        if "too many" not in error.msg:
            fault = "its brackets do not match" if words.count("(") != words.count(")") else ""
            raise ValueError(fault or f"it is not a formula: {_GRAMMAR}") from None
    except (RecursionError, MemoryError):
        pass
    raise ValueError("it is nested too deeply; give a part of it a name of its own")


def _number(text: str) -> float:
    value = float(text)
    if math.isinf(value):
        raise ValueError(f"the number {text:.40} is too large")
    return int(value) if text.isdigit() else value


def _call(name: str, count: int) -> _Step:
    if name.lower() not in _FUNCTIONS:
        raise ValueError(unknown("function", name[:80], _FUNCTIONS))
    function, least, most = _FUNCTIONS[name.lower()]
    if not least <= count <= most:
        wanted = f"{least}{' or more' * (most > least)} argument{'s' * (most > 1)}"
        raise ValueError(f"{name} takes {wanted}, not {count}")
    return _Step(name, function, count)


def _apply(label: str, function: Callable[..., Any], arguments: list[Any]) -> Any:
    try:
        return function(*arguments)
    except ZeroDivisionError:
        raise UndefinedError("division by zero") from None
    except OverflowError:
        raise UndefinedError(f"{label} overflows") from None
    except ValueError:
        shown = " and ".join(f"{argument:g}" for argument in arguments)
        raise UndefinedError(f"{label} is undefined for {shown}") from None
