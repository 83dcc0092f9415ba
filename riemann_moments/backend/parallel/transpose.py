"""Trades which axis of an array is divided among some ranks."""

import functools
import math
from typing import Any

import numpy as np
from mpi4py import MPI


class Transpose:
    """`forward` makes `axis` whole and divides the next one. `backward` undoes that.

    Copying the blocks with NumPy takes about half the time of MPI's own subarrays.
    """

    def __init__(
        self,
        line: MPI.Comm,
        axis: int,
        before: tuple[int, ...],
        after: tuple[int, ...],
        dtype: type,
    ) -> None:
        self._line, self.before, self.after, self._dtype = line, before, after, dtype
        self._blocks_before = _blocks(axis + 1, line.allgather(after[axis + 1]))
        self._blocks_after = _blocks(axis, line.allgather(before[axis]))
        self._room = max(math.prod(before), math.prod(after))

    def forward(self, source: np.ndarray, target: np.ndarray) -> None:
        self._trade(
            [source[b] for b in self._blocks_before], [target[b] for b in self._blocks_after]
        )

    def backward(self, source: np.ndarray, target: np.ndarray) -> None:
        self._trade(
            [source[b] for b in self._blocks_after], [target[b] for b in self._blocks_before]
        )

    @functools.cached_property
    def _buffers(self) -> np.ndarray:
        return np.empty((2, self._room), self._dtype)

    def _trade(self, outgoing: list[np.ndarray], incoming: list[np.ndarray]) -> None:
        """One block of each for every rank. This rank's own needs no message."""
        own = self._line.rank
        incoming[own][...] = outgoing[own]
        outgoing[own] = incoming[own] = np.empty(0, self._dtype)
        sent, received = self._buffers
        for block, packed in zip(outgoing, _packed(sent, outgoing), strict=True):
            packed[...] = block
        self._line.Alltoallv(
            [sent, [b.size for b in outgoing]], [received, [b.size for b in incoming]]
        )
        for block, packed in zip(incoming, _packed(received, incoming), strict=True):
            block[...] = packed


def _blocks(axis: int, lengths: list[int]) -> list[Any]:
    """Indices that cut an axis into pieces of these lengths."""
    ends = np.cumsum(lengths).tolist()
    return [
        (*[slice(None)] * axis, slice(end - n, end)) for n, end in zip(lengths, ends, strict=True)
    ]


def _packed(buffer: np.ndarray, blocks: list[np.ndarray]) -> list[np.ndarray]:
    """Views of a buffer with the shapes of the blocks, one after the other."""
    pieces = _blocks(0, [block.size for block in blocks])
    return [buffer[piece].reshape(block.shape) for piece, block in zip(pieces, blocks, strict=True)]
