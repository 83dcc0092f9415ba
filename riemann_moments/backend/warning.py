"""Warnings, given once for all ranks and at the user's line."""

import sys
import warnings

from .parallel.launch import ALONE, launched

NOT_THE_USERS = {"riemann_moments", "clawpack", "contextlib", "dataclasses", "functools"}  # modules


def warn(message: str) -> None:
    """Warn on rank 0 alone, and point at the user's line."""
    if alone := ALONE.get():
        alone.warnings.append(message)
        return
    if launched()[0] > 0:
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
