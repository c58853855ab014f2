"""The Kolmogorov–Chapman equations of a chain, as text and as LaTeX."""

import re
import unicodedata
from collections.abc import Callable

from relia.expressions.expression import to_text
from relia.expressions.parser import NAME
from relia.expressions.units import format_number
from relia.kinds.system.review import Review, Transition

_LONGEST_FORMULA, _TERMS_PER_LINE = 60, 3
_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
}
_ESCAPES |= {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"{\fontencoding{T1}\selectfont\textquotedbl}",
    "[": "{[}",
    "]": "{]}",
    "µ": r"\ensuremath{\mu}",
}
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,iftex}
\ifpdftex\usepackage[FONTS]{fontenc}
\else\usepackage{fontspec}\IfFontExistsTF{DejaVu Serif}{\setmainfont{DejaVu Serif}}{}\fi
\allowdisplaybreaks
\begin{document}"""


def rate_text(transition: Transition) -> str:
    """In the parameters where that is short, and as a number where not."""
    text = (
        to_text(transition.formula, format_number).replace(" * ", "·").replace(" / ", "/") if transition.formula else ""
    )
    return text if 0 < len(text) <= _LONGEST_FORMULA else format_number(transition.rate, 10)


def _is_sum(text: str) -> bool:
    while re.search(r"\([^()]*\)", text):
        text = re.sub(r"\([^()]*\)", "", text)
    return " " in text


def _terms(review: Review, state: int, chance: Callable[[int], str], rate: Callable[[str], str]) -> list[str]:
    def factor(texts: list[str]) -> str:
        text = " + ".join(texts)
        return rate(f"({text})" if _is_sum(text) or "/" in text else text)

    leaving = [rate_text(one) for one in review.transitions if one.source == state]
    terms = [f"- {factor(leaving)}{chance(state)}"] if leaving else []
    terms += [f"+ {factor([rate_text(one)])}{chance(one.source)}" for one in review.transitions if one.target == state]
    return [terms[0].removeprefix("+ "), *terms[1:]] if terms else ["0"]


def _meanings(review: Review) -> list[str]:
    states = [
        ", ".join(f"{name} = {value}" for name, value in zip(review.variables, state, strict=True))
        for state in review.states
    ]
    return [
        f"{review.label(k)}: {text}"
        for k, text in enumerate([*states, *(f"failed: {cause}" for cause in review.causes)])
    ]


def as_text(review: Review) -> str:
    def chance(state: int) -> str:
        return f"·P_{review.label(state)}"

    lines = [f"dP_{review.label(k)}/dt = {' '.join(_terms(review, k, chance, str))}" for k in range(review.size)]
    starts = [f"P_{review.label(k)}(0) = {format_number(p, 10)}" for k, p in enumerate(review.start) if p]
    return "\n".join([*lines, "", f"{', '.join(starts)}; all others start at 0.", "", *_meanings(review), ""])


def escape(text: str) -> str:
    def letter(c: str) -> str:
        name = unicodedata.name(c, "")
        if greek := re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)([A-Z]+)", name):
            return rf"\ensuremath{{\{greek[1].lower().replace('lamda', 'lambda')}}}"
        if greek := re.fullmatch(r"GREEK CAPITAL LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|PHI|PSI|OMEGA)", name):
            return rf"\ensuremath{{\{greek[1].capitalize().replace('Lamda', 'Lambda')}}}"
        return _ESCAPES.get(c, c if c.isprintable() else " ")

    return "".join(map(letter, text))


def _mathematics(text: str) -> str:
    def token(found: re.Match[str]) -> str:
        if found[1]:
            return rf"{found[1]}\cdot 10^{{{found[2]}}}"
        return (
            rf"\textit{{{escape(found[0])}}}"
            if found[0][0].isalpha() or found[0][0] == "_"
            else {"·": r"\,", "%": r"\bmod "}[found[0]]
        )

    return re.sub(rf"([0-9.]+)e(-?[0-9]+)|{NAME}|[·%]", token, text)


def as_latex(review: Review, title: str) -> str:
    def chance(state: int) -> str:
        return rf"\,P_{{\mathrm{{{review.label(state)}}}}}"

    equations = []
    for state in range(review.size):
        terms = _terms(review, state, chance, _mathematics)
        rows = [terms[0], *(" ".join(terms[k : k + _TERMS_PER_LINE]) for k in range(1, len(terms), _TERMS_PER_LINE))]
        equations.append(rf"\frac{{d{chance(state)[2:]}}}{{dt}} &= " + " \\\\\n  &\\quad ".join(rows))
    starts = ", ".join(
        f"${chance(k)[2:]}(0) = {_mathematics(format_number(p, 10))}$" for k, p in enumerate(review.start) if p
    )
    body = [
        rf"\section*{{{escape(title)}}}",
        r"\begin{align*}",
        " \\\\\n".join(equations),
        r"\end{align*}",
        f"{starts}; all others start at 0.",
    ]
    body += [
        r"\begin{itemize}",
        *(rf"\item {escape(meaning)}" for meaning in _meanings(review)),
        r"\end{itemize}",
        r"\end{document}",
        "",
    ]
    cyrillic = re.search("[\u0400-\u04ff]", "".join(body))
    return "\n".join([_PREAMBLE.replace("FONTS", "T1,T2A" if cyrillic else "T1"), *body])
