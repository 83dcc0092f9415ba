"""PyClaw's gauges: the values of single cells after every step."""

import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from .. import checks
from ..backend.parallel.ranks import Part
from ..backend.quiet_pyclaw import pyclaw
from ..backend.warning import warn
from ..errors import InputError
from ..io.logs import Logs, Table, line_of
from ..mesh.box import Box
from ..mesh.grid import Grid

Cell = list[int]  # an index along each axis


class Gauges:
    """The gauges of a run, which PyClaw lists on the grid of each rank.

    Attributes:
        cells: For the gauges of all ranks, the file's name and the cell in the whole box.
    """

    def __init__(self, grid: Grid, logs: Logs, given: pyclaw.Domain | None) -> None:
        """`given` is the user's domain, if the solution has a smaller one: one rank's part."""
        self._grid, self._logs, self._given = grid, logs, given
        self._kept: dict[str, Table] = {}
        self.cells: dict[str, Cell] = {}

    def serve(self, shown: pyclaw.geometry.Grid) -> None:
        """PyClaw's add_gauges drops a point outside in silence, and rounds by rank. Replace it."""
        self._served = shown
        shown.add_gauges = functools.partial(_add_gauges, shown, self._grid.box, self._grid.part)

    def adopt(self, shown: pyclaw.geometry.Grid, cells: dict[str, Cell]) -> None:
        for name, cell in cells.items():
            _place(shown, self._grid.part, name, cell)

    def find(self, shown: pyclaw.geometry.Grid) -> None:
        """Update `cells`. All ranks call this."""
        if shown is not self._served:  # the user has replaced the solution, and copies lack gauges
            for name, cell in _listed(self._served).items():
                _place(shown, self._grid.part, name, self._in_whole_box(cell))
            self.serve(shown)
        if self._given is not None:
            self.adopt(shown, _listed(self._given.grid))
        with self._grid.ranks.together():
            mine = {name: self._in_whole_box(cell) for name, cell in _listed(shown).items()}
        self.cells = {}
        for cells in self._grid.ranks.allgather(mine):
            self.cells |= cells

    def _in_whole_box(self, cell: Cell) -> Cell:
        return [index + axis.start for index, axis in zip(cell, self._grid.part, strict=True)]

    def files(self, shown: pyclaw.geometry.Grid) -> list[str]:
        """Their paths within the output folder."""
        return [str(Path(shown.gauge_dir_name, name)) for name in self.cells]

    def record(self, state: pyclaw.State, values_of: Callable) -> None:
        """Add a row for each gauge of this rank."""
        shown, kept = state.grid, []
        own_files = [file for file in shown.gauge_files if not file.closed]
        for number, (name, cell) in enumerate(_listed(shown).items()):
            values = np.ravel(values_of(state.q[:, *cell].copy(), state.aux[:, *cell].copy()))
            if own_files:
                own_files[number].write(line_of(state.t, values))
            else:
                self._logs.add(str(Path(shown.gauge_dir_name, name)), state.t, values)
            if state.keep_gauges:
                table = self._kept.setdefault(name, Table(1 + len(values)))
                table.add(state.t, values)
                kept.append(table.rows)
        if state.keep_gauges:
            state.gauge_data = kept


def _listed(shown: pyclaw.geometry.Grid) -> dict[str, Cell]:
    names, cells = shown.gauge_file_names, shown.gauges
    if len(names) != len(cells):
        raise InputError(
            f"grid.gauges has {len(cells)} entries and grid.gauge_file_names {len(names)}; "
            "add gauges with grid.add_gauges"
        )
    for cell in cells:
        counts = shown.num_cells
        is_inside = all(0 <= index < count for index, count in zip(cell, counts, strict=False))
        if len(cell) != len(counts) or not is_inside:
            raise checks.refusal("each of grid.gauges", f"a cell of the {counts} grid", cell)
    return {name: list(map(int, cell)) for name, cell in zip(names, cells, strict=True)}


def _add_gauges(
    shown: pyclaw.geometry.Grid, box: Box, part: Part, gauge_coords: Iterable[Sequence[float]]
) -> None:
    checks.check_units("gauges", gauge_coords)
    for point in gauge_coords:
        checks.check_units("each gauge", point)
        if np.ndim(point) != 1 or len(point) < box.ndim:
            raise checks.refusal("each gauge", f"a point ({', '.join(box.names)})", point)
        axes = list(zip(point, box.lower, box.upper, box.delta, box.cells, strict=False))
        if not all(lower <= x <= upper for x, lower, upper, _, _ in axes):
            warn(f"the gauge at {tuple(map(float, point))} is outside the box, and records nothing")
            continue
        cell = [min(int((x - lower) // width), count - 1) for x, lower, _, width, count in axes]
        _place(shown, part, f"gauge{'_'.join(map(str, point))}.txt", cell)


def _place(shown: pyclaw.geometry.Grid, part: Part, name: str, cell: Cell) -> None:
    """List a gauge on the grid of the rank that holds its cell, unless it is there already."""
    is_mine = all(axis.start <= index < axis.stop for index, axis in zip(cell, part, strict=True))
    if is_mine and name not in shown.gauge_file_names:
        shown.gauge_file_names.append(name)
        shown.gauges.append([index - axis.start for index, axis in zip(cell, part, strict=True)])
