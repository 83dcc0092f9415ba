"""What a run asks of a monitor."""

from collections.abc import Callable

import numpy as np

from ...mesh.restartable import Restartable
from ..state import State

# Gives the moments at the state's time. That may cost a source step, so call it only if needed.
PresentMoments = Callable[[], np.ndarray]


class Monitor(Restartable):
    """Looks at a run, and may warn or stop it. It must leave the interior of all fields alone."""

    def check_input(self, state: State) -> None:
        """Called when the user may have set the fields."""

    def at_start(self, state: State) -> None:
        """Called before stepping begins or goes on."""

    def after_step(self, state: State, dt: float, present: PresentMoments) -> None:
        """Called after each step."""

    def at_output(self, state: State, is_frame: bool) -> None:
        """Called where stepping pauses, at a frame or after one step. No source is pending."""

    def results(self) -> dict[str, float]:
        """Numbers for the datasets."""
        return {}
