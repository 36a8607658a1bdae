"""The manual's examples run as written, each page in a new project."""

import re
import shlex
from pathlib import Path

import pytest
from cli import cli

from halfwidth.flows.spec.parse import parse_spec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNABLE = re.compile(r"^```(console|python|sql|yaml)$", re.MULTILINE)


def read(page):
    return page.read_text(encoding="utf-8")


def check_yaml(code):
    sections = set(re.findall(r"^(\w+):", code, re.MULTILINE))
    if sections & {"data", "steps", "schedule"}:
        assert parse_spec(code if "data" in sections else f"data: {{dataset: any}}\n{code}").steps


@pytest.mark.parametrize("page", [p for p in PAGES if RUNNABLE.search(read(p))], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init")
    names = {"__name__": "example"}
    for language, code in BLOCK.findall(read(page)):
        if named := re.match(r"# file: (\S+)\n", code):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(code, encoding="utf-8")
        if language == "yaml":
            check_yaml(code)
        elif language == "console":
            for command in re.findall(r"^\$ halfwidth (.*)", code.replace("\\\n", ""), re.MULTILINE):
                cli(*shlex.split(command, comments=True))
        elif language == "sql":
            cli("sql", "--", code)
        elif language == "python" and not named:
            exec(compile(code, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", read(page)))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read(PAGES[0])] == []


def test_the_reference_page_is_current():
    assert read(ROOT / "docs" / "methods.md") == cli("methods", "--markdown").out, "run `make docs`"
