"""Runs the fenced `python` and `sh` blocks of each page of the manual, in order.

A page gets a scratch folder of its own, with links to the checkout's `build`, `data` and `jobs`,
and with `sesqm` on the PATH. Its Python blocks share their variables; its shell blocks share only
files. A Python block whose first line is `# NAME.py` is saved under that name, for a later block to
run. Blocks in any other language, such as `console` or `text`, do not run.
"""

import os
import re
import sys
import textwrap

import pytest

from support import programs

FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def as_program(text, name):
    """One Python program, whose tracebacks give the page's own line numbers."""
    steps = []
    for match in FENCED.finditer(text):
        language, code = match[2], textwrap.dedent(match[3])
        placed = "\n" * text.count("\n", 0, match.start(3)) + code
        if language == "sh":
            steps.append(f"subprocess.check_call(['bash', '-eo', 'pipefail', '-c', {placed!r}])")
        elif language == "python" and (script := re.match(r"# (\w+\.py)\n", code)):
            steps.append(f"pathlib.Path({script[1]!r}).write_text({code!r})")
        elif language == "python":
            steps.append(f"exec(compile({placed!r}, {name!r}, 'exec'), variables)")
    opening = ["import pathlib, subprocess", "variables = {'__name__': '__main__'}"]
    return "\n".join(opening + steps) if steps else None


def run_page(text, name, folder, code=0):
    (folder / "build").symlink_to(programs.BUILD)
    for linked in ("data", "jobs"):
        (folder / linked).symlink_to(programs.SOURCE / linked)
    path = [str(programs.BUILD), os.path.dirname(sys.executable), os.environ["PATH"]]
    return programs.run([sys.executable, "-c", as_program(text, name)], cwd=folder, code=code,
                        env={"PATH": os.pathsep.join(path), "HOME": str(folder)})


PAGES = [page for page in [*programs.SOURCE.glob("README.md"), *programs.SOURCE.glob("docs/*.md")]
         if as_program(page.read_text(), page.name)]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    run_page(page.read_text(), str(page), tmp_path)


@pytest.mark.parametrize("block", ["python\nassert a == 2", "sh\nfalse\ntrue"])
def test_a_broken_example_is_noticed(block, tmp_path):
    text = f"```python\na = 1\n```\n```text\n?\n```\n```{block}\n```\n"
    errors = run_page(text, "page.md", tmp_path, code=1).stderr
    assert "AssertionError" in errors or "CalledProcessError" in errors
