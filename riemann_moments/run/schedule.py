"""When frames are written."""

from __future__ import annotations  # or help() would spell out ArrayLike

import dataclasses
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..io.folder import MOST_FRAMES


def _decimal(value: float) -> Fraction:
    """The number as typed, so that 0.3 / 3 and 0.5 / 5 give one spacing, to the last bit."""
    return Fraction(repr(value))


def _shown(time: float) -> str:
    """With all its digits, so that two times which differ look different."""
    return repr(float(time)).removesuffix(".0")


def _rounding(*given: Any) -> float:
    """The relative difference below which two times are one. Single precision has more of it."""
    types = [np.asarray(value).dtype for value in given]
    return max([1e-12, *(2 * float(np.finfo(kind).eps) for kind in types if kind.kind == "f")])


@dataclass(frozen=True)
class Schedule:
    """The times of a run's frames: first the listed `times`, then at equal `spacing` to `tfinal`.

    With `every`, frames come after that many steps instead, until the step `last_step`.
    """

    start: float
    tfinal: float
    times: tuple[float, ...] = ()
    spacing: str | None = None  # an exact fraction, such as "1/10"
    every: int | None = None
    last_step: float = math.inf
    initial: bool = True  # whether the state at the start is a frame

    @classmethod
    def equal(cls, start: float, tfinal: Any, count: Any) -> Schedule:
        tfinal = _end(start, tfinal)
        count = checks.whole("num_output_times", count, 0, MOST_FRAMES)
        spacing = (_decimal(tfinal) - _decimal(start)) / max(count, 1)
        return cls(start, tfinal, spacing=str(spacing) if spacing else None, initial=count > 0)

    @classmethod
    def listed(cls, start: float, tfinal: Any, output_times: Any) -> Schedule:
        given = checks.real_array("output_times", output_times)
        times, rounding = given.astype(float), _rounding(given, tfinal)
        if times.ndim > 1 or not 1 <= times.size <= MOST_FRAMES:
            raise checks.refusal("output_times", f"1 to {MOST_FRAMES} times in a row", output_times)
        listed = times.reshape(-1).tolist()
        for before, after in itertools.pairwise(listed):
            if after <= before:
                raise InputError(
                    f"output_times must increase, got {_shown(after)} after {_shown(before)}"
                )
        tfinal = _end(start, listed[-1] if tfinal is None else tfinal)
        if math.isclose(listed[-1], tfinal, rel_tol=rounding):
            listed[-1] = tfinal
        if listed[0] < start and math.isclose(listed[0], start, rel_tol=rounding):
            listed[0] = start
        if listed[0] < start or listed[-1] > tfinal:
            raise InputError(
                f"output_times must lie between {_shown(start)} and tfinal = {_shown(tfinal)}, "
                f"got {_shown(listed[0])} to {_shown(listed[-1])}"
            )
        return cls(start, tfinal, tuple(t for t in listed if t > start))

    @classmethod
    def by_steps(cls, start: float, first_step: int, every: Any, total: Any) -> Schedule:
        every = checks.whole("the steps between frames", every, 1)
        total = checks.whole("the number of steps", total, 1, every * MOST_FRAMES)
        return cls(start, math.inf, every=every, last_step=first_step + total)

    @property
    def count(self) -> int:
        """The number of frames after the first."""
        if self.every:
            return math.ceil(min(self.last_step / self.every, MOST_FRAMES))
        return sum(1 for _ in self.ends(self.start))

    def ends(self, t: float) -> Iterator[float]:
        """The times of the frames still to come, if they are set by time."""
        while not self.every and (leg := self.next_leg(t, 0)):
            t = leg[0]
            yield t

    def intervals(self, t: float) -> Iterator[float]:
        return (b - a for a, b in itertools.pairwise([t, *self.ends(t)]))

    def until(self, tfinal: Any, t: float) -> Schedule:
        """The same spacing, up to another final time."""
        tfinal, spacing = _end(t, tfinal), self.spacing
        if tfinal > self.tfinal and self.times and not spacing:
            before, last = (self.start, *self.times)[-2:]  # the last interval is repeated
            spacing = str(_decimal(last) - _decimal(before))
        if spacing and (tfinal - self.start) / Fraction(spacing) > MOST_FRAMES:
            raise InputError(f"tfinal = {tfinal:g} would need more than {MOST_FRAMES} frames")
        return dataclasses.replace(self, tfinal=tfinal, spacing=spacing, last_step=math.inf)

    def next_leg(self, t: float, steps: int) -> tuple[float, float] | None:
        """The time of the next frame and the most steps until it, or None at the end."""
        if t >= self.tfinal or steps >= self.last_step:
            return None
        if self.every:
            to_next_frame = self.every - steps % self.every
            return self.tfinal, min(to_next_frame, self.last_step - steps)
        end = next((time for time in self.times if time > t), self.tfinal)
        if self.spacing and (not self.times or t >= self.times[-1]):
            origin = _decimal(self.times[-1] if self.times else self.start)
            spacing, slack = Fraction(self.spacing), Fraction(1, 10**9)  # t is rounded
            done = math.floor((Fraction(t) - origin) / spacing + slack)
            end = float(origin + (done + 1) * spacing)
        is_last = end >= self.tfinal - 1e-12 * (self.tfinal - self.start)
        return (self.tfinal if is_last else end), math.inf


def _end(start: float, tfinal: Any) -> float:
    if tfinal is None:
        raise InputError("tfinal is missing: give the time at which the run ends")
    if checks.number("tfinal", tfinal) < start:
        raise checks.refusal("tfinal", f"at least {_shown(start)}, the present time", tfinal)
    return float(tfinal)


def schedule_for(tfinal: Any, count: Any, times: Any, start: float = 0.0) -> Schedule:
    if times is None:
        return Schedule.equal(start, tfinal, 10 if count is None else count)
    if count is not None:
        raise InputError("give num_output_times or output_times, not both")
    return Schedule.listed(start, tfinal, times)
