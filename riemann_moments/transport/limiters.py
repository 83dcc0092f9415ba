"""Limited jumps for the correction flux, in NumPy.

Each function takes the jumps of one characteristic variable, ordered from upwind to downwind.
"""

import functools

import numpy as np


def minmod(*values: np.ndarray) -> np.ndarray:
    """The value nearest zero if all have one sign, else zero."""
    low, high = (functools.reduce(pick, values) for pick in (np.minimum, np.maximum))
    return np.maximum(low, 0) + np.minimum(high, 0)


def classic(limiter: str, behind: np.ndarray, jump: np.ndarray) -> np.ndarray:
    match limiter:
        case "minmod":
            return minmod(behind, jump)
        case "superbee":
            steeper = np.maximum(abs(minmod(2 * behind, jump)), abs(minmod(behind, 2 * jump)))
            return np.sign(jump) * steeper
        case "vanleer":
            total = abs(behind) + abs(jump) + np.finfo(float).tiny
            return (abs(behind) * jump + behind * abs(jump)) / total
        case "mc":
            return minmod(2 * behind, (behind + jump) / 2, 2 * jump)
    return jump


def mp5(
    c: np.ndarray, far: np.ndarray, behind: np.ndarray, jump: np.ndarray, ahead: np.ndarray
) -> np.ndarray:
    """c (1 - c) times the limited jump, at Courant number c.

    The one-step fifth-order flux of Daru and Tenaud, kept within Suresh and Huynh's bounds.
    """
    curve_behind, curve, curve_ahead = behind - far, jump - behind, ahead - jump
    accurate = (
        jump
        - (1 + c) / 3 * curve
        - (1 + c) * (2 - c) / 12 * (curve_ahead - curve)
        + (1 + c) * (2 - c) * (2 + c) / 60 * (curve_ahead - 2 * curve + curve_behind)
    )

    def at_face(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return minmod(4 * a - b, 4 * b - a, a, b)

    zero = np.zeros_like(jump)
    downwind = [zero, 2 * c * jump, c * (jump - at_face(curve, curve_ahead))]
    upwind = [zero, 2 * (1 - c) * behind, (1 - c) * (behind + at_face(curve, curve_behind))]
    low = np.maximum(np.min(downwind, axis=0), np.min(upwind, axis=0))
    high = np.minimum(np.max(downwind, axis=0), np.max(upwind, axis=0))
    return np.clip(c * (1 - c) * accurate, low, high)
