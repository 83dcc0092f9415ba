"""The transport step on PyClaw's own Fortran, with our Riemann solvers."""

import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..mesh.grid import GHOST, Grid
from ..mesh.moments import Moments
from .plugin import Plugin
from .scheme import LIMITERS, Scheme
from .wave_propagation import Transport, WaveSystem


class PyclawTransport(Transport):
    """Hands padded copies of the fields to step1, step2 or the sweeps of classic PyClaw."""

    def __init__(self, grid: Grid, system: WaveSystem, scheme: Scheme, plugin: Plugin) -> None:
        super().__init__(grid, system, scheme)
        self._plugin: Any = plugin
        self._classic = importlib.import_module(f"clawpack.pyclaw.classic.classic{grid.ndim}")

    def step(
        self,
        moments: Moments,
        velocity: np.ndarray,
        dt: float,
        axis: int | None,
        swept: Sequence[int],
    ) -> None:
        grid, rp, m = self.grid, self._plugin, len(moments.q)
        q = np.array(moments.q, order="F")
        aux = np.asfortranarray([*velocity, self.capacity(velocity, dt, swept)])
        transverse = self.scheme.transverse if axis is None else -1
        capacity_row = len(aux) if swept else 0
        method = np.array([1, self.scheme.order, transverse, 0, 0, capacity_row, len(aux)])
        limiters = [LIMITERS.index(self.scheme.limiter)] * m
        common = (aux, *grid.delta, dt, method, limiters)
        if grid.ndim == 1:
            q, _ = self._classic.step1(GHOST, *grid.shape, q, *common, False, rp.rp1._cpointer)
        else:
            row = max(grid.padded)
            slices = [np.zeros((len(aux), row, 3)[: grid.ndim], order="F") for _ in range(3)]
            work = np.zeros(row * m * (m + 32))
            start = (max(grid.shape), GHOST, *grid.shape, q, q.copy("F"), *common, *slices, work)
            solvers = (rp.rpn2, rp.rpt2) if grid.ndim == 2 else (rp.rpn3, rp.rpt3, rp.rptt3)
            end = (False, *(solver._cpointer for solver in solvers))
            if axis is None:
                q, _ = self._classic.step2(*start, *end)
            else:
                q, _ = getattr(self._classic, f"step{grid.ndim}ds")(*start, axis + 1, *end)
        rp.check()
        grid.interior(moments.spare)[...] = grid.interior(q)
