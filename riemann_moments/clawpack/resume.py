"""Goes on from the frames of an earlier run."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from .. import checks
from ..backend.parallel.world import new_ranks
from ..errors import InputError
from ..io import own_data
from ..io.folder import Folder
from ..io.netcdf import Header, read_header
from ..io.restart_files import from_latest_whole
from ..mesh.box import Box
from ..mesh.moving_wall import as_text, function
from ..mesh.walls import Walls
from ..physics.problem import Problem
from ..run.options import Options, check_memory
from ..run.restart import load_state
from ..run.schedule import Schedule
from .controller import Controller
from .recorder import checked_history
from .setup import new_grid
from .view import OwnNumbers


def resume(
    outdir: str | os.PathLike[str],
    tfinal: float | None = None,
    *,
    threads: int | None = None,
    progress: bool | None = None,
    history: bool | OwnNumbers = False,
    walls: Walls = None,
) -> Controller:
    """A controller that goes on from the latest whole state in a folder, ready to run().

    The result has the same bits as that of an unbroken run. Settings, gauges and the history go
    on. Functions, such as `solver.before_step`, are not stored: set them again.

    Args:
        outdir: The folder of the earlier run. New frames go there, at the same spacing.
        tfinal: The time at which the run ends. By default, the one that it had.
        threads: As for `setup`.
        progress: As for `setup`.
        history: The dict of functions that `setup` was given, to go on with their numbers too.
            True begins a history if the run had none.
        walls: Those that `setup` was given. They are needed if a `MovingWall` had a function.
    """
    own_numbers = checked_history(history)

    def rebuild(header: Header) -> Controller:
        record = header.record
        model, options = header.model, Options(**record["options"])
        grid = new_grid(_with_functions(header.box, walls), threads, options)
        with grid.ranks.together():
            check_memory(grid, options.fields(Problem.of(model, grid.box)))
        schedule = Schedule(**record["schedule"] | {"times": tuple(record["schedule"]["times"])})
        if tfinal is not None:
            schedule = schedule.until(tfinal, header.t)
        claw = Controller(model, grid, options, schedule)
        for name, value in record["output"].items():
            setattr(claw, name, value)
        claw.solver.restore_settings(record["solver"])
        claw.progress = None if progress is None else checks.flag("progress", progress)
        if own_numbers is not None:
            claw.record_history(own_numbers)
        claw.describe()
        return claw

    names = None if own_numbers is None else list(own_numbers)
    new_ranks().require_same({"outdir": str(outdir), "tfinal": tfinal, "history": names})
    return restored_controller(Folder(outdir), rebuild)


def _with_functions(stored: Box, walls: Walls) -> Box:
    """The stored box, with the functions of its moving walls taken from `walls`."""
    given = stored.walls_as_given
    box = (
        stored
        if walls is None
        else stored.with_walls(given | dict(walls) if isinstance(walls, Mapping) else walls)
    )
    if (box.boundaries, as_text(box.motions)) != (stored.boundaries, as_text(stored.motions)):
        raise InputError(
            f"resume needs the walls that the run had, {given}, got {walls!r}; to go on between "
            "other walls, give start=outdir to setup"
        )
    if lacking := [motion.label for motion in box.motions if motion.speed is function]:
        raise InputError(
            f"{' and '.join(lacking)} was a function of time, which is not stored; give it again, "
            f"as in rm.resume(outdir, walls={given}), or run setrun.py with clawdata.restart = True"
        )
    return box


def restored_controller(folder: Folder, build: Callable[[Header], Controller]) -> Controller:
    """Restore the latest state that reads without error into the controller that `build` makes."""

    def restore(path: Path, damaged: list[Path]) -> Controller | None:
        header = read_header(path)
        if not header.is_whole:
            return None
        claw = build(header)
        load_state(claw.simulation, header)
        _take_up(claw, folder, header, damaged)
        return claw

    return from_latest_whole(folder, new_ranks(), restore)


def _take_up(claw: Controller, folder: Folder, header: Header, damaged: list[Path]) -> None:
    """Go on with the output of the stored run. The controller's settings stay as they are."""
    record, state, recorder = header.record, claw.solution.state, claw.recorder
    claw.view.show(claw.solution)
    claw.solver.status.update(record["status"])
    claw.outdir, claw.had_step_source = str(folder.path), record.get("step_source", False)
    state.problem_data = own_data.decoded(record.get("own_data", {})) | state.problem_data
    state.grid.gauge_dir_name = record.get("gauge_dir_name", state.grid.gauge_dir_name)
    claw.gauges_of_run.adopt(state.grid, record.get("gauges", {}))
    recorder.continue_in(folder, record["next_frame"], header.t, damaged)
    if record.get("history") and not recorder.history:
        claw.record_history({})
    ranks = claw.simulation.grid.ranks
    with ranks.together():
        if claw.is_proc_0():
            folder.check_free(overwrite=True)
        if recorder.history and record.get("history"):
            recorder.history.load(folder.history, header.t)
    last_frame = folder.frame(record["next_frame"] - 1)
    is_missing = header.path == folder.latest and not last_frame.exists()
    recorder.lacks_last_frame = ranks.allgather(is_missing)[0]
