"""Picks the transport step for a kernel."""

import numpy as np

from ..errors import InputError
from ..mesh.grid import Grid
from ..physics.basis import Y
from ..physics.system import MomentSystem
from ..spelling import setting
from .fused import FusedTransport
from .numpy_step import NumpyTransport
from .plugin import PLUGINS
from .pyclaw_step import PyclawTransport
from .scheme import Scheme
from .wave_propagation import Transport, WaveSystem

KERNELS = ("fused", "fortran", "python")


def check_kernel(kernel: str, limiter: str, varies: bool) -> None:
    if kernel == "fortran" and (varies or limiter == "mp5"):
        feature = "orders that vary" if varies else setting("limiter", "mp5")
        raise InputError(
            f"{setting('kernel', kernel)} cannot run {feature}; use 'fused' or 'python'"
        )


def transport_for(
    kernel: str, system: MomentSystem, grid: Grid, scheme: Scheme, varies: bool
) -> Transport:
    check_kernel(kernel, scheme.limiter, varies)
    # The kernels count their tables from order 1, so order 0 takes that place.
    waves = WaveSystem(
        max(system.order, 1),
        system.basis.level,
        lambda order, axis: system.at_order(min(order, system.order)).waves(axis),
        odd=tuple(np.flatnonzero(system.basis.odd_in(Y))) if grid.ndim < 3 else (),
    )
    if kernel == "fused":
        return FusedTransport(grid, waves, scheme)
    if varies or scheme.limiter == "mp5":
        return NumpyTransport(grid, waves, scheme)
    return PyclawTransport(grid, waves, scheme, PLUGINS[kernel](system, grid.box.space_axes))
