"""How the parts of a run hand over what an exact restart needs."""

from typing import NamedTuple

import numpy as np

from ..backend.parallel.ranks import Part
from .grid import Grid


class SavedArray(NamedTuple):
    """A view of live memory, whose last axes are this rank's `part` of a `whole`."""

    dimensions: tuple[str, ...]
    local: np.ndarray
    part: Part
    whole: tuple[int, ...]


def saved_fields(grid: Grid, name: str, fields: np.ndarray) -> SavedArray:
    dimensions = (f"{name}_component", *(f"cell_{axis}" for axis in grid.box.names))
    return SavedArray(dimensions, grid.interior(fields), grid.part, grid.box.cells)


class Restartable:
    """To restore one: set its saved numbers, fill its saved arrays, and call `after_restore`."""

    saved_numbers: tuple[str, ...] = ()  # names of attributes

    def saved_arrays(self) -> dict[str, SavedArray]:
        return {}

    def after_restore(self) -> None:
        """Rebuild what follows from the saved numbers and arrays."""
