"""The one way into Fortran. Every argument is checked against the routine's declaration.

    scale = Routine("scale", grid=Layout, factor=float, field=reals(lambda a: a.grid.padded))
    scale(grid.layout, 2.0, density)

Numbers go by value; arrays and structures go by reference. The names are the Fortran's own.
"""

import collections
import ctypes
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .library import INTEGER, POINTER, REAL, library

Shape = Callable[[Any], tuple[int, ...]]  # from the arguments of a call, by name

_address: Any = (ctypes.c_char * 0).from_buffer  # the fastest way to an array's memory


def address(array: np.ndarray) -> int:
    """Of a contiguous array."""
    return ctypes.addressof(_address(array))


@dataclass(frozen=True)
class Array:
    """A contiguous array. Its first axis may be longer than the routine needs."""

    dtype: np.dtype
    shape: Shape


def reals(shape: Shape) -> Array:
    return Array(np.dtype(float), shape)


def complexes(shape: Shape) -> Array:
    return Array(np.dtype(complex), shape)


def integers(shape: Shape) -> Array:
    return Array(np.dtype(np.int64), shape)


class Routine:
    """The Fortran subroutine that is bound to the name rm_<name>.

    Each argument is declared as int, float, an Array, or a ctypes type.
    """

    def __init__(self, name: str, /, **kinds: Any) -> None:
        self.name, self.kinds = f"rm_{name}", kinds
        self._named: Any = collections.namedtuple("Arguments", kinds)  # type: ignore[misc]
        self._arrays = [
            (index, kind.dtype, kind.shape)
            for index, kind in enumerate(kinds.values())
            if isinstance(kind, Array)
        ]

    @functools.cached_property
    def _function(self) -> Any:
        """With these types, ctypes itself checks all but the arrays."""
        function = getattr(library(), self.name)
        function.argtypes, function.restype = list(map(_c_type, self.kinds.values())), None
        return function

    def __call__(self, *values: Any) -> None:
        self._function(*self._checked(values))

    def bound(self, *values: Any) -> Callable[[], None]:
        """The call, checked once. Its arrays and structures may change in place between uses."""
        pairs = zip(self._function.argtypes, self._checked(values), strict=True)
        converted = [c_type.from_param(value) for c_type, value in pairs]
        untyped = library()[self.name]  # which converts nothing again
        untyped.restype = None
        return functools.partial(untyped, *converted)

    def _checked(self, values: tuple[Any, ...]) -> list[Any]:
        arguments, converted = self._named(*values), list(values)
        for index, dtype, shape in self._arrays:
            array, needed = values[index], shape(arguments)
            try:
                found = array.shape
                fits = found == needed or (found[1:] == needed[1:] and found[0] > needed[0])
                converted[index] = _address(array)  # refuses memory that is not contiguous
            except (AttributeError, TypeError):
                fits = False
            if not (fits and array.dtype == dtype):
                wanted = f"{arguments._fields[index]} as contiguous {dtype} of shape {needed}"
                raise TypeError(f"{self.name} needs {wanted}, got {_described(array)}")
        return converted


def _c_type(kind: Any) -> Any:
    if isinstance(kind, Array) or kind is ctypes.Array:
        return POINTER
    return {int: INTEGER, float: REAL}.get(kind) or ctypes.POINTER(kind)


def _described(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype} of shape {value.shape} with strides {value.strides}"
    return type(value).__name__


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
