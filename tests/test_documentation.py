"""The Python blocks of the manual, and the example programs, run as a user would run them."""

import re

import pytest

from fresh_python import run_python
from resources import ROOT

pytestmark = pytest.mark.slow

BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if BLOCK.search(page.read_text(encoding="utf-8"))
]


def as_program(text):
    """A page's blocks, on the lines that they have there, so that tracebacks fit the page."""
    program = ""
    for block in BLOCK.finditer(text):
        program += "\n" * (text.count("\n", 0, block.start(2)) - program.count("\n"))
        program += re.sub(f"(?m)^{block[1]}", "", block[2])
    return program


def test_blocks_are_found_in_order_on_their_own_lines():
    page = "Text\n```python\na = 1\n```\n```sh\nls\n```\n- Item\n  ```python\n  b = 2\n  ```\n"
    assert as_program(page) == "\n\na = 1\n\n\n\n\n\n\nb = 2\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_blocks_of_a_page_run_in_order(page, tmp_path):
    script, folder = tmp_path / f"{page.name}.py", tmp_path / "empty"
    script.write_text(as_program(page.read_text(encoding="utf-8")), encoding="utf-8")
    folder.mkdir()
    run_python(script, folder=folder)


def needs_arguments(script):
    """Whether every command line in its text has some that are not in square brackets."""
    text = script.read_text(encoding="utf-8")
    shown = re.findall(rf"python \S*{re.escape(script.name)}(.*)", text)
    return bool(shown) and all(re.sub(r"\[.*\]|#.*", "", rest).strip() for rest in shown)


@pytest.mark.parametrize(
    "script",
    [script for script in sorted(ROOT.glob("examples/*.py")) if not needs_arguments(script)],
    ids=lambda script: script.name,
)
def test_an_example_that_needs_no_arguments_runs(script, tmp_path):
    run_python(script, folder=tmp_path)
