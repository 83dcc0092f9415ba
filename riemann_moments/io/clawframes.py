"""Frames in Clawpack's own format, for visclaw and pyclaw.Solution."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..backend.parallel.ranks import slabs
from ..mesh.grid import Grid
from .files import whole_file

FORMATS = ("auto", "ascii", "binary", "binary32", "none")
MOST_ASCII_VALUES = 20_000


def write_frame(
    folder: Path,
    number: int,
    grid: Grid,
    t: float,
    q: Sequence[np.ndarray],
    aux: Sequence[np.ndarray],
    kind: str = "auto",
) -> None:
    box = grid.box
    if kind == "auto":
        kind = "ascii" if len(q) * np.prod(box.cells) <= MOST_ASCII_VALUES else "binary"
    axes = "xyz"[: box.ndim]
    patch = (
        _lines(
            [("grid_number", 1), ("AMR_level", 1)],
            zip((f"m{a}" for a in axes), box.cells, strict=True),
            zip((f"{a}low" for a in axes), box.lower, strict=True),
            zip((f"d{a}" for a in axes), box.delta, strict=True),
        )
        + b"\n"
    )
    summary = _lines(
        [("time", float(t)), ("num_eqn", len(q)), ("nstates", 1), ("num_aux", len(aux))],
        [("num_dim", box.ndim), ("num_ghost", 1)],
        [("file_format", "binary64" if kind == "binary" else kind)],
    )
    # fort.q comes last, because it is by that name that visclaw finds a frame.
    if kind == "ascii":
        files = [("a", patch, aux), ("t", summary, ()), ("q", patch, q)]
    else:
        files = [("a", b"", aux), ("b", b"", q), ("t", summary, ()), ("q", patch, ())]
    for letter, header, fields in files:
        with whole_file(folder / f"fort.{letter}{number:04d}", grid.ranks) as file:
            if file:
                file.write(header)
            if len(fields) == 0:
                continue
            for window in slabs(box.cells, box.ndim - 1, 8 * len(fields)):
                pieces: list[Any] = [
                    grid.ranks.assemble(field, grid.part, window) for field in fields
                ]
                if file and kind == "ascii":
                    file.write(_as_text(np.array(pieces, float).T))
                elif file:
                    ends = window[-1].start == 0, window[-1].stop == box.cells[-1]
                    file.write(_as_bytes(pieces, ends, np.float32 if kind == "binary32" else float))


def _lines(*groups: Iterable[tuple[str, object]]) -> bytes:
    entries = [entry for group in groups for entry in group]
    return "".join(f"{value!s:>24}    {name}\n" for name, value in entries).encode()


def _as_bytes(pieces: list[Any], ends: tuple[bool, bool], dtype: type) -> memoryview:
    """In Fortran's order, within one ghost layer of zeros: PyClaw cannot read aux without one."""
    *across, layers = pieces[0].shape
    padded_across = [n + 2 for n in reversed(across)]
    block: np.ndarray = np.zeros((layers + sum(ends), *padded_across, len(pieces)), dtype)
    inside = block[ends[0] : ends[0] + layers, *[slice(1, -1)] * len(across)].T
    # A few rows at a time, so that the transposition stays in the cache.
    rows = 16 if across else layers
    for start in range(0, len(pieces[0]), rows):
        inside[:, start : start + rows] = [piece[start : start + rows] for piece in pieces]
    return block.data


def _as_text(values: np.ndarray) -> bytes:
    """`values` is indexed [z, y, x, component]."""
    # A line for each cell, and a blank one after each row and each plane.
    template = " ".join(["%.16e"] * values.shape[-1]) + "\n"
    for depth, count in enumerate(values.shape[-2::-1], start=1):
        template = template * count + "\n" * (depth < values.ndim - 1)
    return (template % tuple(values.ravel().tolist())).encode()
