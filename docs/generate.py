"""Writes the reference pages from the tables that the program itself uses:  python docs/generate.py"""

from pathlib import Path

from relia.core.limits import LIMITS
from relia.inputs.distributions import FORMS
from relia.inputs.keys import SECTIONS
from relia.study.study import KINDS

HEADER = "<!-- Written by docs/generate.py. -->\n"
_INHERITED = {"markov": "study", "test_plan": "study", "time_reserve": "study", "event": "case"}
_INHERITED |= {"element": "distribution", "repair": "distribution"}
_ARGUMENTS = {"": "", "t": "(t)", "t?": "`, `{name}(t)", "p": "(p)"}


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ("---",) * len(header), *rows))


def keys_page() -> str:
    parts = ["# Keys\n\nAny other key is an error. [Models](models.md) and [studies](studies.md) show them in use.\n"]
    for name, section in SECTIONS.items():
        parent = SECTIONS[_INHERITED[name]] if name in _INHERITED else None
        rows = [
            (f"`{key}`" + (" (required)" if key in section.required else ""), one.meaning)
            for key, one in section.keys.items()
            if not parent or parent.keys.get(key) != one
        ]
        more = f"It also takes the keys of {parent.title}.\n\n" if parent else ""
        parts.append(f"## {section.title[0].upper()}{section.title[1:]}\n\n{more}{_table(('Key', 'Meaning'), rows)}")
    forms = [(f"`{name}`", "; ".join(", ".join(form) for form in ways)) for name, ways in FORMS.items()]
    parts.append(f"## Distributions\n\n{_table(('Family', 'Give one of these sets of keys'), forms)}")
    limits = [(f"`{name}`", f"{default:,}", what) for name, (default, what) in LIMITS.items()]
    how = "Change one with `--limit NAME=N`, `limits:` in `config/config.yaml`, or the variable `RELIA_MAX_NAME`."
    parts.append(f"## Limits\n\n{how}\n\n{_table(('Name', 'Default', 'Of'), limits)}")
    return HEADER + "\n".join(parts)


def measures_page() -> str:
    parts = ["# Measures\n\n`t` is a time and `p` a probability; both may be expressions over the parameters."]
    parts.append("[Design questions](questions.md) add measures of their own to every kind.\n")
    for name, kind in KINDS.items():
        rows = [
            (f"`{key}{_ARGUMENTS[one.argument].format(name=key)}`", one.meaning)
            for key, one in kind.measure_types.items()
        ]
        parts.append(f"## `{name}`\n\n{_table(('Measure', 'Meaning'), rows)}")
    return HEADER + "\n".join(parts)


PAGES = {"keys.md": keys_page, "measures.md": measures_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
