"""The aligned closure of order 2 on the sphere, in the complex form that order_two.f90 explains."""

import ctypes

import numpy as np

from ..backend.library import REAL
from ..physics.basis import X, Y, Z, basis_for
from ..physics.closure import RELAXATION, lift_matrices


class Couplings(ctypes.Structure):
    """couplings_t of order_two.f90, whose indices run the other way."""

    _fields_ = (
        ("lift", REAL * (2 * 7 * 5)),  # [level, m, k]
        ("strain", REAL * (2 * 5 * 5 * 3)),  # [level, m, k, level that it acts from]
        ("spin", REAL * (2 * 5 * 3)),  # [level, m, k]
        ("relaxation", REAL),
    )


def _read_off(blocks: list[np.ndarray], rows: int) -> np.ndarray:
    """c[m, k], from the matrices between two levels for a real w(k) = 1, k = 0, 1, ..."""
    degree, from_degree = (size // 2 for size in blocks[0].shape)
    reach = len(blocks) - 1
    c = np.zeros((rows, 2 * reach + 1))
    for m in range(degree + 1):
        for k in range(max(-reach, m - from_degree), min(reach, m + from_degree) + 1):
            entry = blocks[abs(k)][degree + m, from_degree + abs(m - k)]
            c[m, reach + k] = entry / 2 if m == 0 and k != 0 else entry  # k and −k share it
    return c


def couplings() -> Couplings:
    basis, unit = basis_for("sphere", 3), np.eye(3)
    xz, xy = np.outer(unit[X], unit[Z]), np.outer(unit[X], unit[Y])
    strains = [np.diag([-0.5, -0.5, 1]), xz + xz.T, np.diag([1.0, -1, 0])]
    spins = [xy - xy.T, xz - xz.T]

    def turning(gradients: list[np.ndarray], level: int, from_level: int) -> list[np.ndarray]:
        rows, columns = basis.level == level, basis.level == from_level
        return [basis.turning(gradient)[np.ix_(rows, columns)] for gradient in gradients]

    lift, strain, spin = np.zeros((2, 7, 5)), np.zeros((2, 5, 5, 3)), np.zeros((2, 5, 3))
    for index, level in enumerate((1, 2)):
        lift[index] = _read_off(list(lift_matrices(basis, level)[2:]), 7)
        for step in (-1, 0, 1):
            strain[index, ..., 1 + step] = _read_off(turning(strains, level, level + step), 5)
        blocks = turning(spins, level, level)
        blocks[0] = blocks[0][::-1]  # its w is imaginary, so it takes cosines to sines
        spin[index] = _read_off(blocks, 5)
    return Couplings(tuple(lift.flat), tuple(strain.flat), tuple(spin.flat), 2 * RELAXATION)
