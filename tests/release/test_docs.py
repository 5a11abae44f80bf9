"""Every Python snippet in the manual runs, and every link in it leads somewhere."""

import doctest
import importlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def without_code_blocks(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """Name the headings as GitHub does, which numbers a repeated one."""
    headings = re.findall(r"^#+ (.*)", without_code_blocks(page), re.MULTILINE)
    slugs = Counter(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def broken_links(page):
    prose = re.sub(r"`[^`]*`", "", without_code_blocks(page))
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def snippets(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=page_id)
def test_the_snippets_of_a_page_run_in_order(page, tmp_path):
    script = tmp_path / "snippets.py"
    script.write_text("\n".join(snippets(page)), "utf-8")
    ran = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_to_files_and_headings(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_a_broken_link(tmp_path):
    (tmp_path / "other.md").write_text("# The `a-b` key\n## Use\n## Use\n```sh\n# Comment\n```\n")
    good = ["other.md", "other.md#the-a-b-key", "other.md#use-1", "#here"]
    bad = ["absent.md", "other.md#here", "other.md#use-2", "other.md#comment", "#use"]
    page = tmp_path / "page.md"
    page.write_text("# Here\n" + " ".join(f"[`text`]({link})" for link in good + bad))
    assert broken_links(page) == bad


@pytest.mark.parametrize("module", ["optimizer", "minimize", "space.parameters"])
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(importlib.import_module(f"askde.{module}"))
    assert tried and not failed


def test_the_reference_matches_the_docstrings():
    from docs.make_reference import PAGE, reference

    assert PAGE.read_text("utf-8") == reference(), "run: python -m docs.make_reference"
