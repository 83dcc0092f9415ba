"""The errors of `mp5` in the falling frame over those at rest, on smooth random cases."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import riemann_moments as rm

from .timing import Row

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import helpers

CASES, CELLS, MODES = 40, (80, 60), (48, 32)
NAMES = ("steps", "error of ρ", "error of w", "error of ⟨nz²⟩", "error of ⟨nx nz⟩")


def _ratios(random: np.random.Generator) -> np.ndarray:
    Re, delta = 10 ** random.uniform(-1.5, 1.5), 10 ** random.uniform(-1, 0)
    model = rm.Model(3, Dr=random.choice([0, 0.02, 0.1, 0.5]), Re=Re, delta=delta)
    t, waves, along_z = random.uniform(1.5, 10), random.choice([1, 2]), random.choice([0, 0.5, 1])

    def density(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        across, down = (2 * np.pi * p / n for p, n in zip((x, z), helpers.LENGTHS[2], strict=True))
        pattern = np.sin(waves * across + 0.3) * (1 - along_z + along_z * np.cos(down))
        return 0.4 + 0.25 * pattern + 0.05 * np.cos(across)

    return helpers.falling_over_resting(model, t, CELLS, MODES, density=density)


def falling_frame() -> Iterator[Row]:
    random = np.random.default_rng(0)
    ratios = np.array([_ratios(random) for _ in range(CASES)])
    for name, found in zip(NAMES, ratios.T, strict=True):
        summary = f"{np.median(found):.2f}, at most {found.max():.2f}"
        yield Row(f"Falling over resting frame, {CASES} cases: {name}", summary)
