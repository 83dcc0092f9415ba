"""The paper's four problems."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from ...clawpack.setrun.build import from_setrun
from ...io.dataset import residuals, to_xarray
from ...physics.model import Model
from ...physics.orientation import distribution, steady_state

RESOLVED = Model(order=64, Dr=1)


@functools.cache
def frames(example: str, **overrides: Any) -> xr.Dataset:
    """An example's frames after the first, with both residuals. MC is the default limiter here."""
    one_frame = {} if "output_times" in overrides else {"num_output_times": 1}
    claw = from_setrun(example, **{"limiter": "mc", "progress": False} | one_frame | overrides)
    claw.keep_copy = True
    claw.run()
    kept = []
    for solution in claw.frames[1:]:
        data = to_xarray(solution)
        assert data is not None
        kept.append(data[["rho"]].assign(residuals=residuals(solution)))
    return xr.concat(kept, "time")


def final(example: str, **overrides: Any) -> xr.Dataset:
    return frames(example, **overrides).isel(time=-1)


def sheared_state(ratio: float) -> np.ndarray:
    """The steady moments for ∂x w / Dr = ratio."""
    return steady_state(RESOLVED, np.array([[0, 0], [ratio, 0]]))


def by_characteristics(ratios: tuple[float, float], x: np.ndarray, t: float) -> np.ndarray:
    """The density of the kinetic Riemann problem: each angle keeps its f along its own line."""
    theta = (np.arange(8192) + 0.5) * np.pi / 8192
    left, right = (distribution(RESOLVED, sheared_state(ratio), theta) for ratio in ratios)
    from_right = x[:, None] + t * np.sin(theta) * np.cos(theta) >= 0
    return 2 * np.pi * np.where(from_right, right, left).mean(axis=1)
