"""Picks the transport step for a kernel."""

import numpy as np

from ..errors import InputError
from ..mesh.grid import Grid
from ..mesh.walls import Wall
from ..physics.system import MomentSystem
from ..spelling import setting
from .floor import Floor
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
    kernel: str,
    system: MomentSystem,
    grid: Grid,
    scheme: Scheme,
    varies: bool,
    floor: tuple[Wall, np.ndarray] | None,
) -> Transport:
    """`floor` is the wall that the rods settle on, with its deposit."""
    check_kernel(kernel, scheme.limiter, varies)
    waves = WaveSystem(
        system.order, system.basis.level, lambda order, axis: system.at_order(order).waves(axis)
    )
    transport: Transport
    if kernel == "fused":
        transport = FusedTransport(grid, waves, scheme)
    elif varies or scheme.limiter == "mp5":
        transport = NumpyTransport(grid, waves, scheme)
    else:
        transport = PyclawTransport(grid, waves, scheme, PLUGINS[kernel](system, grid.ndim))
    if floor:
        transport.floor = Floor(grid, system, scheme, *floor)
    return transport
