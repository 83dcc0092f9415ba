"""Lets one case of a sweep run by itself, in whichever thread, process or MPI rank it lands."""

import contextlib
import contextvars
from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass
class Alone:
    """The threads that the case takes by default, and its warnings, which the sweep passes on."""

    threads: int
    warnings: list[str] = field(default_factory=list)


ALONE: contextvars.ContextVar[Alone | None] = contextvars.ContextVar("alone", default=None)


@contextlib.contextmanager
def running_alone(threads: int) -> Iterator[Alone]:
    token = ALONE.set(alone := Alone(threads))
    try:
        yield alone
    finally:
        ALONE.reset(token)
