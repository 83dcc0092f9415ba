"""PyClaw solvers that take the coupled step, and honour PyClaw's usual settings."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .. import checks
from ..backend.quiet_pyclaw import pyclaw
from ..backend.warning import warn
from ..errors import InputError, SolverError
from ..run.simulation import Simulation
from ..run.step_size import Limits, fixed_steps, is_same_time
from ..transport.scheme import LIMITERS, Scheme
from .gauges import Gauges
from .unsupported import Guard
from .view import View

# The settings that a frame stores.
SETTINGS = (
    "limiters", "order", "source_split", "cfl_desired", "cfl_max", "dt_max", "dt_variable",
    "dt", "max_steps", "dimensional_split", "transverse_waves", "verbosity", "_dt_initial",
    "_may_fall",
)  # fmt: skip
PATIENT_STEPS = 1000  # before a step far too short to reach the end counts as a failure
BC = pyclaw.BC
UNSET_DT = 0.1  # PyClaw's default dt_initial, which leaves the first step to us


class CoupledSolver(pyclaw.classic.solver.ClawSolver):
    """Takes the coupled step, under the settings of PyClaw's classic solver.

    `dimensional_split` is False, True (Strang: the axes alternate) or "godunov". With "mp5" in 2D
    it is None at first: unsplit at rest, and split in the falling frame.
    """

    def __init__(self, simulation: Simulation, view: View, gauges: Gauges) -> None:
        # PyClaw refuses new attributes after its own __init__.
        self.simulation, self.view, self._gauges = simulation, view, gauges
        self._guard: Any = None
        self._dt_left = UNSET_DT  # what dt held when we last looked
        self._dt_initial: float | None = None
        self._dimensional_split: bool | str = simulation.grid.ndim == 3
        self._may_fall = True
        self.transverse_waves = 2
        super().__init__(None, "clawpack.pyclaw")
        self._dt_initial = None
        self.num_eqn = self.num_waves = len(simulation.state.q)
        self.fwave = False
        box = simulation.grid.box
        self.bc_lower = [BC.periodic if box.is_periodic(a) else BC.wall for a in range(box.ndim)]
        self.bc_upper = list(self.bc_lower)
        self.aux_bc_lower, self.aux_bc_upper = list(self.bc_lower), list(self.bc_upper)
        self.source_split, self.max_steps = 2, 10**7
        self.dimensional_split, self.transverse_waves = self.num_dim == 3, 2
        self._may_fall = True
        self.kernel_language = "Python" if simulation.options.kernel == "python" else "Fortran"
        self._guard = Guard("solver", self)

    @property
    def dt_initial(self) -> float:
        return UNSET_DT if self._dt_initial is None else self._dt_initial

    @dt_initial.setter
    def dt_initial(self, value: float) -> None:
        if value is not UNSET_DT:  # that very object was only read from us, and is handed back
            self._dt_initial = self._dt_left = self.dt = value

    @property
    def dimensional_split(self) -> bool | str | None:
        is_open = self._may_fall and not self._dimensional_split and self.num_dim == 2
        return None if is_open and "mp5" in str(self.limiters).lower() else self._dimensional_split

    @dimensional_split.setter
    def dimensional_split(self, value: bool | str | None) -> None:
        if value is None:
            self._dimensional_split, self._may_fall = self.simulation.grid.ndim == 3, True
        elif not (value is True and self._dimensional_split is True):
            # The falling frame sweeps the axes, so whoever asks for the unsplit step rules it out.
            self._dimensional_split, self._may_fall = value, bool(value)

    def __repr__(self) -> str:
        kernel, steps = self.simulation.options.kernel, self.simulation.state.steps
        return f"<{type(self).__name__}: {kernel} kernel, {steps} steps>"

    def __del__(self) -> None:
        """PyClaw's would delete a Fortran module that this solver never loads."""

    def stored_settings(self) -> dict[str, Any]:
        return {name: np.asarray(getattr(self, name)).tolist() for name in SETTINGS}

    def restore_settings(self, stored: dict[str, Any]) -> None:
        for name, value in stored.items():
            setattr(self, name, value)
        self._may_fall = stored.get("_may_fall", False)  # a run of format 1 keeps its scheme
        self._dt_left = self.dt

    def write_gauge_values(self, solution: pyclaw.Solution) -> None:
        if self._gauges.cells:
            with self.simulation.grid.ranks.together():
                self._gauges.record(solution.state, self.compute_gauge_values)

    def setup(self, solution: pyclaw.Solution) -> None:
        self.configure()
        self._is_set_up = True

    def check_schedule(self, intervals: Iterable[float]) -> None:
        for interval in () if self.dt_variable else intervals:
            fixed_steps(interval, self.dt)

    def evolve_to_time(
        self, solution: pyclaw.Solution, tend: float | None = None
    ) -> dict[str, Any]:
        """Advance to `tend`, or by one step."""
        with self.simulation.grid.ranks.together():
            self.view.check(solution)
            state = solution.state
            is_recorded = state.keep_gauges or any(not f.closed for f in state.grid.gauge_files)
            if state.grid.gauges and not is_recorded:
                raise InputError(
                    "outside run(), gauges need state.keep_gauges = True or "
                    "grid.setup_gauge_files(folder)"
                )
        if tend is None:
            return self.evolve(solution, math.inf, 1)
        return self.evolve(solution, checks.number("tend", tend), math.inf)

    def step(self, solution: pyclaw.Solution, *ignored: Any) -> bool:
        raise InputError("this solver takes whole steps; call evolve_to_time(solution) for one")

    def evolve(
        self,
        solution: pyclaw.Solution,
        end: float,
        steps: float,
        watch: Callable[[float], None] | None = None,
    ) -> dict[str, Any]:
        """`watch` is called between steps. If it raises, the run can later go on exactly."""
        simulation, state = self.simulation, self.simulation.state
        if is_same_time(solution.t, end):
            solution.state.t = end = max(end, solution.t)
        if end < solution.t:
            raise InputError(f"cannot go back from t = {solution.t:g} to t = {end:g}")
        limits = self.configure()
        self.check_schedule([end - solution.t] if solution.t < end < math.inf else [])
        self.view.take_back(solution)
        self._gauges.find(solution.state.grid)
        taken = 0
        try:
            simulation.start()
            while state.t < end and taken < steps:
                self._check_steps(taken, state.t, end)
                if watch:
                    watch(state.t)
                if self.before_step:
                    simulation.source.show_now()  # before the user changes anything
                    self._call_back(solution, self.before_step)
                    simulation.start()
                    limits = self.configure()
                self._take_step(solution, limits, end)
                taken += 1
            simulation.pause(is_frame=watch is not None or end < math.inf)
        finally:
            self.view.show(solution)
        return self.status

    def _check_steps(self, taken: int, t: float, end: float) -> None:
        hopeless = taken >= PATIENT_STEPS and self.dt * 1e4 * self.max_steps < end - t < math.inf
        if taken >= self.max_steps or hopeless:
            raise SolverError(
                f"max_steps = {self.max_steps} {'would run' if hopeless else 'ran'} out at "
                f"t = {t:.6g}, before {end:g}; dt is {self.dt:.3g}, and the flow is fastest at "
                f"{self.simulation.step_size.fastest_place()}"
            )

    def _take_step(self, solution: pyclaw.Solution, limits: Limits, end: float) -> None:
        simulation, state, status = self.simulation, self.simulation.state, self.status
        own_source = functools.partial(self._call_back, solution, self.step_source)
        simulation.source.own_source = own_source if self.step_source else None
        dt = simulation.step(limits, end)
        cfl = dt * simulation.step_size.rate
        if self.dt_variable:
            self._dt_left = self.dt = dt
        self.cfl.set_global_max(cfl)
        status.update(
            numsteps=state.steps,
            cflmax=max(status["cflmax"], cfl),
            dtmin=min(status["dtmin"], dt),
            dtmax=max(status["dtmax"], dt),
        )
        if self.verbosity and simulation.grid.ranks.rank == 0:
            print(f"step {state.steps}: CFL {cfl:.3f}, dt {dt:.4e}, t {state.t:.6e}")
        if self._gauges.cells:
            self.view.show(solution)
            self.write_gauge_values(solution)

    def _call_back(self, solution: pyclaw.Solution, function: Callable, *arguments: float) -> None:
        self.view.show(solution)
        with self.simulation.grid.ranks.together():
            function(self, solution.state, *arguments)
        self.view.take_back(solution)

    def configure(self) -> Limits:
        """Check the settings, and pass them to the run."""
        self._guard.check(self)
        if self.dt_variable and self.dt != self._dt_left:
            warn("solver.dt has no effect while dt_variable is True; set dt_initial or dt_max")
        self._dt_left = self.dt
        simulation = self.simulation
        is_strang = checks.whole("source_split", self.source_split, 1, 2) == 2
        simulation.source.first_share = 0.5 if is_strang else 0.0
        simulation.stepper.alternates = self.dimensional_split != "godunov"
        simulation.stepper.use(self._scheme())
        checks.whole("max_steps", self.max_steps, 1)
        return self._limits()

    def _limits(self) -> Limits:
        desired = checks.positive("cfl_desired", self.cfl_desired)
        highest = checks.positive("cfl_max", self.cfl_max)
        if highest > 1 or (self.dt_variable and desired > highest):
            raise InputError(
                f"the scheme needs cfl_desired <= cfl_max <= 1, got {desired:g} and {highest:g}"
            )
        longest = math.inf if self.dt_max == math.inf else checks.positive("dt_max", self.dt_max)
        first = self._dt_initial
        if first is not None:
            first = checks.positive("dt_initial", first)
        fixed = None if self.dt_variable else checks.positive("dt", self.dt)
        if fixed and fixed > longest:
            raise InputError(f"the fixed step {fixed:g} is longer than dt_max = {longest:g}")
        return Limits(desired, highest, longest, first, fixed)

    def _scheme(self) -> Scheme:
        if self.dimensional_split not in (None, False, True, "godunov"):
            raise checks.refusal(
                "dimensional_split", "False, True or 'godunov'", self.dimensional_split
            )
        if self.num_dim == 3 and not self.dimensional_split:
            raise InputError("dimensional_split must stay on in 3D; attach offers the unsplit step")
        transverse = 2
        if self.num_dim == 2:
            transverse = checks.whole("transverse_waves", self.transverse_waves, 0, 2)
        return Scheme(
            limiter=limiter_name("limiters", self.limiters),
            order=checks.whole("order of the scheme", self.order, 1, 2),
            transverse=transverse,
            split=bool(self.dimensional_split),
            is_binding=not self._may_fall,
            coupling=self.simulation.options.coupling,
        )


def limiter_name(setting: str, given: Any) -> str:
    """From a name, Clawpack's number, or a list of one of them for every wave."""
    names = set()
    for entry in given if isinstance(given, list | tuple | np.ndarray) else [given]:
        is_number = isinstance(checks.plain(entry), int) and 0 <= entry < LIMITERS.index("mp5")
        names.add(LIMITERS[entry] if is_number else checks.choice(setting, entry, LIMITERS))
    if len(names) != 1:
        raise checks.refusal(setting, "the same for all waves", given)
    return names.pop()


def limiter_setting(name: str) -> int | str:
    """What solver.limiters holds: Clawpack's number, where it has one."""
    return name if name == "mp5" else LIMITERS.index(name)


class CoupledSolver1D(CoupledSolver, pyclaw.ClawSolver1D):
    """For a box of x."""


class CoupledSolver2D(CoupledSolver, pyclaw.ClawSolver2D):
    """For a box of x and z."""


class CoupledSolver3D(CoupledSolver, pyclaw.ClawSolver3D):
    """For a box of x, y and z."""


SOLVERS = {1: CoupledSolver1D, 2: CoupledSolver2D, 3: CoupledSolver3D}
