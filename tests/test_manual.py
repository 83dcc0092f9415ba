"""Runs the snippets of the README and the manual, and follows their links."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, PROJECT, command, process
from test_mpi import on_ranks

import riemann_moments as rm

README, TUTORIAL = PROJECT / "README.md", PROJECT / "docs" / "tutorial.md"
PAGES = [README, *sorted((PROJECT / "docs").glob("*.md"))]
NEEDS_A_CLUSTER = {"module", "export", "MPICC=mpicc"}
NUMBER = r"\d+\.\d+"


def run_line(program, *arguments):
    if program == "make":
        return process("make", "--dry-run", "-C", PROJECT, *arguments)
    if program == "python":
        return process(sys.executable, "-W", "error::UserWarning", *arguments)
    if "mpi4py.futures" in arguments:
        return on_ranks(3, sys.executable, *arguments[arguments.index("-m") :])
    if program in ("mpiexec", "srun"):
        arguments = arguments[arguments.index("riemann-moments") + 1 :]
        return on_ranks(2, *COMMAND, *(re.sub(r"cells=\d+", "cells=8", a) for a in arguments))
    assert program == "riemann-moments"
    return command(*arguments)


def run_shell(code):
    for words in filter(None, (shlex.split(line, comments=True) for line in code.splitlines())):
        # The paper takes long, and has a test of its own.
        if words[0] not in NEEDS_A_CLUSTER and words[1] != "paper":
            result = run_line(*words)
            assert result.returncode == 0, result.stderr


def assert_printed(printed, shown):
    """The last digit may depend on the processor."""
    assert re.sub(NUMBER, "", printed) == re.sub(NUMBER, "", shown)
    found, expected = (np.array(re.findall(NUMBER, text), float) for text in (printed, shown))
    np.testing.assert_allclose(found, expected, rtol=2e-3)


@pytest.fixture
def follow(capsys, monkeypatch):
    """Does what a page says. A block that begins with "# name.py" is saved under that name, and a
    block of text is what the one before it prints."""
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setenv("MPLBACKEND", "agg")

    def follow(text):
        names, printed = {}, ""
        for language, code in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
            if "def setrun" in code:
                Path("setrun.py").write_text(code, encoding="utf-8")
                assert rm.from_setrun("setrun.py").run()["numsteps"] > 0
            elif file := re.match(r"# (\w+\.py)\n", code):
                Path(file[1]).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(code, names)
            elif language == "text":
                assert_printed(printed, code)
            else:
                run_shell(code)
            printed = capsys.readouterr().out

    return follow


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in (README, TUTORIAL)], ids=lambda page: page.name
)
def test_snippets_run(page, follow):
    follow(page.read_text(encoding="utf-8"))


def test_the_readme_computes_the_tank_of_make_run(follow):
    """Over the first of its sixty minutes."""
    text = README.read_text(encoding="utf-8")
    drawing = re.search(r"rm\.plotting\.plot_field\(.*?\)", text)[0]
    assert drawing in (PROJECT / "docs/tank.py").read_text(encoding="utf-8")
    follow(text.replace("tfinal=3600", "tfinal=60").replace("600, 1200, 2400, 3600", "60"))
    rm.from_setrun("tank", tfinal=60, outdir="example").run()
    np.testing.assert_array_equal(rm.open_run("tank").rho, rm.open_run("example").rho)
    assert Path("tank.png").exists()


def test_the_tutorial_prints_and_draws_what_it_shows(follow):
    text = TUTORIAL.read_text(encoding="utf-8")
    follow(text)
    assert {path.name for path in Path().glob("*.png")} == set(re.findall(r'src="(.*?)"', text))
    assert Path("first.gif").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]*)#?([^)"]*)', text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in rm.__all__ if not re.search(rf"`{name}\b", manual)] == ["__version__"]
    assert all(getattr(rm, name) for name in rm.__all__)
