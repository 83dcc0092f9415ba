"""Presents our Riemann solvers, Fortran or NumPy, to PyClaw's Fortran kernels."""

import ctypes
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..backend.bridge import Routine, reals
from ..backend.library import POINTER
from ..physics.system import MomentSystem
from . import riemann_solvers

# Each solver's number of integer arguments, and of arrays after them.
SIGNATURES = {
    "rp1": (6, 8), "rpn2": (7, 8), "rpt2": (8, 8), "rpn3": (7, 8), "rpt3": (9, 8), "rptt3": (10, 8),
}  # fmt: skip

_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, POINTER, ctypes.c_char_p, POINTER)(
    ("PyCapsule_New", ctypes.pythonapi)
)


_use_waves = Routine(
    "use_waves",
    axis=int,
    meqn=int,
    rest_speed=reals(lambda a: (a.meqn,)),
    left=reals(lambda a: (a.meqn, a.meqn)),
    right=reals(lambda a: (a.meqn, a.meqn)),
)
_entry_points = Routine("entry_points", found=POINTER * len(SIGNATURES))


class Plugin:
    """Stands in for an f2py module as `solver.rp`.

    PyClaw fetches the normal solver just before each of its steps, which calls `before_step`.
    """

    __name__ = "riemann_moments"

    def __init__(self, system: MomentSystem, space_axes: Sequence[int]) -> None:
        self._waves = [riemann_solvers.sorted_waves(system, axis) for axis in space_axes]
        self._addresses: dict[str, int | None] = {}
        self.before_step: Callable[[], None] = lambda: None

    def __getattr__(self, name: str) -> SimpleNamespace:
        if name not in SIGNATURES:
            raise AttributeError(name)
        if not name.startswith("rpt"):
            self.before_step()
            self._activate()
        return SimpleNamespace(_cpointer=_new_capsule(self._addresses[name], None, None))

    def _activate(self) -> None:
        """Make this plugin's waves the ones that its solvers use."""

    def check(self) -> None:
        """Raise what a solver could not raise through PyClaw's Fortran."""


class FortranPlugin(Plugin):
    """The solvers of solvers.f90."""

    def __init__(self, system: MomentSystem, space_axes: Sequence[int]) -> None:
        super().__init__(system, space_axes)
        self._in_fortran_order = [
            (w.speeds, w.left.T.copy(), w.right.T.copy()) for w in self._waves
        ]
        addresses = (POINTER * len(SIGNATURES))()
        _entry_points(addresses)
        self._addresses = dict(zip(SIGNATURES, addresses, strict=True))

    def _activate(self) -> None:
        for axis, (speeds, left, right) in enumerate(self._in_fortran_order, start=1):
            _use_waves(axis, len(speeds), speeds, left, right)


def _array(address: int, *shape: int) -> np.ndarray:
    memory = (ctypes.c_double * int(np.prod(shape))).from_address(address)
    return np.ctypeslib.as_array(memory).reshape(shape, order="F")


class NumpyPlugin(Plugin):
    """The solvers of riemann_solvers.py, as callbacks with Fortran's arguments."""

    def __init__(self, system: MomentSystem, space_axes: Sequence[int]) -> None:
        super().__init__(system, space_axes)
        self._error: BaseException | None = None
        self._callbacks = {name: self._callback(name) for name in SIGNATURES}
        self._addresses = {n: ctypes.cast(c, POINTER).value for n, c in self._callbacks.items()}

    def check(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

    def _callback(self, name: str) -> Any:
        integers, arrays = SIGNATURES[name]
        solve: Callable = self._transverse if name.startswith("rpt") else self._normal

        def guarded(*addresses: int) -> None:
            try:
                *lead, maxm, meqn, _, maux, mbc, mx = (
                    ctypes.c_int.from_address(a).value for a in addresses[:integers]
                )
                solve(lead, meqn, maux, mx + 2 * mbc, maxm + 2 * mbc, *addresses[integers:])
            except BaseException as error:
                self._error = error

        return ctypes.CFUNCTYPE(None, *[POINTER] * (integers + arrays))(guarded)

    def _normal(self, lead: list, meqn: int, maux: int, cells: int, _: int, *at: int) -> None:
        axis = lead[0] - 1 if lead else 0
        q = _array(at[0], meqn, cells)
        u = _array(at[2], maux, cells)[axis, 1:] if lead else np.zeros(cells - 1)
        results = riemann_solvers.normal(self._waves[axis], np.diff(q), u)
        for address, result in zip(at[4:], results, strict=True):
            _array(address, *result.shape[:-1], cells)[..., 1:] = result

    def _transverse(
        self, lead: list, meqn: int, maux: int, cells: int, room: int, *at: int
    ) -> None:
        if len(self._waves) == 2:
            axis, imp = 2 - lead[0], lead[1]
            lower, upper = (_array(a, maux, cells)[axis] for a in at[3:5])
        else:
            # aux1 to aux3 step along the second direction, and their last index along the third.
            direction, icoor, imp, *impt = lead
            axis, layer = (direction + icoor - 2) % 3, 2 * impt[0] - 2 if impt else 1
            aux = np.array([_array(a, maux, room, 3)[axis, :cells].T for a in at[2:5]])
            lower, upper = aux[1:, layer] if icoor == 2 else aux[layer, 1:]
        asdq = _array(at[5], meqn, cells)[:, 1:]
        # PyClaw leaves the outermost faces unset, and does not read their results.
        with np.errstate(all="ignore"):
            results = riemann_solvers.transverse(self._waves[axis], imp, lower, upper, asdq)
        for address, result in zip(at[6:], results, strict=True):
            _array(address, meqn, cells)[:, 1:] = result


PLUGINS: dict[str, Callable[[MomentSystem, Sequence[int]], Plugin]] = {
    "fortran": FortranPlugin,
    "python": NumpyPlugin,
}
