"""Holds back Ctrl-C and SIGTERM until the run can stop cleanly."""

import os
import signal
import threading
from types import FrameType
from typing import Any, NoReturn, Self

from ..backend.parallel.ranks import Ranks


class Stopped(Exception):
    """Unwinds the stepping loop between two steps."""


class StopSignals:
    """Within this context, SIGINT and SIGTERM are only noted, and `check` acts on them.

    A signal that the process ignores stays ignored. Python lets only its main thread handle any.
    """

    def __init__(self, ranks: Ranks) -> None:
        self._ranks, self._received, self._agreed = ranks, 0, 0
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        self._ranks.meet()
        if threading.current_thread() is threading.main_thread():
            _active.append(self)
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not signal.SIG_IGN:
                    self._previous[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *error: object) -> None:
        if self in _active:
            self.restore_handlers()

    def restore_handlers(self) -> None:
        _active.remove(self)
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._received = number

    def check(self) -> None:
        """Raise Stopped on all ranks if any has had a signal."""
        alone = self._ranks.size == 1
        self._agreed = self._received if alone else int(self._ranks.maximum([self._received])[0])
        if self._agreed:
            raise Stopped

    def deliver(self, note: str) -> NoReturn:
        """Do what the signal would have done."""
        handler = self._previous.get(self._agreed)
        if callable(handler) and handler is not signal.default_int_handler:
            handler(self._agreed, None)
        by_keyboard = self._agreed == signal.SIGINT
        stop = KeyboardInterrupt() if by_keyboard else SystemExit(128 + self._agreed)
        stop.add_note(note)
        raise stop


_active: list[StopSignals] = []


def _restore_in_child() -> None:
    """A worker that is forked during a run must still end on the SIGTERM of its pool."""
    while _active:
        _active[-1].restore_handlers()


os.register_at_fork(after_in_child=_restore_in_child)
