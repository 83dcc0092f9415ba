"""The processes that share a run. Here there is one; mpi.py has several."""

import contextlib
import dataclasses
import hashlib
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ... import checks
from ...checks import plain
from ...errors import InputError
from ..machine import core_quota, own_cores
from .launch import ALONE, SWEEP_ADVICE

Part = tuple[slice, ...]

GHOST = 3  # layers of cells that a rank holds of its neighbours, or beyond a wall
MOST_THREADS = 1024


class Ranks:
    """One process alone. Its methods say what several ranks do together."""

    rank, size = 0, 1
    on_this_machine = 1

    def meet(self) -> None:
        """Wait for all ranks, and raise InputError if some will not come."""

    def require_same(self, settings: Mapping[str, object]) -> None:
        """Raise InputError on all ranks unless all were given these same settings."""
        if self.size == 1:
            return
        difference = first_difference(self.allgather(as_text(settings)))
        if difference:
            raise InputError(difference)

    def divide(self, cells: tuple[int, ...]) -> Part:
        """The cells of this rank."""
        return tuple(slice(0, n) for n in cells)

    def exchange(self, fields: np.ndarray, axis: int, is_periodic: bool) -> bool:
        """Fill ghost cells from the neighbouring ranks; False if the axis is not divided."""
        return False

    def transposes(
        self, modes: tuple[int, ...], dtype: type = complex
    ) -> tuple[dict[int, Any], Part]:
        """What makes each divided axis local in turn, and the modes that this rank ends with."""
        return {}, self.divide(modes)

    def add_along_modes(self, values: np.ndarray, axis: int) -> None:
        """Sum, in place, over the ranks among which one axis of a spectrum is divided."""

    def add_along_cells(self, values: np.ndarray, axis: int) -> None:
        """Sum, in place, over the ranks among which one axis of the box is divided."""

    def total(self, values: Any) -> np.ndarray:
        return np.asarray(values, float)

    def maximum(self, values: Any) -> np.ndarray:
        return np.asarray(values, float)

    def allgather(self, value: Any) -> list[Any]:
        """The value of every rank, on every rank."""
        return [value]

    def gather(self, value: Any) -> list[Any]:
        """The value of every rank on rank 0, and nothing on the others."""
        return [value]

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Run code without communication; an error on any rank is raised on all."""
        yield

    def free_cores(self) -> int:
        """The cores that this rank can keep busy."""
        return min(len(own_cores()), core_quota())

    def default_threads(self) -> int:
        asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
        if not asked:
            return alone.threads if (alone := ALONE.get()) else self.free_cores()
        count = int(asked) if asked.isdigit() else asked
        return checks.whole("OMP_NUM_THREADS", count, 1, MOST_THREADS)

    def assemble(self, local: np.ndarray, part: Part, window: Part) -> np.ndarray | None:
        """On rank 0, a window of the array whose last axes are divided into parts."""
        overlap = [
            (max(mine.start, wanted.start), min(mine.stop, wanted.stop))
            for mine, wanted in zip(part, window, strict=True)
        ]

        def within(frame: Part) -> tuple[Any, ...]:
            """The overlap, as an index into an array that covers `frame`."""
            spans = zip(overlap, frame, strict=True)
            return ..., *(slice(low - s.start, high - s.start) for (low, high), s in spans)

        if self.size == 1:
            return local[within(part)]
        touches = all(low < high for low, high in overlap)
        pieces = self.gather((within(window), local[within(part)]) if touches else None)
        if self.rank > 0:
            return None
        whole = np.empty(local.shape[: -len(part)] + lengths(window), local.dtype)
        for index, piece in filter(None, pieces):
            whole[index] = piece
        return whole


def lengths(part: Part) -> tuple[int, ...]:
    return tuple(s.stop - s.start for s in part)


def as_text(settings: Mapping[str, object], prefix: str = "") -> dict[str, str]:
    """Text that is equal where settings are. Dataclasses and dicts give an entry for each field."""
    texts: dict[str, str] = {}
    for name, value in settings.items():
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if isinstance(value, Mapping):
            texts |= as_text(value, f"{prefix}{name}.")
        else:
            texts[f"{prefix}{name}"] = _text(plain(value))
    return texts


def _text(value: object) -> str:
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()[:8]
        return f"an array of shape {value.shape} with checksum {digest}"
    if isinstance(value, tuple | list):
        return "(" + ", ".join(_text(plain(item)) for item in value) + ")"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    text = repr(value)
    # An address tells nothing: it differs between ranks that run the same code.
    return getattr(value, "__qualname__", type(value).__name__) if " at 0x" in text else text


def first_difference(by_rank: list[dict[str, str]]) -> str | None:
    """A message on the first setting that some rank does not share with rank 0."""
    names = dict.fromkeys(name for texts in by_rank for name in texts)
    for name in names:
        values = [texts.get(name, "not set") for texts in by_rank]
        for rank, value in enumerate(values):
            if value != values[0]:
                return (
                    f"the ranks share one run, but {name} is {values[0]} on rank 0 and {value} on "
                    f"rank {rank}; {SWEEP_ADVICE}"
                )
    return None


BYTES_AT_ONCE = 2**22


def slabs(shape: tuple[int, ...], axis: int, bytes_per_cell: int) -> Iterator[Part]:
    """Windows that cover an array in small pieces, so that no rank holds all of it."""
    layer = bytes_per_cell * int(np.prod(shape)) // shape[axis]
    thickness = max(1, BYTES_AT_ONCE // layer)
    for start in range(0, shape[axis], thickness):
        cut = slice(start, min(start + thickness, shape[axis]))
        yield tuple(cut if a == axis else slice(0, n) for a, n in enumerate(shape))
