"""Runs a user's Python file (setrun.py, setplot.py) as if from its own folder."""

import contextlib
import contextvars
import functools
import os
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError, SolverError
from .workarounds.assignments import watching
from .workarounds.imports import importing_from
from .workarounds.workdir import Caller, working_in

# A process has one table of modules, so files take turns. A file may itself open another.
_turn = threading.Lock()
_HAS_TURN = contextvars.ContextVar("has_turn", default=False)


class ScriptError(InputError):
    """An error in the user's own code, with its file and line."""


@dataclass
class Script:
    """A user's file that has been run: its path, its names, and a way to call into its folder."""

    path: Path
    module: types.ModuleType
    in_folder: Caller

    def call(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        with blamed_on(self.path):
            return self.in_folder(functools.partial(function, *arguments, **keywords))


@contextlib.contextmanager
def opened(path: Path, folder: Path | None = None) -> Iterator[Script]:
    """Run the file. Within the block, code called through it finds what lies beside the file.

    `folder` is its working folder, if that is not to be its own.
    """
    code, path = _compiled(path), path.resolve()
    module = types.ModuleType(f"_{path.stem}")
    module.__file__, folder = str(path), folder or path.parent
    with _taking_turns(), watching(), importing_from(path.parent), working_in(folder) as call:
        sys.modules[module.__name__] = module  # dataclasses look their module up
        try:
            script = Script(path, module, call)
            script.call(exec, code, module.__dict__)
            yield script
        finally:
            sys.modules.pop(module.__name__, None)


@contextlib.contextmanager
def loaded(path: Path) -> Iterator[types.ModuleType]:
    """The file as a module, with the whole process in its folder. For commands, not for threads."""
    with opened(path) as script, contextlib.chdir(script.path.parent):
        yield script.module


@contextlib.contextmanager
def _taking_turns() -> Iterator[None]:
    with contextlib.nullcontext() if _HAS_TURN.get() else _turn:
        token = _HAS_TURN.set(True)
        try:
            yield
        finally:
            _HAS_TURN.reset(token)


def _renew_turn() -> None:
    """The thread that held the lock does not exist in a forked child."""
    global _turn
    _turn = threading.Lock()


os.register_at_fork(after_in_child=_renew_turn)


def _compiled(path: Path) -> types.CodeType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):
        source = source.decode("utf-16", "replace").encode()
    try:
        source.decode()
    except UnicodeDecodeError:
        if b"coding" not in b"".join(source.splitlines()[:2]):
            source = source.decode("cp1252", "replace").encode()  # what Windows editors save
    try:
        return compile(source, str(path.resolve()), "exec", dont_inherit=True)
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"{path}{line}: SyntaxError: {error.msg}") from None
    except ValueError as error:  # null bytes
        raise InputError(f"{path} is not a Python file: {error}") from None


@contextlib.contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    """Turn an error in the user's code into one line, with its file and line."""
    try:
        yield
    except SolverError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if Path(frame.filename).parent == path.parent]
        if not own and isinstance(error, InputError):
            raise
        where = f"{own[-1].filename}, line {own[-1].lineno}" if own else str(path)
        raise ScriptError(f"{where}: {type(error).__name__}: {error}") from error


def function_in(module: types.ModuleType, name: str) -> types.FunctionType:
    if not callable(getattr(module, name, None)):
        raise InputError(f"{module.__file__} defines no function {name}")
    return getattr(module, name)
