"""Runs the snippets of the README and the manual, and follows their links."""

import re
import shlex
from pathlib import Path

import pytest
from helpers import COMMAND, PROJECT, command, process
from test_mpi import on_ranks

import riemann_moments as rm

PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
NEEDS_A_CLUSTER = {"module", "export", "MPICC=mpicc"}


def run_line(program, *arguments):
    if program == "make":
        return process("make", "--dry-run", "-C", PROJECT, *arguments)
    if program in ("mpiexec", "srun"):
        arguments = arguments[arguments.index("riemann-moments") + 1 :]
        return on_ranks(2, *COMMAND, *(re.sub(r"cells=\d+", "cells=8", a) for a in arguments))
    assert program == "riemann-moments"
    return command(*arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run_and_links_lead_somewhere(page):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        if "def setrun" in code:
            Path("setrun.py").write_text(code)
            assert rm.from_setrun("setrun.py").run()["numsteps"] > 0
        elif language == "python":
            exec(code, names)
        else:
            for words in filter(
                None, (shlex.split(line, comments=True) for line in code.splitlines())
            ):
                # The paper takes long, and has a test of its own.
                if words[0] not in NEEDS_A_CLUSTER and words[1] != "paper":
                    result = run_line(*words)
                    assert result.returncode == 0, result.stderr
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else []
        assert target.exists() and anchor in ["", *(h.lower().replace(" ", "-") for h in headings)]


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in rm.__all__ if f"`{name}" not in manual] == ["__version__"]
    assert all(getattr(rm, name) for name in rm.__all__)
