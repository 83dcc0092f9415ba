"""Wave speeds and eigenvectors of the flux matrices, as sparse as their symmetries allow."""

import functools
from dataclasses import dataclass

import numpy as np

from .basis import Basis, drop_round_off, one_blas_thread

SAME = 1e-9  # eigenvalues closer than this are one repeated eigenvalue


@dataclass(frozen=True)
class Waves:
    """K = right @ diag(speeds) @ left.

    Waves p and p + pairs, for p < pairs, have opposite speeds about the mean. Their eigenvectors
    are the sum and the difference of two vectors with no entry in common. `half_left` and
    `half_right` hold those, which halves the work of a product.
    """

    speeds: np.ndarray
    pairs: int
    half_left: np.ndarray
    half_right: np.ndarray

    def _mixed(self, rows: np.ndarray) -> np.ndarray:
        even, odd, single = np.split(rows, [self.pairs, 2 * self.pairs])
        return np.concatenate([even + odd, even - odd, single])

    @functools.cached_property
    def left(self) -> np.ndarray:
        return self._mixed(self.half_left)

    @functools.cached_property
    def right(self) -> np.ndarray:
        return self._mixed(self.half_right.T).T

    def without(self, moments: tuple[int, ...]) -> "Waves":
        """Those that carry none of these moments, which must have waves of their own."""
        is_left_out = np.isin(np.arange(len(self.speeds)), moments)
        kept = np.count_nonzero(self.half_left[:, is_left_out], axis=1) == 0
        pairs = int(kept[: self.pairs].sum())
        return Waves(self.speeds[kept], pairs, self.half_left[kept], self.half_right[:, kept])

    def by_speed(self) -> "Waves":
        """The same waves in PyClaw's customary order, slowest first."""
        relative = self.speeds / (abs(self.speeds).max() or 1)
        order = np.argsort(relative.round(10), kind="stable")
        return Waves(self.speeds[order], 0, self.left[order], self.right[:, order])


def passive_waves(count: int) -> Waves:
    """Scalars that only move with the fluid."""
    return Waves(np.zeros(count), 0, np.eye(count), np.eye(count))


@functools.cache
def unit_waves(basis: Basis, axis: int, fall_axis: int) -> Waves:
    """The waves of −n_axis n_fall_axis, the part of the flux that depends on the orientation."""
    symmetric = -basis.nn[axis, fall_axis] * np.outer(1 / basis.scale, basis.scale)
    mean = round(np.trace(symmetric) / basis.size, 12)
    centred = drop_round_off(symmetric - mean * np.eye(basis.size))
    # Repeated speeds leave the eigenvectors open, and a limiter would notice. Within each
    # eigenspace we take those of the Laplacian, which no choice of axes can change.
    tiebreak = basis.decay
    paired: list[tuple] = []  # speed, and the two halves of the eigenvector
    single: list[tuple] = []  # speed and eigenvector
    with one_blas_thread():
        for members, side in _blocks(centred):
            speeds, vectors = _eigen(centred, members, tiebreak)
            if side is None:
                single += zip(speeds, vectors.T, strict=True)
                continue
            for speed, vector in zip(speeds, vectors.T, strict=True):
                if speed > SAME:
                    paired.append((speed, vector * side, vector * ~side))
            resting = vectors[:, abs(speeds) <= SAME]
            for part in (side, ~side):
                on_one_side = _canonical(_span(resting * part[:, None]), tiebreak)
                single += [(0.0, vector) for vector in on_one_side.T]
    pair_speeds, even_halves, odd_halves = ([pair[n] for pair in paired] for n in range(3))
    single_speeds, single_vectors = ([wave[n] for wave in single] for n in range(2))
    halves = np.array(even_halves + odd_halves + single_vectors)
    speeds = mean + np.concatenate([pair_speeds, np.negative(pair_speeds), single_speeds])
    return Waves(speeds, len(paired), halves / basis.scale, (halves * basis.scale).T)


def _blocks(matrix: np.ndarray) -> list[tuple[np.ndarray, np.ndarray | None]]:
    """Masks of the uncoupled blocks, each with one of its two sides if it is bipartite."""
    coupled = matrix != 0
    unseen = np.ones(len(matrix), bool)
    blocks = []
    while unseen.any():
        even, odd = np.zeros((2, len(matrix)), bool)
        even[unseen.argmax()] = True
        for _ in matrix:
            odd |= coupled[even].any(axis=0)
            even |= coupled[odd].any(axis=0)
        blocks.append((even | odd, None if (even & odd).any() else even))
        unseen &= ~(even | odd)
    return blocks


def _eigen(
    matrix: np.ndarray, members: np.ndarray, tiebreak: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    speeds, block_vectors = np.linalg.eigh(matrix[np.ix_(members, members)])
    vectors = np.zeros((len(matrix), len(speeds)))
    vectors[members] = block_vectors
    repeated = np.split(vectors, np.flatnonzero(np.diff(speeds) > SAME) + 1, axis=1)
    return speeds, np.hstack([_canonical(group, tiebreak) for group in repeated])


def _span(vectors: np.ndarray) -> np.ndarray:
    """An orthonormal basis for projections of orthonormal vectors onto an invariant subspace."""
    lengths, mixtures = np.linalg.eigh(vectors.T @ vectors)
    return vectors @ mixtures[:, lengths > 0.5]


def _canonical(vectors: np.ndarray, tiebreak: np.ndarray) -> np.ndarray:
    return vectors @ np.linalg.eigh(vectors.T * tiebreak @ vectors)[1]
