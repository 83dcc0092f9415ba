"""Tanks with encounters: against a simulation that follows every rod, and on finer grids."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .timing import Row

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from every_rod import FITTED, NOT_FITTED, SEEDS, Tank

LIMITS = np.array([0.03, 0.03, 0.015])  # of the speed, ⟨nz²⟩ and the share that has landed
SMALL_TANK = Tank(0.005, 10, (16, 16, 64), cell=1e-3)
VARIANTS: dict[str, dict[str, Any]] = {
    "N = 2": {"order": 2},
    "no encounters": {"encounters": False},
}


def _mean(tank: Tank, seeds: range = SEEDS, **keywords: Any) -> np.ndarray:
    return np.mean([tank.by_moments(seed, **keywords) for seed in seeds], axis=0)


def _listed(outcome: np.ndarray) -> str:
    return ", ".join(f"{value:.3f}" for value in outcome)


def _compared(tank: Tank, kind: str) -> Row:
    right, found = tank.stored().mean(axis=0), _mean(tank)
    errors = np.array([found[0] / right[0] - 1, *(found - right)[1:]])
    text = f"every rod {_listed(right)}; ours {errors[0]:+.1%}, {errors[1]:+.3f}, {errors[2]:+.3f}"
    return Row(f"{kind}: {tank}", text, "3%, 0.03, 0.015", bool((abs(errors) <= LIMITS).all()))


def every_rod() -> Iterator[Row]:
    """Delete tests/data/every_rod.json to follow the rods anew, which takes most of an hour."""
    yield from (_compared(tank, "Not fitted") for tank in NOT_FITTED)
    yield from (_compared(tank, "Fitted") for tank in FITTED)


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
