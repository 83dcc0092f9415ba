"""The controller: runs from frame to frame, and stops cleanly when asked to."""

import contextlib
import copy
import dataclasses
import glob
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import checks
from ..backend.quiet_pyclaw import pyclaw
from ..backend.warning import warn
from ..errors import InputError, SolverError
from ..io import own_data
from ..io.clawframes import FORMATS
from ..io.folder import Folder, check_frames, check_not_start
from ..io.variables import checked_fields
from ..mesh.grid import Grid
from ..physics.mixture import AnyModel
from ..physics.problem import Problem
from ..run.options import Options
from ..run.schedule import Schedule
from ..run.simulation import Simulation
from . import output_times, progress
from .gauges import Gauges
from .recorder import Recorder
from .signals import Stopped, StopSignals
from .solver import SOLVERS, limiter_name
from .summary import summary, time_unit
from .unsupported import Guard, forward_to_state
from .view import OwnNumbers, View

if TYPE_CHECKING:  # these are slow to load, and a run without output needs neither
    import xarray as xr

    from ..io.frames import Frame

STEPS_BETWEEN_FLUSHES = 10_000  # bounds the rows of logs that wait in memory
INFO = 3  # the verbosity at which PyClaw names each frame


class Controller(pyclaw.Controller):
    """A pyclaw.Controller for the coupled problem. `setup`, `resume` and `from_setrun` make one.

    Attributes:
        solution: The present state. `to_xarray` turns it into a dataset.
        solver: Takes PyClaw's usual settings, such as `dt_max` and `before_step`.
        history: The statistics after every step, if `setup` was asked for them.
    """

    def __init__(
        self,
        model: AnyModel,
        grid: Grid,
        options: Options,
        schedule: Schedule,
        domain: pyclaw.Domain | None = None,
    ) -> None:
        super().__init__()
        self._chosen_verbosity: int | None = None
        self._left_out: set[object] = set()
        self.options = options
        self.outdir: Any = None
        self.overwrite = False
        self.output_format: Any = "auto"  # None writes no frames
        self.netcdf = True
        self.fields: tuple[str, ...] | None = None
        self.progress: bool | None = None
        self.started_from: Path | None = None  # a folder that this run must not overwrite
        self.closing_picture: Callable | None = None  # from a setrun.py, for the command line
        self.had_step_source = False  # in the run that this one resumes

        self.simulation = Simulation(Problem.of(model, grid.box), grid, options)
        self.recorder = Recorder(grid.ranks)
        is_divided = grid.ranks.size > 1
        own_domain = grid.box.domain(grid.part) if domain is None or is_divided else domain
        self.solution = pyclaw.Solution(pyclaw.State(own_domain, 0), own_domain)
        self.view = View(model, self.simulation, self.solution)
        self.gauges_of_run = Gauges(grid, self.recorder.logs, domain if is_divided else None)
        self.gauges_of_run.serve(own_domain.grid)
        self.solver = SOLVERS[grid.ndim](self.simulation, self.view, self.gauges_of_run)
        self._guard = Guard("controller", self)
        self.follow(schedule)

    def __repr__(self) -> str:
        options = self.options
        limiter = self.solution.state.problem_data.get("limiter")
        scheme = f"{options.kernel} kernel, {limiter} limiter, {self.simulation.flow.name} flow"
        if options.tolerance:
            scheme += f", adaptive order with tolerance {options.tolerance:g}"
        output = "nothing is written"
        if self.outdir is not None:
            output = f"{', '.join(self.fields or ['all fields'])} to {self.outdir}"
        if self.recorder.history:
            output += "; history is recorded"
        return summary(
            self.view.model,
            self.simulation.state,
            self.tfinal,
            {"scheme": scheme, "output": output},
        )

    __str__ = __repr__

    @property
    def verbosity(self) -> int:
        """Below 3, no progress bar is shown by default. Set to 3 or more, it names each frame."""
        return INFO if self._chosen_verbosity is None else self._chosen_verbosity

    @verbosity.setter
    def verbosity(self, value: int) -> None:
        self._chosen_verbosity = checks.whole("verbosity", value, 0)

    @property
    def history(self) -> "xr.Dataset | None":
        """The statistics of every step so far, along `time`. None without `history=`."""
        return self.recorder.history.dataset() if self.recorder.history else None

    @history.setter
    def history(self, value: object) -> None:
        raise InputError("controller.history cannot be set; give history= to setup or resume")

    def record_history(self, own_numbers: OwnNumbers) -> None:
        """From now on. Each of the user's functions adds a number."""
        from .history_monitor import History

        history = History(self.simulation, self.view, lambda: self.solution, own_numbers)
        self.recorder.history = self.simulation.monitors["history"] = history

    def is_proc_0(self) -> bool:
        return self.simulation.grid.ranks.rank == 0

    def check_validity(self) -> None:
        """Refuse the settings that this run cannot honour."""
        self._guard.check(self)
        self.view.check(self.solution)
        forward_to_state("controller", self, self.solution.state)
        self.solver.setup(self.solution)
        if self.output_format is not None:
            named = "binary" if self.output_format == "binary64" else self.output_format
            self.output_format = checks.choice("output_format", named, FORMATS)
        self.netcdf = checks.flag("netcdf", self.netcdf)
        self.overwrite = checks.flag("overwrite", self.overwrite)
        self.fields = checked_fields(self.fields, self.simulation.grid.box)
        check_frames(self.outdir, self.netcdf, self.output_format, self.fields)
        check_not_start(self.outdir, self.started_from)

    def describe(self) -> None:
        """Note the settings in problem_data, from where they reach every dataset."""
        options, solver = self.options, self.solver
        settings = {
            "kernel": options.kernel,
            "flow": self.simulation.flow.name,
            "coupling": options.coupling,
            "limiter": limiter_name("limiters", solver.limiters),
            "cfl": float(solver.cfl_desired),
        }
        if options.tolerance:
            settings["tolerance"] = options.tolerance
        self.view.describe(self.solution.state, settings)

    def follow(self, schedule: Schedule) -> None:
        """Take up a schedule, and mirror it in PyClaw's attributes."""
        self.schedule = schedule
        for name, value in output_times.attributes_for(schedule).items():
            setattr(self, name, value)

    def run(self) -> dict[str, Any]:
        """Run to the end, and return the solver's status.

        After Ctrl-C or SIGTERM, the state is saved before the signal acts.
        """
        self._prepare()
        state, recorder = self.simulation.state, self.recorder
        with contextlib.ExitStack() as stack:
            signals = stack.enter_context(StopSignals(state.grid.ranks))
            self._open_folder(stack)
            show_progress = self._open_progress(stack)

            def watch(t: float) -> None:
                show_progress(t, state.steps)
                if state.steps % STEPS_BETWEEN_FLUSHES == STEPS_BETWEEN_FLUSHES - 1:
                    recorder.flush(state.t)
                signals.check()

            try:
                self._run_legs(watch)
                return self.solver.status
            except Stopped:
                folder = recorder.folder if self.output_format is not None else None
                self.simulation.source.show_now()
                recorder.flush(state.t)
                if folder and self.schedule.next_leg(state.t, state.steps):
                    self._frame().write_checkpoint(folder, recorder.next_frame)
            except SolverError:
                if state.grid.ranks.size == 1:  # other ranks may not have come this far
                    with contextlib.suppress(SolverError):
                        self.simulation.source.show_now()
                        recorder.flush(state.t)  # the last rows tell how the run failed
                raise
        advice = f"; continue with `{folder.resume_command}`" if folder else ""
        signals.deliver(f"at t = {state.t:.6g}{time_unit(self.view.model)}{advice}")

    def _prepare(self) -> None:
        self.check_validity()
        t, steps = checks.number("state.t", self.solution.t), self.simulation.state.steps
        if self.outdir is not None:
            self.recorder.check_clock(Folder(self.outdir), t)
            self._own_data()
        self.follow(output_times.schedule_from(self, self.schedule, t, steps))
        self.describe()
        self.solver.check_schedule(self.schedule.intervals(t))
        state = self.solution.state
        self.gauges_of_run.find(state.grid)
        if self.outdir is None and self.gauges_of_run.cells and not state.keep_gauges:
            raise InputError("gauges need an outdir, or state.keep_gauges = True")
        if self.outdir is None and self.compute_F:
            warn("controller.compute_F has no effect without an outdir")
        if self.had_step_source and not self.solver.step_source:
            warn("the stored run had a solver.step_source, and this one goes on without it")
        self.had_step_source = False
        while state.grid.gauge_files:  # those that the user opened; the run keeps its own
            state.grid.gauge_files.pop().close()
        self.view.take_back(self.solution)
        try:
            self.simulation.start()
            self.simulation.check_input()
        finally:
            self.view.show(self.solution)

    def _run_legs(self, watch: Callable[[float], None]) -> None:
        state, recorder = self.simulation.state, self.recorder
        self.solver.write_gauge_values(self.solution)
        if recorder.next_frame == 0:
            self._output(self.schedule.initial)
        elif recorder.lacks_last_frame:
            recorder.flush(state.t)
            self._write_frame(recorder.next_frame - 1)
        recorder.lacks_last_frame = False
        while leg := self.schedule.next_leg(state.t, state.steps):
            self.solver.evolve(self.solution, *leg, watch)
            self._output()
        recorder.flush(state.t)
        watch(state.t)

    def _output(self, wanted: bool = True) -> None:
        recorder = self.recorder
        if wanted:
            if self.keep_copy:
                self.frames.append(copy.deepcopy(self.solution))
            if self.compute_F and recorder.folder:
                self._log_functionals()
            recorder.flush(self.simulation.state.t)
            self._write_frame(recorder.next_frame)
            if (self._chosen_verbosity or 0) >= INFO and self.is_proc_0():
                print(f"frame {recorder.next_frame} at t = {self.solution.t:g}")
        recorder.next_frame += 1

    def _log_functionals(self) -> None:
        """As in PyClaw, each is the sum of |F| over the cells."""
        state, ranks = self.solution.state, self.simulation.grid.ranks
        with ranks.together():
            self.compute_F(state)
        sums = ranks.total([state.sum_F(row) for row in range(state.mF)])
        if self.is_proc_0():
            self.recorder.logs.add(f"{self.F_file_name}.txt", state.t, sums)

    def _write_frame(self, number: int) -> None:
        if self.recorder.folder and self.output_format is not None:
            kinds = self.netcdf, self.output_format, self.fields
            self._frame().write(self.recorder.folder, number, *kinds)

    def _frame(self) -> "Frame":
        from ..run.restart import frame_of  # HDF5 loads only if it is needed

        solver, state = self.solver, self.solution.state
        has_own_values = (
            solver.compute_gauge_values is not pyclaw.solver.default_compute_gauge_values
        )
        settings = {
            "options": dataclasses.asdict(self.options),
            "schedule": dataclasses.asdict(self.schedule),
            "output": {
                "netcdf": self.netcdf,
                "output_format": self.output_format,
                "fields": self.fields,
                "F_file_name": self.F_file_name,
            },
            "solver": solver.stored_settings(),
            "status": solver.status,
            "history": self.recorder.history is not None,
            "step_source": solver.step_source is not None,
            # Without the user's function, the rows after a restart would hold other quantities.
            "gauges": {} if has_own_values else self.gauges_of_run.cells,
            "gauge_dir_name": str(state.grid.gauge_dir_name),
            "own_data": self._own_data(),
        }
        return frame_of(
            self.simulation, self.view.model, self.view.moments, state.problem_data, settings
        )

    def _own_data(self) -> dict[str, Any]:
        """The user's entries of problem_data, for a frame. Any that is lost is named, once."""
        own = self.view.own_data(self.solution.state)
        for name, reason in own_data.left_out(own).items():
            if name not in self._left_out:
                self._left_out.add(name)
                warn(f"problem_data[{name!r}] {reason}")
        return own_data.encoded(own)

    def _open_folder(self, stack: contextlib.ExitStack) -> None:
        grid, functionals = self.solution.state.grid, f"{self.F_file_name}.txt"
        logged = self.gauges_of_run.files(grid)
        if self.compute_F:
            logged.append(functionals)
        has_output = self.output_format is not None or logged or self.recorder.history
        if self.outdir is None or not has_output:
            return
        gauge_folder = glob.escape(str(grid.gauge_dir_name))
        patterns = [f"{gauge_folder}/gauge*.txt", glob.escape(functionals)]
        folder = Folder(self.outdir)
        stack.enter_context(self.recorder.writing_to(folder, self.overwrite, logged, patterns))

    def _open_progress(self, stack: contextlib.ExitStack) -> Callable[[float, int], None]:
        by_default = self.verbosity >= INFO and progress.is_watched()
        wanted = by_default if self.progress is None else self.progress
        if not (wanted and self.is_proc_0()):
            return lambda t, step: None
        state = self.simulation.state
        cells, unit = math.prod(state.grid.box.cells), time_unit(self.view.model)
        bar = progress.progress_bar(self.schedule, state.t, state.steps, cells, unit)
        return stack.enter_context(bar)
