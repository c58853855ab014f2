import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relia.core.errors import InputError
from relia.expressions.expression import evaluate, to_text
from relia.expressions.parser import parse
from relia.expressions.units import format_number
from tests.support import close, refusal

NAMES = {"x": 3.0, "λ": 2.0, "μ": 5.0, "lambda": 7.0, "p": 1e-17, "AFR": 0.004}


def value(text, unit="h", names=NAMES):
    return float(evaluate(parse(text, unit, names), names))


@pytest.mark.parametrize(
    ("texts", "right"),
    [
        (["1e-5", "1.0E-05", ".00001", "1×10⁻⁵", "1 x 10^-5", "1·10^(−5)", "10**-5", "1e−5", "+0.000_01"], 1e-5),
        (["10 us", "10 µs", "10 μs", "10µs", "0.01 ms", "1e-5 s", "10 microseconds"], 1e-5 / 3600),
        (["8 h", "8h", "8 hr", "8 hrs", "8 Hours", "480 min", "1/3 * 1 d", "(4 + 4) h", "28800 sec"], 8),
        (
            [
                "2 /y",
                "2/y",
                "2 per year",
                "2 1/y",
                "2 / yr",
                "2 y^-1",
                "2 y⁻¹",
                "1 / 0.5 y",
                "4/2 /y",
                "2 failures/year",
                "200 %/y",
                "λ per year",
            ],
            2 / 8760,
        ),
        (["500 FIT", "500fit", "0.5 fpmh", "5e-7 /h", "5×10⁻⁷ h⁻¹"], 5e-7),
        (["99.5 %", "99.5%", "100 % - 0.5 %", "(99.5 %)", "99.5 percent"], 0.995),
        (
            [
                "7 % x",
                "7 % 3",
                "-2 % 3",
                "1 < 2 < 3",
                "not 0",
                "0 or 5",
                "2 ** 3 ** 0 - 1",
                "-1 ** 2 + 2",
                "1 if x == 3 else 2",
            ],
            1,
        ),
        (["λ * µ", "lambda + x", "comb(5, 2)", "max(1, 10, x)", "20 ÷ 2", "5 × λ", "13 − x"], 10),
        (
            [
                "any_of(p, 3)",
                "1 - (1 - p)**3",
                "1 - (1 - p)^x",
                "1 - exp(-3 * p)",
                "1 - (1 - p) * (1 - 2 * p)",
                "1 - (1 - 3 * p)",
            ],
            3e-17,
        ),
        (["1 - 0.999999999999", "1 - 99.9999999999 %"], 1e-12),
        (["-log1p(-AFR) / 1 y"], -math.log1p(-0.004) / 8760),
        (["1 / 2 * 10**3"], 500),
    ],
)
def test_spellings(texts, right):
    assert {text: value(text) for text in texts} == close(dict.fromkeys(texts, right), 1e-15)


def test_quantities_follow_the_time_unit():
    assert (value("36 h", "d"), value("1 /h", "d"), value("1000 FIT", "y")) == close((1.5, 24, 8.76e-3))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("010", "leading zero"),
        ("1:30", "90 min"),
        ("0,5", "decimal comma"),
        ("5 m", "unknown unit"),
        ("2 / s", "both a unit and"),
        ("x = 1", "=="),
        ("x && 1", "'and'"),
        ("(1 + 2", "bracket"),
        ("1 +", "missing"),
        ("exp(1, 2)", "argument"),
        ("2 x", "operator"),
        ("__import__('os')", "unknown function"),
        ("x.real", "unexpected"),
        ("[1][0]", "unexpected"),
        ("“1 + x", "curly"),
        ("1e999", "out of range"),
        ("1e-999", "out of range"),
        ("2 ** 1e30", "limit"),
        ("(" * 500 + "1", "limit"),
        ("1 + " * 20_000, "limit"),
    ],
    ids=lambda text: text[:12],
)
def test_mistakes(text, words):
    with pytest.raises(InputError) as caught:
        parse(text, "h", {"x", "s"})
    assert words in str(caught.value)


def test_a_tower_of_powers_is_just_infinite():
    assert value("9 ** 9 ** 9 ** 9") == math.inf


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "2.0", "0.25", "7.0"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(["+", "-", "*", "/", "<", ">=", "=="]), inner),
        st.builds("({})".format, inner), st.builds("-{}".format, inner), st.builds("min({}, {})".format, inner, inner),
        st.builds("({} if {} else {})".format, inner, inner, inner),
    ),
)  # fmt: skip


@given(ARITHMETIC)
def test_precedence_is_pythons_and_printing_keeps_it(text):
    try:
        expected = float(eval(text, {"x": 3.0}))
    except ZeroDivisionError:
        return
    assert value(text) == expected
    assert len(text) > 300 or value(to_text(parse(text))) == expected


@given(st.text("0123456789.e+-*/%()<=, hxsµ⁻¹^×ifnotandelse", max_size=20))
def test_any_text_is_a_value_or_a_message(text):
    try:
        assert isinstance(to_text(parse(text, "h", {"x"})), str)
    except InputError as error:
        assert error.remedy


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"set": {"Lk": "10 s"}}, "'Lk' is a rate, but this is a time"),
        ({"sweep": {"Tk": {"from": "1 /h", "to": "2 /h", "points": 2}}}, "'Tk' is a time, but this is a rate"),
        ({"set": {"Pk": "1 h"}}, "a plain number belongs here"),
        ({"set": {"Lk": "L0 + Tk"}}, "mixed"),
        ({"measures": ["reliability(5 /h)"]}, "a time belongs here"),
        ({"requirements": {"long": "mttf > 5 %"}}, "a time belongs here"),
        ({"set": {"Lk": "Lr", "Lr": "Lk"}}, "defined by each other"),
        ({"set": {"Pk": "on"}}, "unknown name 'on'"),
    ],
)
def test_units_are_checked(write, change, words):
    assert words in refusal(write({"model": "data-link"} | change)).cause


@given(st.floats(-1e30, 1e30).filter(lambda value: abs(value) > 1e-30), st.integers(2, 9))
def test_a_printed_bound_is_still_a_bound(value, digits):
    low, high = (float(format_number(value, digits, toward)) for toward in (-1, 1))
    assert low - 1e-10 * abs(value) <= value <= high + 1e-10 * abs(value)
    assert high - low <= 1.001 * abs(value) * 10.0 ** (1 - digits)
