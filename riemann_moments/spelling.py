"""Spells advice in the caller's language: Python's, or that of the command line."""

import contextlib
import contextvars
import os
import shlex
from collections.abc import Iterator

_ON_COMMAND_LINE = contextvars.ContextVar("on_command_line", default=False)


@contextlib.contextmanager
def command_line() -> Iterator[None]:
    """Within the block, messages are written for a user of the `riemann-moments` command."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def is_on_command_line() -> bool:
    return _ON_COMMAND_LINE.get()


def setting(name: str, value: object) -> str:
    """`overwrite=True` and `flow='frozen'` in Python; `overwrite=true` and `flow=frozen` else."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not _ON_COMMAND_LINE.get():
        return f"{name}={value!r}"
    return f"{name}={shlex.quote(_as_typed(value))}"


def resume_call(outdir: str | os.PathLike[str]) -> str:
    """What to type to go on with the run in `outdir`."""
    folder = os.fspath(outdir)
    if not _ON_COMMAND_LINE.get():
        return f"rm.resume({folder!r}).run()"
    if folder.startswith("-"):  # it would be read as an option
        folder = f"./{folder}"
    return f"riemann-moments resume {shlex.quote(folder)}"


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):  # walls, as (lower, upper) by axis
        return ",".join(f"{axis}:{'/'.join(map(str, ends))}" for axis, ends in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_as_typed, value))
    return str(value)
