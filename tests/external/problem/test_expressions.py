"""A formula is computed as written, and can do nothing else."""

import math
import random

import pytest

from askde.external.problem.expressions import MOST_TOKENS, Expression, UndefinedError

VALUES = {"x": 2.0, "n": 3, "lambda": 0.5, "µ": 4.0, "forces.cd": 0.25, "max stress": 7.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * x - 8 / x / 2", 3.0),
        ("-x ** 2 + +n", -1.0),
        ("2 ** n ** 2", 512),
        ("n ** -1", 1 / 3),
        ("n ** 0", 1),
        ("x ** n", 8.0),
        ("0 ** 0", 1),
        ("(n - 1) * 007", 14),
        ("1e-3 + .5 + 2.", 2.501),
        ("lambda * µ + forces.cd + `max stress`", 9.25),
        ("n\n + 1", 4),
        ("(1 < x <= 2) + (1 < x < 2) + (n >= 3) + (n > 3) + (n == 3) + (n != 3)", 3),
        ("(flap == 'plain') + 2 * ('plain' != flap) + 4 * (flap == \"none\")", 1),
        ("min(n, 4) + max(1, 2, n)", 6),
        ("min(1, x)", 1.0),
        ("round(2.5) + 10 * round(-0.5) + round(0.49999999999999994)", -7),
        ("floor(x / 3) + ceil(x / 3) + abs(-n)", 4),
        ("SQRT(hypot(n, 4)) + atan2(1, x) + log(x)", math.sqrt(5) + math.atan(0.5) + math.log(2)),
        ("2 ** 53", 2**53),
        ("2 ** 60", 2.0**60),
        ("+".join(["1"] * (MOST_TOKENS // 2)), MOST_TOKENS // 2),
    ],
    ids=lambda case: str(case)[:30],
)
def test_a_formula_has_its_value_and_stays_whole_where_it_can(text, expected):
    value = Expression(text).evaluate(VALUES | {"flap": "plain"})
    assert value == pytest.approx(expected) and type(value) is type(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown function"),
        ("math.sqrt(x)", "did you mean 'sqrt'"),
        ("(1).real", "'.' is not allowed"),
        ("[x][0]", "not allowed"),
        ("x ^ 2", r"write \*\*"),
        ("x = 2", "write =="),
        ("x // 2", "not a formula"),
        ("x << 2", "not a formula"),
        ("x if n else 1", "not a formula"),
        ("2 x", "not a formula"),
        ("", "not a formula"),
        ("()", "not a formula"),
        ("abs(*x)", "not a formula"),
        ("abs(**x)", "not a formula"),
        ("abs(x)(x)", "not a formula"),
        ("'a' * 9", "can only be compared"),
        ("x < 'a'", "can only be compared"),
        ("0,5 * x", "decimals need a point"),
        ("(x + 1", "brackets"),
        ("sqrt(x, n)", "takes 1 argument, not 2"),
        ("max(x)", "takes 2 or more arguments"),
        ("1e999", "too large"),
        ("(" * 300 + "x" + ")" * 300, "too deeply"),
        ("x+" * (MOST_TOKENS // 2) + "x", "limit"),
    ],
    ids=lambda case: case[:20],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        Expression(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / (x - 2)", "division by zero"),
        ("0 ** -x", "division by zero"),
        ("9 ** 9 ** 9 ** 9", r"\*\* overflows"),
        ("1 / (1e308 * x)", r"\* overflows"),
        ("sqrt(-x)", "sqrt is undefined for -2"),
        ("(-x) ** 0.5", "undefined for -2 and 0.5"),
        ("min(1, nan)", "nan is nan"),
        ("absent", "absent has no value"),
        ("flap * n", "flap has no value"),
    ],
)
def test_what_has_no_finite_value_says_why(text, message):
    with pytest.raises(UndefinedError, match=message):
        Expression(text).evaluate(VALUES | {"nan": math.nan, "flap": "plain"})


def test_any_text_is_a_finite_number_or_a_plain_error():
    words = [*"xn()(),+-*/<'` .09e", "**", "==", "max(", "sqrt(", "round(", "1e308", "'a'", "\0"]
    rng, computed = random.Random(0), 0
    for _ in range(5000):
        try:
            formula = Expression("".join(rng.choices(words, k=rng.randint(1, 7))))
            assert math.isfinite(formula.evaluate(VALUES))
            computed += 1
        except (ValueError, UndefinedError):
            continue
    assert computed > 100
