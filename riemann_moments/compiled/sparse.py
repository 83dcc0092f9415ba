"""Packs matrices for sparse.f90."""

import ctypes
from collections.abc import Sequence

import numpy as np

from .library import INTEGER, POINTER


class Matrix(ctypes.Structure):
    """Compressed rows. Keep the object alive while a structure holds a copy of it."""

    _fields_ = [("rows", INTEGER)] + [(n, POINTER) for n in ("first", "column", "term", "value")]

    def __init__(self, terms: Sequence[np.ndarray], columns: np.ndarray | None = None) -> None:
        """The sum of weight[k] * terms[k]. `columns` gives each column's offset in memory."""
        stack = np.stack(terms, axis=-1)
        present = stack != 0
        present[~present.any(axis=(1, 2)), 0, 0] = True  # the kernels need an entry in each row
        row, column, term = np.nonzero(present)
        first = np.searchsorted(row, np.arange(len(stack) + 1))
        offsets = column if columns is None else columns[column]
        self.arrays = [np.array(index, np.int64) for index in (first, offsets, term)]
        self.arrays.append(np.array(stack[present], float))
        super().__init__(len(stack), *(array.ctypes.data for array in self.arrays))
