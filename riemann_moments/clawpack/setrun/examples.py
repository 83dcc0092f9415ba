"""The shipped examples: folders with a setrun.py and a setplot.py."""

import ast
import difflib
import importlib.resources
import shutil
from pathlib import Path

from ... import checks
from ...errors import InputError


def examples() -> dict[str, Path]:
    home = Path(str(importlib.resources.files("riemann_moments.setrun_examples")))
    return {path.parent.name: path.parent for path in sorted(home.glob("*/setrun.py"))}


def summary(name: str) -> str:
    source = (examples()[name] / "setrun.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source)) or "").splitlines()[0]


def find_setrun(path: Path) -> Path:
    """A file, a folder's setrun.py, or else the example of that name."""
    for candidate in (path, path / "setrun.py"):
        if candidate.is_file():
            return candidate
    if str(path).lower() in examples():
        return examples()[str(path).lower()] / "setrun.py"
    nearest = difflib.get_close_matches(str(path), examples(), n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"they are {', '.join(examples())}"
    raise InputError(f"{path} is neither a setrun.py nor one of the examples; {hint}")


def copy_example(name: str, target: Path) -> list[str]:
    """Returns the names of its files: the two scripts, and any table with its credit."""
    source = examples()[checks.known_name("example", name, examples())]
    tables = sorted(path.name for path in source.iterdir() if path.suffix in (".csv", ".txt"))
    files = ["setrun.py", "setplot.py", *tables]
    for file in files:
        if (target / file).exists():
            raise InputError(f"{target / file} exists already; choose another folder")
    try:
        target.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(source / file, target / file)
    except OSError as error:
        raise InputError(f"cannot write to {target}: {error.strerror}") from None
    return files
