"""Which variables a frame holds."""

from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from ..mesh.box import Box
from ..spelling import setting
from .snapshot import Snapshot, second_moments
from .variables import VARIABLES

FIELDS = tuple(name for name, kind in VARIABLES.items() if kind.extent != "point")


def checked_fields(fields: Any, box: Box) -> tuple[str, ...] | None:
    """The names that `fields=` gives, in the order of the table of variables. None means all."""
    if fields is None:
        return None
    names = fields.split(",") if isinstance(fields, str) else fields
    is_collection = isinstance(names, list | tuple | set | frozenset | np.ndarray)
    if not (is_collection and len(names) and all(isinstance(name, str) for name in names)):
        example = setting("fields", ["rho", "w"])
        raise checks.refusal("fields", f"names of variables, as in {example}", fields)
    chosen = {checks.known_name("field", str(name).strip(), FIELDS) for name in names}
    for name in sorted(chosen & {"u", "v", "w"} - set(box.velocity_names)):
        raise InputError(
            f"fields names {name!r}, but the velocity in a {box.ndim}D box has only "
            f"{' and '.join(box.velocity_names)}"
        )
    if "deposit" in chosen and not box.has_floor:
        raise InputError("fields names 'deposit', but only a box with walls along z has one")
    return tuple(name for name in FIELDS if name in chosen)


def all_fields(snapshot: Snapshot) -> dict[str, np.ndarray]:
    """What a frame holds by default: all but nn, which is derived on reading."""
    rods = {"moments": snapshot.moments, "rho": snapshot.moments[0]}
    return rods | snapshot.derived | _deposit(snapshot)


def state_fields(snapshot: Snapshot) -> dict[str, np.ndarray]:
    """What `resume` and `start=` read."""
    rods = {"moments": snapshot.moments, "order": snapshot.orders}
    return rods | snapshot.cell_velocity | _deposit(snapshot)


def chosen_fields(snapshot: Snapshot, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """In single precision."""
    fields = state_fields(snapshot) | {"rho": snapshot.moments[0]}
    if "nn" in names:
        fields["nn"] = second_moments(snapshot.model, snapshot.moments)
    if "indicator" in names:
        fields["indicator"] = snapshot.derived["indicator"]
    return {n: fields[n] if n == "order" else fields[n].astype(np.float32) for n in names}


def _deposit(snapshot: Snapshot) -> dict[str, np.ndarray]:
    return {} if snapshot.deposit is None else {"deposit": snapshot.deposit}
