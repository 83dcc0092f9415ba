"""Tanks with encounters: against a simulation that follows every rod, and on finer grids."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .timing import Row

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from every_rod import (
    FITTED,
    MIXED_FITTED,
    MIXED_NOT_FITTED,
    NOT_FITTED,
    TILTED,
    TILTED_SMOOTH,
    Tank,
)

Limits = tuple[float, float, float]  # of the speed, ⟨nz²⟩ and the share that has landed
LIMITS, MIXED_LIMITS, TILTED_LIMITS = (0.03, 0.03, 0.015), (0.05, 0.05, 0.03), (0.06, 0.05, 0.03)
SMALL_TANK = Tank(0.005, 10, (16, 16, 64), cell=1e-3)
VARIANTS: dict[str, dict[str, Any]] = {
    "N = 2": {"order": 2},
    "no encounters": {"encounters": False},
}


def _mean(tank: Tank, seeds: range, **keywords: Any) -> np.ndarray:
    return np.mean([tank.by_moments(seed, **keywords) for seed in seeds], axis=0)


def _listed(outcome: np.ndarray) -> str:
    return ", ".join(f"{value:.3f}" for value in outcome)


def _compared(tank: Tank, label: str, limits: Limits, **keywords: Any) -> Iterator[Row]:
    """A row for each kind of particle."""
    by_kind = (
        np.reshape(outcome, (3, -1)).T
        for outcome in (tank.stored().mean(axis=0), _mean(tank, tank.seeds, **keywords))
    )
    target = f"{limits[0]:.0%}, {limits[1]}, {limits[2]}"
    for kind, model, right, found in zip(tank.kinds, tank.models(), *by_kind, strict=True):
        errors = found - right
        errors[0] /= right[0] if model.settling else 1  # else against the fibres' speed
        ours = f"{errors[0]:+.1%}, {errors[1]:+.3f}, {errors[2]:+.3f}"
        name = f"{label}: {tank}" + (f", {kind}" if tank.other else "")
        is_met = bool((abs(errors) <= limits).all())
        yield Row(name, f"every rod {_listed(right)}; ours {ours}", target, is_met)


def every_rod() -> Iterator[Row]:
    """Delete tests/data/every_rod.json to follow the rods anew, which takes over an hour."""
    for label, tanks in (("Not fitted", NOT_FITTED), ("Fitted", FITTED)):
        for tank in tanks:
            yield from _compared(tank, label, LIMITS)


def mixed_tanks() -> Iterator[Row]:
    """Speeds are in units of a lone vertical one of the first fibres."""
    for label, tanks in (("Not fitted", MIXED_NOT_FITTED), ("Fitted", MIXED_FITTED)):
        for tank in tanks:
            yield from _compared(tank, label, MIXED_LIMITS)


def tilted_tanks() -> Iterator[Row]:
    """Rods in light pieces feel neither their neighbours' wakes nor their own images in a wall."""
    for tank in TILTED:
        yield from _compared(tank, "Not fitted", TILTED_LIMITS)
    for tank in TILTED_SMOOTH:
        yield from _compared(tank, "No encounters, N = 2", TILTED_LIMITS, order=2, encounters=False)


def tank_grids() -> Iterator[Row]:
    """The speed, ⟨nz²⟩ and the share that has landed, over three seeds."""
    speeds, seeds = [], range(3)
    for n in (16, 24, 32, 48):
        found = _mean(SMALL_TANK, seeds, cells=(n, n, 4 * n))
        speeds.append(found[0])
        yield Row(f"{n} cells across, 3D", _listed(found))
        yield Row(f"{n} cells across, 2D", _listed(_mean(SMALL_TANK, seeds, cells=(n, 4 * n))))
        for name, change in VARIANTS.items() if n < 48 else ():
            found = _mean(SMALL_TANK, seeds, cells=(n, n, 4 * n), **change)
            yield Row(f"{n} cells across, 3D, {name}", _listed(found))
    step = abs(speeds[-1] / speeds[-2] - 1)
    yield Row("The speed on 48 cells against that on 32", f"{step:.2%}", "< 1%", step < 0.01)
