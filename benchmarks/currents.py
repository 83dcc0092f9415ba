"""Twelve lock releases from a laboratory, against runs to which nothing was fitted.

The measurements are those of Gadal et al., under CC BY 4.0; their full credit is beside the table.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import riemann_moments as rm
from riemann_moments.clawpack.setrun.examples import examples

from .timing import Row

TIMES = ["t1", "t2", "t3", "t4"]  # at which the front was 1 to 4 heights beyond the gate
SAND_SPREAD = 19e-6  # m, the standard deviation of its diameters
VARIANTS: dict[str, dict[str, Any]] = {
    "2D, 32 cells high": {"cells": 32},
    "2D, 64 cells high": {"cells": 64},
    "2D, 32, spread of sizes": {"cells": 32, "spread": SAND_SPREAD},
    "3D, 32 cells high": {"cells": 32, "is_3d": True},
}
PICTURE = Path(__file__).parent.parent / "docs/currents.png"


def measured() -> pd.DataFrame:
    return pd.read_csv(examples()["current"] / "lock_releases.csv", index_col="run")


def grains(diameter: float, spread: float) -> rm.Sphere | rm.Sizes:
    """With a `spread`, the volume is distributed normally about the diameter."""
    if not spread:
        return rm.Sphere(diameter)
    off = np.linspace(-3, 3, 61)
    return rm.Sizes(rm.Sphere, diameter=diameter + spread * off, volume=np.exp(-(off**2) / 2))


def front(row: Any, cells: int, spread: float = 0, is_3d: bool = False) -> xr.DataArray:
    """Against time: the farthest place that has held 0.005 of the first volume fraction."""
    liquid = row[["volume_fraction", "particle_density", "fluid_density"]]
    model = rm.Suspension(grains(row.diameter, spread), viscosity=1e-3, **liquid).model(order=0)
    extents = {"x": (-row.lock_length, row.length_beyond_gate), "z": (0, row.height)}
    extents |= {"y": (0, row.width)} if is_3d else {}
    box = rm.box(
        **{n: (a, b, round(cells * (b - a) / row.height)) for n, (a, b) in extents.items()}
    )
    walls = dict.fromkeys(extents, "no-slip") | {"z": ("no-slip", row.lid)}
    x = box.grid.p_centers[0]
    locked = row.volume_fraction * np.clip(0.5 - x / box.grid.delta[0], 0, 1)

    def farthest(solution: Any) -> float:
        return x[solution.q.sum(axis=0) > 0.005 * row.volume_fraction].max(initial=0)

    claw = rm.setup(
        model, box, density=locked, walls=walls, tilt=row.slope, tfinal=row[TIMES].max(),
        history={"front": farthest}, threads=1,
    )  # fmt: skip
    claw.run()
    assert claw.history is not None
    return claw.history.front.copy(data=np.maximum.accumulate(claw.history.front.values))


def currents() -> Iterator[Row]:
    """Our front over the measured one at t1 to t4. It also draws docs/currents.png."""
    figure = Figure((11, 8), layout="constrained")
    panels = figure.subplots(3, 4, sharey=True).flat
    for axes, (run, row) in zip(panels, measured().iterrows(), strict=True):
        times = row[TIMES].dropna().to_numpy(float)
        heights = np.arange(1, len(times) + 1)
        axes.plot(times, heights, "ko", label="measured", zorder=3)
        for colour, (name, variant) in enumerate(VARIANTS.items()):
            if "spread" in variant and "sand" not in row.material:
                continue  # the spread of the others is not known
            ours = front(row, **variant) / row.height
            axes.plot(ours.time, ours, color=f"C{colour}", label=name)
            ratios = np.interp(times, ours.time, ours) / heights
            case = f"Run {run}, {row.material}, {row.slope:g}°, {name}: front over the measured"
            yield Row(case, ", ".join(f"{ratio:.2f}" for ratio in ratios))
        title = f"{row.material}, {row.slope:g}°, φ = {100 * row.volume_fraction:.2f}%"
        axes.set_title(title, fontsize="medium")
        axes.set(xlim=(0, None), ylim=(0, 5))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.supylabel("the front, in heights beyond the gate")
    figure.supxlabel(
        "t (s). Measured by Gadal et al., github.com/cgadal-papers/palagram_monograph, CC BY 4.0"
    )
    figure.savefig(PICTURE, dpi=80)
