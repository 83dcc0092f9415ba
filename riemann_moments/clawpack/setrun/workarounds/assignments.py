"""Finds out which clawdata settings a setrun.py assigned, even to Clawpack's own default."""

import contextlib
from collections.abc import Iterator

import numpy as np
from clawpack.clawutil.data import ClawInputData

# The lists in which an entry that equals the default says something.
LISTS = ("bc_lower", "bc_upper", "limiter")


class Untouched(int):
    """An entry that Clawpack put in a list. `bc_lower[0] = 0` replaces it with a plain int."""


class WatchedInputData(ClawInputData):
    """Clawpack's clawdata, which notes the name of each setting that is assigned."""

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        super().__setattr__("_assigned", {name, *getattr(self, "_assigned", ())})


@contextlib.contextmanager
def watching() -> Iterator[None]:
    """Every clawdata that is made within the block notes what is assigned to it."""
    original = ClawInputData.__init__

    def watched(clawdata: ClawInputData, num_dim: int) -> None:
        original(clawdata, num_dim)
        if type(clawdata) is ClawInputData:
            for name in LISTS:
                entries = getattr(clawdata, name)
                entries[:] = map(Untouched, entries)
            clawdata.__class__ = WatchedInputData

    ClawInputData.__init__ = watched
    try:
        yield
    finally:
        ClawInputData.__init__ = original


def is_assigned(clawdata: ClawInputData, name: str) -> bool:
    """None and an empty list say nothing, so they never count."""
    entries = _entries(getattr(clawdata, name))
    if all(entry is None or isinstance(entry, Untouched) for entry in entries):
        return False
    if name in getattr(clawdata, "_assigned", ()):
        return True
    if isinstance(clawdata, WatchedInputData) and name in LISTS:
        return True  # an entry was replaced in place
    return not is_default(clawdata, name)


def is_default(clawdata: ClawInputData, name: str) -> bool:
    default = getattr(ClawInputData(int(clawdata.num_dim)), name)
    return _entries(getattr(clawdata, name)) == _entries(default)


def _entries(value: object) -> list[object]:
    return np.array(value, object).ravel().tolist()
