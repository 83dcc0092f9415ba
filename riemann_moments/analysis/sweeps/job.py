"""One case of a sweep, in a worker: it is set up, and then found among the stored ones or run."""

import contextlib
import json
import re
import traceback
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import xarray as xr

from ... import checks, spelling
from ...backend.parallel.launch import running_alone
from ...backend.parallel.ranks import Ranks
from ...clawpack.controller import Controller
from ...diagnostics.quantities import taken_names
from ...errors import InputError, SolverError
from ...io.files import whole_file
from ...io.folder import Folder
from ...io.history_file import read_history
from .identity import identity_of

FINISHED = "finished.json"  # written last
LONGEST_NAME = 80  # of a case's folder, before the checksum


class Outcome(NamedTuple):
    """A history, or else why there is none."""

    history: xr.Dataset | None = None
    warnings: tuple[str, ...] = ()
    failure: str = ""
    is_bad_input: bool = False


@dataclass
class Job:
    """Called without arguments, it gives the outcome of `case(**point)`."""

    case: Callable[..., Controller]
    point: dict[str, Any]
    name: str
    outdir: Path | None
    threads: int
    on_command_line: bool = field(default_factory=spelling.is_on_command_line)
    # Dask would answer a job that it has seen before from its memory.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __reduce__(self) -> tuple:
        """Plain pickle cannot send a function that a notebook or a script defines."""
        return _unpacked, (cloudpickle.dumps(vars(self)),)

    def __call__(self) -> Outcome:
        language = spelling.command_line() if self.on_command_line else contextlib.nullcontext()
        with running_alone(self.threads) as alone, language:
            try:
                return Outcome(self._history(alone.warnings), tuple(alone.warnings))
            except Exception as error:
                return failed(error)._replace(warnings=tuple(alone.warnings))

    def _history(self, warnings: list[str]) -> xr.Dataset:
        claw = self._controller()
        assert claw.recorder.history
        if self.outdir is None:
            claw.run()
            return claw.recorder.history.dataset()

        readable = re.sub(r"[^A-Za-z0-9=+.-]+", "_", self.name)[:LONGEST_NAME].lstrip(".-")
        folder = Folder(self.outdir / f"{readable or 'case'}_{identity_of(claw, self.name)}")
        with contextlib.suppress(OSError, ValueError, KeyError):  # what is missing or damaged
            finished = json.loads((folder.path / FINISHED).read_text())
            stored = read_history(folder.history)
            if len(stored.rows) == finished["rows"]:
                warnings[:] = finished["warnings"]
                return stored.dataset()

        if claw.outdir is None:
            claw.outdir, claw.overwrite = folder.path, True
            if not claw.fields:
                claw.output_format = None
        claw.run()
        folder.path.mkdir(exist_ok=True)
        claw.recorder.history.save(folder.history)
        history = claw.recorder.history.dataset()
        with whole_file(folder.path / FINISHED, Ranks()) as file:
            assert file
            finished = {"case": self.name, "rows": history.sizes["time"], "warnings": warnings}
            file.write(json.dumps(finished).encode())
        return history

    def _controller(self) -> Controller:
        claw = self.case(**self.point)
        if not isinstance(claw, Controller):
            raise checks.refusal(
                "what case returns", "the controller from setup, not yet run", claw
            )
        if not claw.recorder.history:
            if claw.solver.status["numsteps"] and claw.solution.t == claw.tfinal:
                raise InputError("case has run its controller; return it unrun, for sweep to run")
            claw.record_history({})
        assert claw.recorder.history
        for name in self.point.keys() & claw.recorder.history.functions.keys():
            raise InputError(f"{name!r} names both an axis and a number of the history")
        for name in self.point.keys() & set(taken_names(claw.view.model)):
            raise InputError(
                f"a mixture's history has {name!r} already; give the axis another name"
            )
        claw.progress = bool(claw.progress)
        return claw


def _unpacked(fields: bytes) -> Job:
    return Job(**cloudpickle.loads(fields))


def failed(error: BaseException) -> Outcome:
    """An error of the user's own comes with its line, since the traceback stays in the worker."""
    if isinstance(error, InputError | SolverError):
        return Outcome(failure=str(error), is_bad_input=isinstance(error, InputError))
    last = traceback.extract_tb(error.__traceback__)[-1:]
    where = "".join(f" ({frame.filename}, line {frame.lineno})" for frame in last)
    return Outcome(failure=f"{type(error).__name__}: {error}{where}")
