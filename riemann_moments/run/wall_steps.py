"""How moving walls limit the step."""

import math

import numpy as np

from ..errors import InputError
from ..mesh.box import Box
from ..mesh.restartable import Restartable

FEWEST_CELLS = 16  # a coarser grid follows its walls as closely as this one
STRAIN = 8  # cells along the wall's axis that it may slide in a step
SETTLED = 4  # times Re gap²: by then the liquid has followed, and the steps may double
LOOKS = 256  # at the functions, on the way to the next output
FEWEST_LOOKS = 4  # in one step
BISECTIONS = 8
INSTANT = 1e-9  # of the time: a speed that changes within this has jumped
ENDLESS = 1e90  # a step that nothing has limited
GOLDEN = (math.sqrt(5) - 1) / 2


class WallSteps(Restartable):
    """With n cells across the gap, a step may change a speed by θ = cfl π/n of its largest value.

    That is 2n steps to a period, so the error in time falls with that in space. The liquid takes a
    while to follow a wall that starts, or that shortened a step. Steps then grow by θ each, which
    resolves that at any Re.

    Attributes:
        largest: The greatest speed of each motion that was seen, up to the time `seen_until`.
        following: The longest step while the liquid follows, or 0 before the first.
    """

    saved_numbers = ("largest", "seen_until", "following")

    def __init__(self, box: Box, Re: float) -> None:
        self._motions, self._Re = box.motions, Re
        axes = [box.names.index(motion.axis) for motion in box.motions]
        self._widths = np.take(box.delta, axes)  # of the cells beside each
        self._cells = max(FEWEST_CELLS, *np.take(box.cells, axes).tolist())
        self._following_time = SETTLED * Re * float(np.take(box.lengths, axes).max()) ** 2
        self._is_steady = not any(callable(motion.speed) for motion in box.motions)
        self.largest, self.following = [0.0] * len(axes), 0.0
        self.seen_until: float | None = None

    def shortened(self, dt: float, t: float, end: float, cfl: float) -> float:
        """A step from t toward `end`, which but for the walls would have the length dt."""
        speed_in_cells = (abs(self._speeds([t])[0]) / self._widths).max()
        dt = min(dt, end - t, cfl * STRAIN / speed_in_cells if speed_in_cells else math.inf)
        share = cfl * math.pi / self._cells
        # The first cell takes this long to follow. A far shorter time counts as none.
        first = share * max(self._Re * float(self._widths.min()) ** 2, share * dt) / 4
        longest = min(dt, self.following or first) if self._Re else dt
        if self._is_steady:
            step = longest
        else:
            step = self._resolving(longest, t, end if end < math.inf else t + dt, cfl, share)
        if step < longest or not self.following:
            self.following = max(step, first)
        return float(step)

    def after_step(self, dt: float, cfl: float) -> None:
        share = cfl * math.pi / self._cells
        has_followed = self.following > share * self._following_time
        self.following += dt if has_followed else share * dt

    def _resolving(self, dt: float, t: float, end: float, cfl: float, share: float) -> float:
        """The longest step up to dt over which the functions change little and smoothly."""
        if end > ENDLESS:
            raise InputError(
                "nothing moves yet and no output time lies ahead, so nothing tells on which scale "
                "of time to follow a MovingWall's function; set solver.dt_max"
            )
        if self.seen_until is None or not t < self.seen_until or self.seen_until < end:
            seen = abs(self._speeds(_spread(t, end, LOOKS)[1])).max(axis=0)
            self.largest, self.seen_until = np.maximum(self.largest, seen).tolist(), end

        def fits(step: float) -> bool:
            count = FEWEST_LOOKS + int(LOOKS * step / (end - t))
            fractions, times = _spread(t, min(t + step, end), count)
            speeds = self._speeds(times)
            sizes, change = abs(speeds).max(axis=0), speeds - speeds[0]
            bend = change - fractions[:, None] * change[-1]  # from a straight line
            allowed = share * np.maximum(self.largest, sizes)
            is_smooth = (abs(change) <= allowed) & (abs(bend) <= allowed * share / 8)
            return bool(is_smooth.all() and (sizes * step <= cfl * STRAIN * self._widths).all())

        shortest, too_long = INSTANT * max(abs(t), end - t), 0.0
        while not fits(dt):
            if dt <= shortest:
                return dt
            dt, too_long = max(dt / 2, shortest), dt
        for _ in range(BISECTIONS if too_long else 0):
            middle = (dt + too_long) / 2
            dt, too_long = (middle, too_long) if fits(middle) else (dt, middle)
        return dt

    def _speeds(self, times: list[float]) -> np.ndarray:
        return np.array([[motion.at(t) for motion in self._motions] for t in times])


def _spread(start: float, end: float, count: int) -> tuple[np.ndarray, list[float]]:
    """Fractions of an interval, from 0 to 1, and their times. Even ones could miss a period."""
    fractions = np.append(np.arange(count) * GOLDEN % 1, 1.0)
    return fractions, np.minimum(start + fractions * (end - start), end).tolist()
