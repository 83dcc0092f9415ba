"""The progress bar."""

import builtins
import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator

from tqdm import tqdm

from ..run.schedule import Schedule

SECONDS_BETWEEN_DRAWS = 0.2
SECONDS_BETWEEN_LINES = 30.0  # in a log file, where a line cannot be drawn over


class Bar(tqdm):
    """Without tqdm's own thread and its lock between processes, which would outlive a run."""

    monitor_interval = 0
    _lock = threading.RLock()


def is_watched() -> bool:
    """Whether somebody sees what is written to stderr as it happens, as in a notebook."""
    shell = getattr(sys.modules.get("IPython", builtins), "get_ipython", lambda: None)()
    in_notebook = hasattr(shell, "kernel") or type(shell).__name__ == "ZMQInteractiveShell"
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


@contextlib.contextmanager
def progress_bar(
    schedule: Schedule, start: float, first_step: int, cells: int, time_unit: str
) -> Iterator[Callable[[float, int], None]]:
    """Yields a function to call with the time and the step."""
    by_steps, began = math.isinf(schedule.tfinal), time.monotonic()
    total = schedule.last_step - first_step if by_steps else schedule.tfinal - start
    bar = Bar(
        total=1,
        ascii="-#",
        bar_format="{bar:20} {desc} {remaining} left" + ("" if is_watched() else "\n"),
        mininterval=SECONDS_BETWEEN_DRAWS if is_watched() else SECONDS_BETWEEN_LINES,
        miniters=0,
        smoothing=0,
        position=0,
    )

    def update(t: float, step: int) -> None:
        speed = cells * (step - first_step) / max(time.monotonic() - began, 1e-9)
        clock, done = f"{t:.4g}{time_unit}", step - first_step if by_steps else t - start
        bar.desc = f"t = {clock:<7} step {step:<6d} {speed / 1e6:.2f}M cell updates/s"
        bar.n = min(max(done / total, 0), 1) if total > 0 else 1
        bar.update(0)

    with bar:
        yield update
