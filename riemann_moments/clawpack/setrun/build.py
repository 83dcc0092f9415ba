"""Builds a controller from a Clawpack setrun.py."""

import dataclasses
import math
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ... import checks
from ...backend.parallel.ranks import Ranks
from ...backend.parallel.world import new_ranks
from ...backend.warning import warn
from ...errors import InputError
from ...io.folder import Folder, as_path, check_not_start
from ...io.variables import checked_fields
from ...mesh.box import Box
from ...mesh.walls import read_walls
from ...physics.model import Model
from ..controller import Controller
from ..setup import setup
from . import script
from .case import INITIAL_DATA, Case
from .examples import examples, find_setrun
from .findings import Findings
from .restart import check_restart, restarted
from .settings import Unreadable, read_settings

DEFAULT_OUTDIR = "_output"


def from_setrun(path: str | os.PathLike[str], **overrides: Any) -> Controller:
    """The controller for a setrun.py, ready to run().

    Args:
        path: The file, a folder that holds one, or the name of an example.
        **overrides: Arguments of `Model` and `setup`, `cells` (one number, or one for each axis)
            and `tolerance` (short for `orders=Adaptive(tolerance)`). They beat the file.

    Raises:
        InputError: With everything in the file and the overrides that cannot be used.
    """
    return build(path, overrides)


def build(
    path: str | os.PathLike[str],
    overrides: dict[str, Any] | Iterable[tuple[str, Any]],
    outdir: str | None = None,
    may_restart: bool = True,
) -> Controller:
    """`outdir` serves if neither the file nor the overrides name one."""
    ranks = new_ranks()  # first, so that an error on any one rank can end the others
    findings = Findings()
    pairs = overrides.items() if isinstance(overrides, dict) else overrides
    overrides = read_settings(pairs, "setting", findings)
    try:
        file = find_setrun(as_path("the path of setrun.py", path))
        is_example = file.parent in examples().values()  # these open no files
        with script.opened(file, Path.cwd() if is_example else None) as opened:
            case = Case(opened, overrides, findings)
            restarts = False
            with findings.gathering():
                restarts = case.clawdata.flag("restart") and may_restart
            folder = _folder(case, outdir, restarts, ranks)
            claw = _controller(case, ranks)
    except InputError as error:
        if not findings.refusals:
            raise
        findings.refuse(str(error))
    findings.raise_refusals()
    assert claw is not None

    claw.outdir = str(folder) if folder else None
    claw.check_validity()
    claw.describe()
    if restarts and folder:
        claw = restarted(claw, case, Folder(folder))
    else:
        claw.solver.check_schedule(claw.schedule.intervals(claw.schedule.start))
    findings.give_warnings()
    return claw


def _folder(case: Case, default: str | None, restarts: bool, ranks: Ranks) -> Path | None:
    """Where the frames go. A folder that is taken is refused now, before any work."""
    outdir = case.settings.get("outdir", default)
    if outdir is None and not restarts:
        return None
    with case.findings.gathering():
        outdir = as_path("outdir", DEFAULT_OUTDIR if outdir is None else outdir)
        overwrite = checks.flag("overwrite", case.settings.get("overwrite", False))
        if restarts:
            check_restart(case, Folder(outdir), overwrite)
            return outdir
        start = case.settings.get("start")
        if isinstance(start, str | os.PathLike):
            check_not_start(outdir, as_path("start", start))
        with ranks.together():
            if ranks.rank == 0:
                Folder(outdir).check_free(overwrite)
        return outdir
    return None


def _controller(case: Case, ranks: Ranks) -> Controller | None:
    """None if anything was refused."""
    if not case.findings.refusals:
        try:
            return _set_up(case)
        except InputError as error:
            # setup reports an error in a user's function, but the script knows its line.
            is_users = isinstance(error.__cause__, script.ScriptError)
            refusal = error.__cause__ if is_users else error
            case.findings.refuse(str(refusal))
    if ranks.size == 1:  # a trial's tiny box cannot be shared among ranks
        _refuse_each_keyword(case)
    return None


def _set_up(case: Case) -> Controller:
    assert case.model and case.box and case.schedule
    schedule, keywords = case.schedule, case.keywords()
    if "start" in keywords:
        # The stored time is not known yet, so give setup an end that cannot lie before it.
        end = schedule.tfinal if math.isfinite(schedule.tfinal) else sys.float_info.max
        claw = setup(case.model, case.box.domain(), tfinal=end, num_output_times=1, **keywords)
        schedule = case.schedule_from(float(claw.solution.t))
        if schedule.tfinal == schedule.start:
            warn(f"start is at t = {schedule.start:g} already, so no step is taken; raise tfinal")
        if case.clawdata["t0"] not in (0, schedule.start):
            case.clawdata.cannot_honour("t0", f"the stored state is at t = {schedule.start:g}")
    else:
        claw = setup(case.model, case.box.domain(), tfinal=0, **keywords)
        claw.solution.t = schedule.start
    claw.follow(schedule)
    if callable(draw := getattr(case.script.module, "closing_picture", None)):
        claw.closing_picture = script.blamed_on(case.script.path)(draw)
    for name, value in case.solver_settings.items():
        setattr(claw.solver, name, value)
    return claw


def _refuse_each_keyword(case: Case) -> None:
    """`setup` stops at its first bad keyword, so try them one at a time, on a tiny box."""
    ndim = case.clawdata.ndim
    model = case.model or Model(1, Dr=1, orientation="sphere")
    box = Box.from_axes([(0, 1, 8)] * ndim, is_column=case.is_column)
    for name, value in case.keywords().items():
        is_single_value = isinstance(value, str | int | float)
        if name in (*INITIAL_DATA, "start", "fields", "floor") or not is_single_value:
            continue
        with case.findings.gathering(about=name):
            trial: dict[str, Any] = {name: value}
            setup(model, box.domain(), density=1, tfinal=0, **trial)
    _refuse_fields_and_start(case)
    if case.schedule and "start" not in case.settings and "dt_initial" in case.solver_settings:
        with case.findings.gathering():
            solver = setup(model, box.domain(), density=1, tfinal=0).solver
            solver.dt_variable = case.solver_settings.get("dt_variable", True)
            solver.dt_initial = case.solver_settings["dt_initial"]
            solver.check_schedule(case.schedule.intervals(case.schedule.start))


def _refuse_fields_and_start(case: Case) -> None:
    """These depend on the real box."""
    keywords = case.keywords()
    has_bad_walls = any(refusal.startswith("walls") for refusal in case.findings.refusals)
    if case.box and not isinstance(keywords.get("fields"), Unreadable):
        # Walls that were refused may have been meant to close z, as a deposit needs.
        closed = dataclasses.replace(case.box, boundaries=read_walls("no-slip", case.box.names))
        with case.findings.gathering():
            checked_fields(keywords.get("fields"), closed if has_bad_walls else case.box)
    is_refused = any(refusal.startswith("start") for refusal in case.findings.refusals)
    if keywords.get("start") is not None and not is_refused:
        from ...run.initial.start import check_start  # HDF5 loads only if it is needed
        from ...run.initial.stored import open_start

        with case.findings.gathering():
            stored = open_start(keywords["start"], Ranks())
            if case.model and case.box:
                check_start(stored, case.model, case.box, needs_velocity=False)
