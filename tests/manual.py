"""Does what the manual says. `python tests/manual.py` redraws its pictures and printed output.

Pages as arguments, such as `docs/recipes.md`, pick some of them.
"""

import contextlib
import io
import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

from helpers import COMMAND, PROJECT, command, process
from PIL import Image

import riemann_moments as rm

README, DOCS = PROJECT / "README.md", PROJECT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)
NEEDS_A_CLUSTER = {"module", "export", "MPICC=mpicc"}
COLOURS = 128  # of a stored picture, which keeps it small


def on_ranks(count, *arguments):
    beside = Path(sys.executable).with_name("mpiexec")
    return process(beside if beside.exists() else "mpiexec", "-n", count, *arguments)


def run_line(program, *arguments):
    if program == "make":
        return process("make", "--dry-run", "-C", PROJECT, *arguments)
    if "mpi4py.futures" in arguments:
        return on_ranks(arguments[1], sys.executable, *arguments[arguments.index("-m") :])
    if program == "srun":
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
            print(result.stdout, end="")


def run_block(language, code, names):
    if "def setrun" in code:
        Path("setrun.py").write_text(code, encoding="utf-8")
        assert rm.from_setrun("setrun.py").run()["numsteps"] > 0
    elif file := re.match(r"# (\w+\.py)\n", code):
        Path(file[1]).write_text(code, encoding="utf-8")
    elif language == "python":
        exec(code, names)
    else:
        run_shell(code)


def follow(text):
    """Runs the blocks in the current folder, and gives the text with what they really print.

    A block that begins with "# name.py" is saved under that name, and a block of text is what the
    one before it prints.
    """
    names, printed = {}, ""

    def renewed(block):
        nonlocal printed
        if block[1] == "text":
            return f"```text\n{printed}```"
        with contextlib.redirect_stdout(io.StringIO()) as output:
            run_block(*block.groups(), names)
        printed = output.getvalue()
        return block[0]

    return BLOCK.sub(renewed, text)


def pictures_of(page):
    """Those that its snippets draw. The benchmarks draw the ones in Markdown's own notation."""
    text = page.read_text(encoding="utf-8")
    return [page.parent / path for path in re.findall(r'<img src="(.*?)"', text)]


def redraw(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(follow(page.read_text(encoding="utf-8")), encoding="utf-8")
        for picture in pictures_of(page):
            drawn = Image.open(picture.name).convert("RGB")
            drawn.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(picture, optimize=True)
            print(picture.relative_to(PROJECT))


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        redraw(page)
