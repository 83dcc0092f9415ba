"""The lid-driven square, against published values."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.interpolate import CubicSpline, RectBivariateSpline

import riemann_moments as rm

from .timing import Row

STREAM_FUNCTION = -0.100076  # its extreme at Re = 0
# Botella and Peyret (1998), on the centre lines at Re = 1000.
EXTREMES = {"least u": -0.38857, "least w": -0.52708, "greatest w": 0.37694}


def face_velocity(Re: float, cells: int, tfinal: float) -> np.ndarray:
    claw = rm.setup(
        rm.Model(0, 0, Re=Re, delta=0, settling=0, anisotropy=0, shape_factor=0),
        rm.box(x=(0, 1, cells), z=(0, 1, cells)),
        density=1,
        walls={"x": "no-slip", "z": ("no-slip", rm.MovingWall(u=1))},
        tfinal=tfinal,
        threads=1,
    )
    claw.run()
    return claw.solution.aux[:2]


def _row(case: str, found: list[float], published: float, grids: Iterable[int]) -> Row:
    errors = abs(np.subtract(found, published))
    values = ", ".join(f"{value:.6f} on {n}²" for value, n in zip(found, grids, strict=True))
    orders = ", ".join(f"{order:.2f}" for order in -np.diff(np.log2(errors)))
    return Row(
        case, f"{values}; orders {orders}", f"{published} ± 2%", errors[-1] < 0.02 * abs(published)
    )


def cavity(grids: tuple[int, ...] = (32, 64, 128)) -> Iterator[Row]:
    """Each grid has twice the cells of the last. At Re = 1000 the flow is steady by t = 80."""
    streams, extremes = [], []
    for cells in grids:
        faces, centres = np.arange(cells + 1) / cells, (np.arange(cells) + 0.5) / cells
        fine = np.linspace(0.05, 0.95, 9001)
        stream = np.cumsum(face_velocity(0, cells, 0)[0], axis=1) / cells
        streams.append(RectBivariateSpline(faces[:-1], faces[1:], stream)(0.5, fine).min())
        u, w = face_velocity(1000, cells, 80)
        u, w = (CubicSpline(centres, line)(fine) for line in (u[cells // 2], w[:, cells // 2]))
        extremes.append([u.min(), w.min(), w.max()])
    yield _row("Lid-driven square, Re = 0: stream function", streams, STREAM_FUNCTION, grids)
    for (name, published), found in zip(EXTREMES.items(), zip(*extremes, strict=True), strict=True):
        yield _row(f"Lid-driven square, Re = 1000: {name}", list(found), published, grids)
