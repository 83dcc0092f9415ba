"""Finds the states in a folder from which a run can go on."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..backend.parallel.ranks import Ranks
from ..backend.warning import warn
from ..errors import InputError
from .folder import NETCDF, Folder
from .netcdf import DamagedFrame, RemovedFrame, read_header

Found = TypeVar("Found")


def from_latest_whole(
    folder: Folder, ranks: Ranks, read: Callable[[Path, list[Path]], Found | None]
) -> Found:
    """What `read` makes of the latest state that is not damaged. All ranks call this.

    `read` also gets the damaged states before it. It gives None for a frame that is not whole.
    """
    with ranks.together():
        paths = _whole_states(folder)
    damaged: list[Path] = []
    for path in paths:
        try:
            if found := read(path, damaged):
                return found
            break
        except DamagedFrame as error:
            damaged.append(path)
            warn(f"{error}; looking for an earlier state")
    raise InputError(
        f"{folder.name} holds no whole frame to go on from; a run that keeps only some fields "
        f"needs its {folder.latest.name}"
    )


def _whole_states(folder: Folder) -> list[Path]:
    """The files that may hold a whole state, the latest first."""
    frames = [(number + 1, path) for number, path in folder.numbered(NETCDF)]
    # A kill can leave a checkpoint that a later frame has replaced, so sort by the next frame.
    checkpoints = [
        (_next_frame(path), path) for path in (folder.latest, folder.checkpoint) if path.exists()
    ]
    if not frames and not checkpoints:
        folder.states()  # which says what is lacking
    if folder.latest.exists():
        frames = [(number, path) for number, path in frames[-1:] if _is_whole(path)]
    in_order = sorted(frames + checkpoints, key=lambda pair: pair[0])
    return [path for _, path in reversed(in_order)]


def _next_frame(path: Path) -> float:
    """A damaged checkpoint counts as the latest, so that it is tried and reported."""
    with contextlib.suppress(DamagedFrame, RemovedFrame):
        return read_header(path).record["next_frame"]
    return float("inf")


def _is_whole(path: Path) -> bool:
    with contextlib.suppress(DamagedFrame):
        return read_header(path).is_whole
    return False
