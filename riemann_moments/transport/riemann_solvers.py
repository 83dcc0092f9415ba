"""Riemann solvers in NumPy, with PyClaw's conventions for Python solvers.

Arrays have one column for each face. q_l and aux_l belong to the cell on its left, q_r and aux_r
to the cell on its right. The first rows of aux hold the velocity on a cell's lower faces.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..mesh.box import SPACE_AXES
from ..physics.model import model_from, species_of
from ..physics.system import MomentSystem
from ..physics.waves import Waves

Solution = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@functools.lru_cache(maxsize=64)
def sorted_waves(system: MomentSystem, axis: int) -> Waves:
    return system.waves(axis).by_speed()


def normal(waves: Waves, jump: np.ndarray, u: np.ndarray) -> Solution:
    """The waves, their speeds, and the fluctuations to the left and to the right."""
    strength = waves.left @ jump
    s = waves.speeds[:, None] + u
    leftward = waves.right @ (np.minimum(s, 0) * strength)
    rightward = waves.right @ (np.maximum(s, 0) * strength)
    return waves.right[:, :, None] * strength, s, leftward, rightward


def transverse(
    waves: Waves, imp: int, lower: np.ndarray, upper: np.ndarray, asdq: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split fluctuations by the speeds on the lower and upper faces of the cells they enter."""
    entered = slice(None, -1) if imp == 1 else slice(1, None)
    strength = waves.left @ asdq
    down = np.minimum(waves.speeds[:, None] + lower[entered], 0) * strength
    up = np.maximum(waves.speeds[:, None] + upper[entered], 0) * strength
    return waves.right @ down, waves.right @ up


def _waves(problem_data: Mapping[str, Any], axis: int, q: np.ndarray) -> Waves:
    model = model_from(problem_data)
    if len(q) != model.size:
        raise InputError(f"order {model.order} has {model.size} moments, but q has {len(q)}")
    return sorted_waves(species_of(model).system, axis)


def rp1_moments(
    q_l: np.ndarray,
    q_r: np.ndarray,
    aux_l: np.ndarray | None,
    aux_r: np.ndarray | None,
    problem_data: Mapping[str, Any],
) -> Solution:
    """The Riemann solver of ∂t Q + K_x ∂x Q = 0, for shear flow. The velocity does not enter.

    Args:
        q_l, q_r: The moments left and right of each face, one column for each.
        aux_l, aux_r: Not used.
        problem_data: `model.problem_data`.

    Returns:
        (wave, s, amdq, apdq): the waves, their speeds, and the left- and right-going fluctuations.
    """
    return normal(_waves(problem_data, 0, q_l), q_r - q_l, np.zeros(q_l.shape[1]))


def rpn2_moments(
    ixy: int,
    q_l: np.ndarray,
    q_r: np.ndarray,
    aux_l: np.ndarray,
    aux_r: np.ndarray,
    problem_data: Mapping[str, Any],
) -> Solution:
    """The Riemann solver of ∂t Q + (u_j + K_j) ∂j Q = 0, along x (ixy = 1) or z (ixy = 2).

    The arguments and the result are those of `rp1_moments`. The first two rows of aux_l and aux_r
    hold u and w on each cell's lower faces.
    """
    return normal(_waves(problem_data, SPACE_AXES[2][ixy - 1], q_l), q_r - q_l, aux_r[ixy - 1])


def rpt2_moments(
    ixy: int,
    imp: int,
    aux1: np.ndarray,
    aux2: np.ndarray,
    aux3: np.ndarray,
    asdq: np.ndarray,
    problem_data: Mapping[str, Any],
) -> tuple[np.ndarray, np.ndarray]:
    """(bmasdq, bpasdq) of the left-going (imp = 1) or right-going (imp = 2) fluctuations.

    aux1, aux2 and aux3 are the rows of cells below, at and above; they have one more column than
    asdq.
    """
    across = 2 - ixy
    waves = _waves(problem_data, SPACE_AXES[2][across], asdq)
    return transverse(waves, imp, aux2[across], aux3[across], asdq)
