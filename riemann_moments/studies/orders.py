"""How far a case's results are from those of a higher order N."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..diagnostics.datasets import statistics
from ..errors import InputError
from ..model.harmonics import FAMILIES
from .runs import Case, final_state, prepared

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
        orientation = prepared(case, overrides | {"order": order}).view.model.orientation
    reference = min(orders[-1] + max(1, orders[-1] // 2), FAMILIES[orientation].highest_order)

    outcomes = {}
    for order in sorted({*orders, reference}, reverse=True):
        state = final_state(prepared(case, overrides | {"order": order}))
        if state is not None:
            found = statistics(state)
            speed, upright = float(found.settling_speed), float(found.nn.sel(i="z", j="z"))
            outcomes[order] = Outcome(state.rho.values, state.w.values, speed, upright)
    return OrderStudy(outcomes) if outcomes else None
