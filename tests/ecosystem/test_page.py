"""The `py` blocks of the manual, which its own test leaves out."""

import os
import re
import sys

import pytest
from support.programs import BUILD, SOURCE, run


@pytest.mark.parametrize("page", [
    page for page in [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))]
    if "```py\n" in page.read_text()], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    blocks = re.findall(r"```py\n(.*?)```", page.read_text(), re.DOTALL)
    run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path,
        env={"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"})
