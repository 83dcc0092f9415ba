"""The errors of a case on a sequence of grids, or at a sequence of orders N."""

import dataclasses
import itertools
import os
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from ..backend.warning import warn
from ..clawpack.controller import Controller
from ..clawpack.setrun.build import build
from ..diagnostics.statistics import statistics
from ..errors import InputError
from ..io.dataset import to_xarray
from ..physics.harmonics import FAMILIES

Case = str | os.PathLike[str]  # a setrun.py, its folder, or an example
NO_OUTPUT = {"outdir": None, "fields": None, "history": False}
NEARLY_SECOND_ORDER = 1.75


def restricted(
    values: np.ndarray, cells: Sequence[int], closed: Collection[int] = ()
) -> np.ndarray:
    """Cell averages on another grid, from a spline through their running sum.

    The axes in `closed` end at walls, and the others are periodic.
    """
    for axis, count in enumerate(cells):
        own, mean = values.shape[axis], values.mean(axis, keepdims=True)
        if own % count == 0:
            values = np.stack(np.split(values, count, axis), axis).mean(axis + 1)
            continue
        total = np.insert(np.cumsum(values - mean, axis), 0, 0, axis) / own
        np.moveaxis(total, axis, 0)[-1] = 0
        degree, ends = (min(5, own), None) if axis in closed else (5, "periodic")
        edges = np.linspace(0, 1, own + 1)
        spline = make_interp_spline(edges, total, degree, bc_type=ends, axis=axis)
        values = mean + count * np.diff(spline(np.linspace(0, 1, count + 1)), axis=axis)
    return values


def extrapolated(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    """Richardson's estimate on the coarse grid, from a second-order result on one twice as fine."""
    return (4 * restricted(fine, coarse.shape) - coarse) / 3


@dataclasses.dataclass
class GridStudy:
    """The grids, and by the name of a norm and a field, the error on each.

    Attributes:
        sizes: The largest |ρ| and |w|, to judge the errors by.
        speeds: The mean settling speed on each grid, and then on the one twice as fine.
    """

    cells: list[tuple[int, ...]]
    errors: dict[str, list[float]]
    sizes: dict[str, float]
    speeds: list[float]

    def orders(self, name: str) -> list[float]:
        """Between each grid and the one before; NaN where an error is zero."""
        with np.errstate(all="ignore"):
            logs = np.log(self.errors[name])
            return (-np.diff(logs) / np.diff(np.log([cells[0] for cells in self.cells]))).tolist()

    def table(self) -> str:
        lines = [f"{'cells':>14}" + "".join(f"{name:>12}{'order':>7}" for name in self.errors)]
        for row, cells in enumerate(self.cells):
            line = f"{'x'.join(map(str, cells)):>14}"
            for name, errors in self.errors.items():
                line += f"{errors[row]:12.3e}"
                line += f"{self.orders(name)[row - 1]:7.2f}" if row else " " * 7
            lines.append(line.rstrip())
        return "\n".join(lines)

    def notes(self) -> str:
        sizes = " and ".join(f"|{name}| reaches {size:.3g}" for name, size in self.sizes.items())
        *listed, finest = (f"{speed:.5g}" for speed in self.speeds)
        return (
            f"Errors are absolute, at the final time, when {sizes}.\n"
            "'order' is the order of convergence, not N.\n"
            f"Mean settling speed on these grids: {', '.join(listed)}; twice as fine: {finest}."
        )


def study_grids(
    case: Case, grids: Sequence[Sequence[int]], overrides: dict[str, Any]
) -> GridStudy | None:
    """Compare each grid with an extrapolation from the finest and one twice as fine.

    Returns None on all ranks but the first.
    """
    if len(grids) < 2 or any(list(b) <= list(a) for a, b in itertools.pairwise(grids)):
        raise InputError(
            "cells must list two or more grids, coarsest first, as in cells=128,256,512; "
            "or list orders, as in order=1,2,4"
        )
    states, speeds = [], []
    # The largest comes first, so that a grid that cannot run fails before any work.
    for cells in reversed([*grids, [2 * n for n in grids[-1]]]):
        state = final_state(prepared(case, overrides | {"cells": cells}))
        if state is not None:
            states.append(_summed(state))
            speeds.append(float(statistics(state).settling_speed))
    if not states:
        return None
    *listed, finest = reversed(states)
    closed = [a for a, name in enumerate(finest.rho.dims) if f"{name}_walls" in finest.attrs]

    errors: dict[str, list[float]] = {}
    for name in ("rho", "w"):
        fields = [state[name].values for state in listed]
        reference = extrapolated(fields[-1], finest[name].values)
        found = [abs(field - restricted(reference, field.shape, closed)) for field in fields]
        errors[f"max {name}"] = [float(error.max()) for error in found]
        errors[f"mean {name}"] = [float(error.mean()) for error in found]
    sizes = {name: float(abs(finest[name]).max()) for name in ("rho", "w")}
    study = GridStudy([state.rho.shape for state in listed], errors, sizes, speeds[::-1])
    is_above_round_off = errors["mean rho"][-1] > 1e-12 * sizes["rho"]
    if is_above_round_off and study.orders("mean rho")[-1] < NEARLY_SECOND_ORDER:
        warn(
            "the density converges more slowly than the second order that the reference assumes, "
            "as it does at fronts and on coarse grids: the true errors are larger than these. "
            "Judge by the settling speed, or try finer grids or an earlier tfinal"
        )
    return study


def prepared(case: Case, overrides: dict[str, Any]) -> Controller:
    """A run that goes straight to its final time."""
    claw = build(case, overrides | NO_OUTPUT, may_restart=False)
    if claw.schedule.every or not claw.solver.dt_variable:
        raise InputError("convergence needs variable steps and a final time: output_style 1 or 2")
    claw.follow(dataclasses.replace(claw.schedule, times=(), spacing=None))
    return claw


def _summed(state: xr.Dataset) -> xr.Dataset:
    """w, and the density of all species together."""
    fields = state[["rho", "w"]]
    return fields.assign(rho=fields.rho.sum("species")) if "species" in state.dims else fields


def final_state(claw: Controller) -> xr.Dataset | None:
    """None on all ranks but the first."""
    claw.run()
    return to_xarray(claw.solution)


# By their headings: a part of the outcome, and its norm.
COLUMNS: dict[str, tuple[str, Callable[[np.ndarray], float]]] = {
    "max rho": ("rho", np.max),
    "mean rho": ("rho", np.mean),
    "max w": ("w", np.max),
    "mean w": ("w", np.mean),
    "speed": ("speed", np.max),
}


class Outcome(NamedTuple):
    """What is compared, at the final time."""

    rho: np.ndarray
    w: np.ndarray
    speed: float
    upright: float  # ⟨nz²⟩


@dataclasses.dataclass
class OrderStudy:
    """The outcomes by order. The highest order is the reference."""

    outcomes: dict[int, Outcome]

    @property
    def reference(self) -> int:
        return max(self.outcomes)

    @property
    def orders(self) -> list[int]:
        return sorted(self.outcomes)[:-1]

    @property
    def errors(self) -> dict[str, list[float]]:
        """For each order, the differences from the reference, relative to its size."""
        best, errors = self.outcomes[self.reference], {}
        for heading, (name, norm) in COLUMNS.items():
            wanted = getattr(best, name)
            size = norm(abs(wanted)) or 1.0
            found = (getattr(self.outcomes[order], name) for order in self.orders)
            errors[heading] = [float(norm(abs(values - wanted)) / size) for values in found]
        return errors

    def table(self) -> str:
        errors = self.errors
        headings = "".join(f"{name:>11}" for name in errors)
        lines = [f"{'order':>5}{headings}{'settling speed':>17}{'<nz nz>':>9}"]
        for row, order in enumerate([*self.orders, self.reference]):
            differences = f"{'reference':>11}"
            if order != self.reference:
                differences = "".join(f"{values[row]:11.2e}" for values in errors.values())
            outcome = self.outcomes[order]
            values = f"{outcome.speed:17.5g}{outcome.upright:9.4f}"
            lines.append(f"{order:5}{differences:{len(headings)}}{values}")
        lines.append(f"Errors are at the final time, relative to order {self.reference}.")
        return "\n".join(lines)


def study_orders(case: Case, orders: Sequence[int], overrides: dict[str, Any]) -> OrderStudy | None:
    """The reference is half as high again as the last order. None on all ranks but the first."""
    if len(orders) < 2 or any(b <= a for a, b in itertools.pairwise(orders)):
        raise InputError("order must list two or more orders, lowest first, as in order=1,2,4")
    for order in orders:  # so that an order that cannot run fails before any work
        orientation = (
            prepared(case, overrides | {"order": order}).simulation.problem.species[0].orientation
        )
    reference = min(orders[-1] + max(1, orders[-1] // 2), FAMILIES[orientation].highest_order)

    outcomes = {}
    for order in sorted({*orders, reference}, reverse=True):
        state = final_state(prepared(case, overrides | {"order": order}))
        if state is not None:
            found = statistics(state)
            speed, upright = float(found.settling_speed), float(found.nn.sel(i="z", j="z"))
            outcomes[order] = Outcome(_summed(state).rho.values, state.w.values, speed, upright)
    return OrderStudy(outcomes) if outcomes else None
