"""Records the statistics of a run after every step."""

import functools
import math
import numbers
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from .. import checks
from ..backend.quiet_pyclaw import pyclaw
from ..backend.warning import warn
from ..diagnostics.meter import Meter, row_length
from ..diagnostics.quantities import taken_names
from ..errors import InputError
from ..io.attributes import attributes_of_run
from ..io.history_file import HistoryTable, append_rows, read_history
from ..io.logs import Table
from ..physics.mixture import AnyModel
from ..run.monitors.monitor import Monitor, PresentMoments
from ..run.simulation import Simulation
from ..run.state import State
from .view import OwnNumbers, View


def check_own_names(own_numbers: OwnNumbers, model: AnyModel) -> None:
    for name in own_numbers:
        if name in taken_names(model):
            raise InputError(f"history has a variable {name!r} already; give yours another name")


class History(Monitor):
    """A row for each state: its time, its statistics, and the user's own numbers.

    All ranks hold all rows.
    """

    def __init__(
        self,
        simulation: Simulation,
        view: View,
        solution: Callable[[], pyclaw.Solution],
        own_numbers: OwnNumbers,
    ) -> None:
        check_own_names(own_numbers, view.model)
        self._simulation, self._view, self._solution = simulation, view, solution
        self._grid, self.functions = simulation.grid, dict(own_numbers)
        self._meter = Meter(view.model, self._grid)
        self._own_names = list(own_numbers)
        self._first_own = 1 + row_length(view.model, self._grid.box)
        self._table = Table(self._first_own + len(self._own_names))
        self._file: Path | None = None  # it holds the first `_saved` rows
        self._saved = 0

    def at_start(self, state: State) -> None:
        if len(self._table.rows) and state.t < self._table.rows[-1, 0]:
            warn(f"the clock was set back, so the history drops its rows from t = {state.t:g} on")
            self._table.cut_from(state.t)
        self._simulation.source.onlooker = None
        if self._can_wait(state):  # so a run that was stopped gets the row of an unbroken one
            self._table.cut_from(state.t)
        if len(self._table.rows) < self._saved:
            self._file = None
        if not self._table.ends_at(state.t):
            self.after_step(state, 0.0, self._simulation.present_moments)

    def after_step(self, state: State, dt: float, present: PresentMoments) -> None:
        if self._can_wait(state):
            self._simulation.source.onlooker = functools.partial(self._add_row, state)
        else:
            self._add_row(state, present())

    def dataset(self) -> xr.Dataset:
        return self._labelled().dataset()

    def save(self, path: Path) -> None:
        """Write the file once, and from then on only append to it."""
        rows = self._table.rows
        if path == self._file and path.exists():
            append_rows(path, rows[self._saved :])
        else:
            self._labelled().write(path)
        self._file, self._saved = path, len(rows)

    def load(self, path: Path, t: float) -> None:
        """Take over the rows of a stored run, up to the time t at which it goes on."""
        try:
            stored = read_history(path)
        except InputError as error:
            warn(f"{error}; the history begins again at t = {t:g}")
            return
        lacking = [name for name in stored.own_names if name not in self.functions]
        if lacking:
            warn(
                f"the history's {', '.join(map(repr, lacking))} will be NaN from t = {t:g} on, "
                "since functions are not stored; give them again, as in "
                "rm.resume(outdir, history={name: function})"
            )
        self._own_names = list(dict.fromkeys([*stored.own_names, *self.functions]))
        self._table = Table(self._first_own + len(self._own_names))
        earlier = np.flatnonzero(stored.rows[:, 0] <= t)
        unknown = [math.nan] * (len(self._own_names) - len(stored.own_names))
        for row in stored.rows[: earlier.max(initial=-1) + 1]:
            self._table.add(row[0], [*row[1:], *unknown])

    def _can_wait(self, state: State) -> bool:
        """For the next step to pass this time. The user's functions must see the state now."""
        return bool(state.pending_source) and not self.functions

    def _labelled(self) -> HistoryTable:
        box = self._grid.box
        attributes = attributes_of_run(self._solution().state.problem_data, box)
        return HistoryTable(attributes, box, self._own_names, self._table.rows)

    def _add_row(self, state: State, q: np.ndarray) -> None:
        row = self._meter.measure(q, state.velocity, [p.landed() for p in state.populations])
        if self._own_names:
            row = np.concatenate([row, self._own_numbers()])
        self._table.add(state.t, row)

    def _own_numbers(self) -> list[float]:
        """The functions see the whole box, on rank 0, so that they need not know of ranks."""
        found = dict.fromkeys(self._own_names, math.nan)
        if not self.functions:
            return list(found.values())
        whole = self._view.whole(self._solution())
        with self._grid.ranks.together():
            if whole is not None:
                for name, function in self.functions.items():
                    found[name] = _number(name, function(whole))
        return self._grid.ranks.allgather(list(found.values()))[0]


def _number(name: str, result: object) -> float:
    value = np.asarray(result).item() if np.size(np.asarray(result)) == 1 else result
    if not isinstance(value, numbers.Real):
        raise checks.refusal(f"what history's function {name!r} returns", "one number", result)
    return float(value)
