"""Chooses the length of each step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..errors import InputError, SolverError
from ..mesh.restartable import Restartable
from .courant import elastic
from .strang import Strang
from .wall_steps import WallSteps

FIRST_STEP = 1 / 16  # times dt² / T: the shortest first step, however small Re is
CAUTION = 0.25  # shortens the steps within the viscous time further
QUICK_START = 0.25  # times T: a shorter viscous time divides fixed steps too
LEAST_FIXED_CFL = 0.25  # slower rods must not stretch the start of fixed steps without limit
COASTING = 12  # times τ: the steps that follow a decaying flow grow e-fold in this time
SLIVER = 0.1  # of a step: less than this is never left before an output
OVERSHOOT = 1.1  # times cfl_desired: a step that turns out longer is taken again
# Times the last step. Flows extrapolate over that one, which magnifies its round-off as much.
MOST_GROWTH = 10
RELAXING = 1.1  # the growth of the steps while the stress that the rods began with fades
SLACK = 1 + 1e-9
MOST_ATTEMPTS = 60


@dataclass(frozen=True)
class Limits:
    """The solver's settings that bear on the length of a step."""

    cfl_desired: float
    cfl_max: float
    dt_max: float
    dt_initial: float | None
    dt_fixed: float | None


def is_same_time(a: float, b: float) -> bool:
    """Whether two times differ by rounding alone, so that no step fits between them."""
    return math.isclose(a, b, rel_tol=4e-15, abs_tol=1e-150)


def fixed_steps(span: float, dt: float) -> int:
    count = round(span / dt)
    if count < 1 or abs(count * dt - span) > 1e-6 * dt:
        raise InputError(
            f"the fixed step dt_initial = {dt:g} does not divide the output interval {span:g}"
        )
    return count


class StepSize(Restartable):
    """Attempts steps until one is short enough, and remembers the last to forecast the next.

    At small Re the velocity jumps within a viscous time τ. Steps in proportion to √((t + τ)/T),
    until the rods have had the time T to cross their own length scale, keep the error of that
    jump second order for every Re. This graded start costs at most 3 T/dt more steps.
    """

    saved_numbers = ("dt", "rate", "acceleration", "origin", "grading", "coasting")

    def __init__(self, strang: Strang) -> None:
        self._strang, self._state = strang, strang.state
        self.dt = 0.0  # of the last step
        self.rate = 0.0  # its CFL number over dt
        self.acceleration = 0.0  # how fast that rate grows
        self.origin = 0.0  # the time of the start, less τ
        self.grading = 0.0  # T, or zero without a graded start
        self.coasting: list[float] = []  # when a given flow began to decay, its τ, and a first step
        box, Re = self._state.grid.box, self._state.problem.liquid.Re
        self.walls = WallSteps(box, Re) if box.motions else None

    def pieces(self, limits: Limits, end: float) -> Iterator[tuple[float, float]]:
        """The next step toward `end`, as Strang steps (length, end), each attempted just before.

        There is one, except for a fixed step in the graded start or after a far shorter one.
        """
        if limits.dt_fixed:
            yield from self._fixed(limits, limits.dt_fixed, end)
            return
        t = self._state.t
        dt = self._variable(limits, end)
        if self.walls:
            self.walls.after_step(dt, limits.cfl_desired)
        yield dt, end if dt >= end - t or is_same_time(t + dt, end) else t + dt

    def shift_clock(self, shift: float) -> None:
        """The user has moved the time by so much, and the start moves with it."""
        self.origin += shift
        if self.coasting:
            self.coasting[0] += shift

    def fastest_place(self) -> str:
        grid = self._state.grid
        return grid.place_of_largest(abs(grid.interior(self._strang.flow.midway)).max(axis=0))

    def _variable(self, limits: Limits, end: float) -> float:
        remaining = end - self._state.t
        if self.dt:
            dt = self._longest(limits, end, self._forecast(limits))
            return self._fitting(limits, remaining, dt)
        courant = self._strang.courant
        dt = limits.cfl_desired / courant.rate(courant.extrema(self._state.velocity))
        dt = self._fitting(limits, math.inf, dt, is_trial=True)
        self._plan_start(dt)
        if limits.dt_initial:
            return self._fitting(limits, remaining, limits.dt_initial, lands=False)
        return self._fitting(limits, remaining, self._longest(limits, end, dt))

    def _fixed(self, limits: Limits, dt: float, end: float) -> Iterator[tuple[float, float]]:
        state = self._state
        if end < math.inf and fixed_steps(end - state.t, dt) == 1:
            dt = end - state.t
        else:
            end = state.t + dt
        if not self.dt:
            self._attempt_fixed(limits, dt, dt)
            self._plan_start(dt, least_rate=LEAST_FIXED_CFL / dt)
            if state.t - self.origin > QUICK_START * self.grading:
                self.grading = 0.0
        left = dt
        while left:
            count = math.ceil(left / min(dt * self._share(), self._grown_step()) / SLACK)
            piece = left / count
            self._attempt_fixed(limits, piece, dt)
            left -= piece
            yield piece, end - left

    def _attempt_fixed(self, limits: Limits, piece: float, dt: float) -> None:
        cfl = self._strang.attempt(piece)
        if cfl > limits.cfl_max * SLACK:
            raise SolverError(
                f"the fixed step {dt:g} has CFL number {cfl * dt / piece:.3g} at "
                f"t = {self._state.t:.6g}, {self.fastest_place()}, above cfl_max = "
                f"{limits.cfl_max:g}; shorten it, or set dt_variable"
            )
        self._accept(piece, cfl)

    def _plan_start(self, dt: float, least_rate: float = 0.0) -> None:
        """Set the graded start, after an attempt at a full step."""
        viscous_time, length, coasts = self._strang.flow.start_up()
        cell = min(self._state.grid.delta)
        if coasts:
            self.coasting = [self._state.t, viscous_time, viscous_time * min(1, 2 * cell / length)]
        self.dt = 0.0  # that attempt was no step
        fastest_wave = max(self.rate, least_rate) * cell
        self.grading = length / fastest_wave
        if self.grading:
            shortest = (FIRST_STEP * dt) ** 2 / self.grading
            self.origin = self._state.t - max(viscous_time, shortest)

    def _share(self) -> float:
        """How much of a full step the graded start allows now."""
        if not self.grading:
            return 1.0
        progress = (self._state.t - self.origin) / self.grading
        root = math.sqrt(min(1.0, max(progress, 1e-12)))
        return root * (CAUTION + (1 - CAUTION) * root)

    def _longest(self, limits: Limits, end: float, full: float) -> float:
        """What the steps so far and the walls allow, where the CFL number allows a `full` step."""
        dt = min(full * self._share(), self._coasting_step(), self._relaxing_step(limits))
        if self.walls:
            dt = self.walls.shortened(
                min(dt, limits.dt_max), self._state.t, end, limits.cfl_desired
            )
        return min(dt, self._grown_step())

    def _grown_step(self) -> float:
        return MOST_GROWTH * self.dt or math.inf

    def _relaxing_step(self, limits: Limits) -> float:
        """Stress that relaxes quickly is a mere viscosity, but not while the rods' first does."""
        state = self._state
        rate = elastic(state, relaxes=False)
        if not (rate and self._strang.flow.feels_rods):
            return math.inf
        return limits.cfl_desired / rate * RELAXING ** min(state.strang_steps, 1000)

    def _coasting_step(self) -> float:
        """Slow rods would allow steps longer than the time in which a stirred fluid stops."""
        if not self.coasting:
            return math.inf
        began, viscous_time, first_step = self.coasting
        return first_step * math.exp(min((self._state.t - began) / (COASTING * viscous_time), 200))

    def _forecast(self, limits: Limits) -> float:
        """Solve dt (rate + acceleration (last dt + dt) / 2) = cfl_desired."""
        rate = self.rate + self.acceleration * self.dt / 2
        root = math.sqrt(rate**2 + 2 * self.acceleration * limits.cfl_desired)
        return 2 * limits.cfl_desired / (rate + root)

    def _fitting(
        self,
        limits: Limits,
        remaining: float,
        dt: float,
        lands: bool = True,
        is_trial: bool = False,
    ) -> float:
        t = self._state.t
        highest = min(limits.cfl_max, OVERSHOOT * limits.cfl_desired) * SLACK
        aim = None if is_trial or self._share() < 1 else limits.cfl_desired
        for _ in range(MOST_ATTEMPTS):
            dt = min(dt, limits.dt_max, remaining)
            dt = self._landing(dt, remaining, limits.dt_max) if lands else dt
            cfl = self._strang.attempt(dt, aim)
            if cfl <= highest and t + dt > t:
                self._accept(dt, cfl)
                return dt
            # The CFL number grows like dt to dt squared, so far from the goal assume the latter.
            shrink = 0.99 * limits.cfl_desired / cfl
            dt *= shrink if shrink > 0.7 else math.sqrt(shrink)
        raise SolverError(f"no stable step was found at t = {t:.6g}, {self.fastest_place()}")

    def _landing(self, dt: float, remaining: float, dt_max: float) -> float:
        """Shorten the last steps before an output, to end on it without a sliver or half a pair."""
        in_pairs = self._strang.steps_in_pairs
        begins_pair = in_pairs and self._state.strang_steps % 2 == 0
        group = 2 if begins_pair else 1  # steps that must end together
        stretched = dt * (1 + SLIVER / 4) if in_pairs else dt
        if remaining <= group * min(stretched, dt_max) * SLACK:
            return remaining / group
        if remaining < (group + SLIVER) * dt:
            one_more = 2 if in_pairs else 1  # group of steps, rather than a sliver
            return remaining / (group + one_more)
        return dt

    def _accept(self, dt: float, cfl: float) -> None:
        if self.dt:
            self.acceleration = max(0.0, 2 * (cfl / dt - self.rate) / (dt + self.dt))
        self.dt, self.rate = dt, cfl / dt


def checked_cfl(cfl: Any) -> float:
    if checks.positive("cfl", cfl) > 1:
        raise checks.refusal("cfl", "above 0 and at most 1", cfl)
    return float(cfl)
