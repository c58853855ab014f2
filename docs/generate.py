"""Writes the reference pages from the tables that the program itself uses:  python docs/generate.py"""

from pathlib import Path

from relia.core.families import FAMILIES
from relia.core.limits import LIMITS
from relia.formats.keys import CASE_KEYS, COMPONENT_KEYS
from relia.inputs.keys import DISTRIBUTION_KEYS
from relia.kinds import KIND_NAMES, load_kind
from relia.kinds.keys import STUDY_KEYS
from relia.study.schema import all_sections

HEADER = "<!-- Written by docs/generate.py. -->\n"
_ARGUMENTS = {"": "", "t": "(t)", "t?": "`, `{name}(t)", "p": "(p)"}


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ("---",) * len(header), *rows))


def keys_page() -> str:
    parts = ["# Keys\n\nAny other key is an error. [Models](models.md) and [studies](studies.md) show them in use.\n"]
    sections = all_sections()
    # Sections that others build on get a table of their own, unless they are only a few keys.
    shared = [STUDY_KEYS, CASE_KEYS, DISTRIBUTION_KEYS, COMPONENT_KEYS]
    for section in [*sections, *(one for one in shared if one not in sections)]:
        parent = next((one for one in section.parents if one in shared), None)
        rows = [
            (f"`{key}`" + (" (required)" if key in section.required else ""), one.meaning)
            for key, one in section.keys.items()
            if not parent or parent.keys.get(key) != one
        ]
        more = f"It also takes the keys of {parent.title}.\n\n" if parent else ""
        parts.append(f"## {section.title[0].upper()}{section.title[1:]}\n\n{more}{_table(('Key', 'Meaning'), rows)}")
    forms = [(f"`{name}`", "; ".join(", ".join(form) for form in family.forms)) for name, family in FAMILIES.items()]
    parts.append(f"## Distributions\n\n{_table(('Family', 'Give one of these sets of keys'), forms)}")
    limits = [(f"`{name}`", f"{default:,}", what) for name, (default, what) in LIMITS.items()]
    how = "Change one with `--limit NAME=N`, `limits:` in `config/config.yaml`, or the variable `RELIA_MAX_NAME`."
    parts.append(f"## Limits\n\n{how}\n\n{_table(('Name', 'Default', 'Of'), limits)}")
    return HEADER + "\n".join(parts)


def measures_page() -> str:
    parts = ["# Measures\n\n`t` is a time and `p` a probability; both may be expressions over the parameters."]
    parts.append("[Design questions](questions.md) add measures of their own to every kind.\n")
    for name in KIND_NAMES:
        rows = [
            (f"`{key}{_ARGUMENTS[one.argument].format(name=key)}`", one.meaning)
            for key, one in load_kind(name).measure_types.items()
        ]
        parts.append(f"## `{name}`\n\n{_table(('Measure', 'Meaning'), rows)}")
    return HEADER + "\n".join(parts)


PAGES = {"keys.md": keys_page, "measures.md": measures_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
