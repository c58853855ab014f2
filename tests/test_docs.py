"""Every example in the manual runs."""

import re
import runpy
import shlex

import pytest

from tests.support import ROOT, STUDIES, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


EXAMPLES = {
    f"{page.stem} {k}": text
    for page in PAGES
    if page.stem not in ("tutorial", "recipes")
    for k, text in enumerate(blocks(page, "yaml"))
}
RECIPES = runpy.run_path(str(ROOT / "docs/recipe_pictures.py"))


@pytest.mark.parametrize("name", RECIPES["recipes"]())
def test_a_recipe_gives_its_answer_and_a_picture(name, tmp_path):
    text = RECIPES["recipes"]()[name]
    results = RECIPES["follow"](name, text, tmp_path)
    assert " ".join(re.findall("^> (.*)", text, re.MULTILINE)) in " ".join(results.answers)
    assert set(results.summary.status) == {"ok"} and not results.warnings
    assert (tmp_path / f"{name}.png").stat().st_size > 5000


@pytest.mark.parametrize("name", EXAMPLES)
def test_yaml_examples(run, write, name):
    text = EXAMPLES[name]
    if not re.search("^(model|kind|designs):", text, re.MULTILINE):
        write(text, "model.yaml")
        text = "model: model.yaml\nmeasures: [unreliability(15 y)]\ntimes: [1 y]"
    tables = run(text)
    assert set(tables.summary.status) == {"ok"} and not tables.warnings


def test_the_tutorial_from_an_empty_folder(write, tmp_path):
    page, printed, checked = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), "", 0
    for name, language, text in re.findall(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "yaml":
            write(text, name)
        elif language == "sh":
            done = command(*shlex.split(text)[1:], cwd=tmp_path)
            assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
            printed = done.stdout
        else:
            assert [line for line in text.splitlines() if line not in printed] == [], printed
            checked += 1
    assert checked == 3


def test_the_python_example(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    (text,) = blocks(ROOT / "docs/running.md", "python")
    exec(text, {})
    assert capsys.readouterr().out.count(" ok") == 4 + 3


def test_the_readmes_python_example(monkeypatch, tmp_path, capsys):
    (tmp_path / "config").symlink_to(ROOT / "config")
    monkeypatch.chdir(tmp_path)
    exec(blocks(PAGES[0], "python")[0], {})
    assert "MTTR=72 h" in capsys.readouterr().out and (tmp_path / "unavailability.png").stat().st_size > 5000


def test_the_readme_shows_the_bundled_study_and_the_command_that_ci_runs():
    assert blocks(PAGES[0], "yaml")[0] in (STUDIES / "pumping-station.yaml").read_text(encoding="utf-8")
    assert blocks(PAGES[0], "sh")[1] in (ROOT / ".ci/run").read_text(encoding="utf-8")


def test_the_reference_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs/generate.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page(), "run: python docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r'\]\(([\w./-]+\.md)\)|src="([^"]+)"', page.read_text(encoding="utf-8"))
    assert [link for link in map("".join, links) if not (page.parent / link).is_file()] == []
