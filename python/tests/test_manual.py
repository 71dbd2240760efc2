"""The Python in the manual, run as it is written."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "target").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_packages_example():
    (example,) = blocks("docs/python.md", "python")
    subprocess.run([sys.executable, "-c", example], check=True)


@pytest.mark.parametrize("page", ["docs/tutorial.md", "docs/recipes.md"])
def test_sessions_print_what_is_shown(page):
    # The page's commands make the files that its sessions read. tests/cli/manual.rs checks what they print.
    for command in re.findall(r"^\$ ((?:'[^']*'|\\\n|[^'\n])+)", "".join(blocks(page, "console")), re.MULTILINE):
        subprocess.run(command, shell=True, check=True, capture_output=True)
    sessions = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page, page, 0)
    outcome = doctest.DocTestRunner().run(sessions)
    assert outcome.attempted > 0 and outcome.failed == 0
