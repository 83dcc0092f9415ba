"""Tables 1 and 2: the largest density error of `shear` at t = 30."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...analysis.convergence import extrapolated, restricted
from .cases import final

Published = dict[int, dict[int, float]]  # by order, then by cells


def _published(cells: list[int], rows: dict[int, list[float]]) -> Published:
    return {order: dict(zip(cells, errors, strict=True)) for order, errors in rows.items()}


TABLE_1 = _published(
    [512, 1024, 2048],
    {
        1: [5.8162e-3, 1.7213e-3, 4.4172e-4],
        2: [2.1098e-3, 5.8559e-4, 1.4176e-4],
        3: [8.4068e-4, 2.3662e-4, 6.5280e-5],
        10: [1.0134e-3, 2.9458e-4, 7.5300e-5],
    },
)
TABLE_2 = _published(
    [256, 512, 1024, 2048],
    {
        3: [9.0513e-3, 8.4361e-3, 8.3212e-3, 8.2830e-3],
        6: [2.4774e-3, 6.9811e-4, 3.3731e-4, 3.3305e-4],
        10: [4.2754e-3, 1.2723e-3, 3.5854e-4, 8.5690e-5],
        15: [4.4779e-3, 1.3225e-3, 3.3623e-4, 8.8320e-5],
    },
)
SCHEMES: dict[str, dict[str, Any]] = {
    "MC, CFL 0.9": {"limiter": "mc"},
    "mp5, CFL 0.45": {"limiter": "mp5", "cfl": 0.45},
}
HEADINGS = ["N", "cells", "paper", "order", *(h for name in SCHEMES for h in (name, "order"))]


def rows(published: Published, reference_order: int | None, finest: int) -> Iterator[list[str]]:
    """Without `reference_order`, each N is its own reference. That uses `finest` cells."""
    for order, entries in published.items():
        pair = (
            final("shear", order=reference_order or order, cells=cells, limiter="mp5").rho.values
            for cells in (finest // 2, finest)
        )
        reference, before = extrapolated(*pair), None
        for cells in (n for n in entries if n <= finest // 2):
            errors = [entries[cells]]
            for scheme in SCHEMES.values():
                density = final("shear", order=order, cells=cells, **scheme).rho.values
                errors.append(abs(density - restricted(reference, [cells])).max())
            row = [str(order), str(cells)]
            for column, error in enumerate(errors):
                row += [f"{error:.2e}", f"{np.log2(before[column] / error):.2f}" if before else ""]
            before = errors
            yield row
