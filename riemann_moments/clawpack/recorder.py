"""Keeps a run's output folder in step with the run: its frames, logs and history."""

import contextlib
import glob
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import checks
from ..backend.parallel.ranks import Ranks
from ..backend.warning import warn
from ..errors import InputError
from ..io.folder import Folder
from ..io.logs import Logs, cut_after
from .view import OwnNumbers

if TYPE_CHECKING:  # it loads xarray, which a run without a history does not need
    from .history_monitor import History


class Recorder:
    """Knows which folder a run goes on in, and which frame comes next.

    Attributes:
        folder: The folder that is open for writing, during a run that has one.
        lacks_last_frame: Whether a kill came between the whole state and its frame.
    """

    def __init__(self, ranks: Ranks) -> None:
        self._ranks, self.logs = ranks, Logs(ranks)
        self.history: History | None = None
        self.folder: Folder | None = None
        self.next_frame, self.lacks_last_frame = 0, False
        self._continued: Path | None = None  # the folder whose frames lead up to this state
        self._damaged: list[Path] = []  # states there that a restart passed over
        self._restored_time: float | None = None  # until the folder is first opened
        self._written_until = -math.inf  # the time of that folder's last frame or row

    def continue_in(self, folder: Folder, next_frame: int, t: float, damaged: list[Path]) -> None:
        """The state at the time t was read from this folder."""
        self._continued, self._damaged, self._restored_time = folder.path, damaged, t
        self.next_frame, self._written_until = next_frame, t
        self.logs.continue_in(folder.path, t)

    def check_clock(self, folder: Folder, t: float) -> None:
        if folder.path == self._continued and t < self._written_until:
            raise InputError(
                f"the clock was set back to t = {t:g}, but {folder.name} holds this run up to "
                f"t = {self._written_until:g}; choose another outdir, or leave the clock alone"
            )

    @contextlib.contextmanager
    def writing_to(
        self, folder: Folder, overwrite: bool, logged: Sequence[str], patterns: Sequence[str]
    ) -> Iterator[None]:
        """Hold the folder. `logged` names this run's logs, and `patterns` match any run's."""
        is_continued = self._continued == folder.path
        with contextlib.ExitStack() as stack:
            with self._ranks.together():
                if self._ranks.rank == 0:
                    stack.enter_context(folder.locked())
                    if is_continued:
                        folder.set_aside(self.next_frame, self._damaged)
                    else:
                        folder.check_empty(overwrite)
                        folder.clear()
                    others = _matching(folder, patterns) - {folder.path / name for name in logged}
                    self._report_other_logs(sorted(others), is_continued)
            if not is_continued:
                self.logs.begin_in(folder.path, overwrite)
                self.lacks_last_frame, self._written_until = False, -math.inf
            self.folder, self._continued, self._restored_time = folder, folder.path, None
            try:
                yield
            finally:
                self.folder = None

    def flush(self, t: float) -> None:
        """Write the rows gathered up to the time t, before the frame that they lead up to."""
        if self.folder is None:
            self.logs.discard()
            return
        self._written_until = t
        self.logs.flush()
        with self._ranks.together():
            if self.history and self._ranks.rank == 0:
                self.history.save(self.folder.history)

    def _report_other_logs(self, paths: list[Path], is_continued: bool) -> None:
        if not paths:
            return
        names = ", ".join(map(str, paths))
        if not is_continued:
            warn(f"left from an earlier run, and not written by this one: {names}")
        elif self._restored_time is not None:
            for path in paths:
                cut_after(path, self._restored_time)
            warn(
                f"the record ends at t = {self._restored_time:g} in {names}; functions are not "
                "stored, so to go on with it, set compute_F, or compute_gauge_values and the "
                "gauges, again before run()"
            )


def _matching(folder: Folder, patterns: Sequence[str]) -> set[Path]:
    """Path.glob would refuse the absolute names that a user may have given."""
    found = (glob.glob(pattern, root_dir=folder.path) for pattern in patterns)  # noqa: PTH207
    return {folder.path / name for names in found for name in names}


def checked_history(history: Any) -> OwnNumbers | None:
    """The user's own functions, which may be none. None means that there is no history."""
    if not isinstance(history, Mapping):
        try:
            return {} if history is not None and checks.flag("history", history) else None
        except InputError:
            raise checks.refusal("history", "true, false or a dict of functions", history) from None
    for name, function in history.items():
        if not (isinstance(name, str) and name and callable(function)):
            allowed = "a name and a function of the solution"
            raise checks.refusal("each entry of history", allowed, (name, function))
    return history
