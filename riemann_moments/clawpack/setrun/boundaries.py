"""Translates clawdata's boundary conditions, and probdata's `walls`, into `setup`'s `walls`."""

from collections.abc import Mapping
from typing import Any

from ... import checks
from ...errors import InputError
from ...mesh.box import axis_names
from ...mesh.moving_wall import MovingWall
from .clawdata import Clawdata, spelled_out
from .workarounds.assignments import Untouched

CONDITIONS = {0: "user", 1: "extrap", 2: "periodic", 3: "wall"}
SIDES = ("bc_lower", "bc_upper")


def read_walls(clawdata: Clawdata, refinement: Any, is_column: bool) -> Any:
    """Clawpack's "wall" is no-slip, unless `refinement`, the `walls` of probdata, says else."""
    ends = [_conditions(clawdata, side) for side in SIDES]
    axes = axis_names(clawdata.ndim, is_column)
    closed, periodic = [], []
    for index, axis in enumerate(axes):
        pair = {conditions[index] for conditions in ends}
        if pair == {"wall"}:
            closed.append(axis)
        elif "wall" in pair and "refused" not in pair:
            clawdata.findings.refuse(
                f"clawdata closes {axis} at one end only; make bc_lower[{index}] and "
                f"bc_upper[{index}] both 'wall' or both 'periodic'. For a free surface, make both "
                f"'wall' and add walls = '{axis}:no-slip/free-slip' to probdata"
            )
            closed.append(axis)
        elif "periodic" in pair:
            periodic.append(axis)

    walls = dict.fromkeys(closed, "no-slip")
    if refinement is None:
        return walls or None
    if isinstance(refinement, str | MovingWall):
        unset = [axis for axis in axes if axis not in periodic]
        refinement = dict.fromkeys(closed or unset or periodic, refinement)
    if not isinstance(refinement, Mapping):
        raise checks.refusal("walls", "'no-slip', 'free-slip' or a dict by axis", refinement)
    opened = [axis for axis in refinement if refinement[axis] in (None, "periodic")]
    if both := [axis for axis in closed if axis in opened]:
        raise InputError(f"clawdata has walls along {' and '.join(both)}, and probdata has none")
    if both := [axis for axis in periodic if axis in refinement and axis not in opened]:
        raise InputError(
            f"probdata puts walls along {' and '.join(both)}, which clawdata makes periodic; "
            "set those entries of bc_lower and bc_upper to 'wall'"
        )
    return walls | dict(refinement)


def _conditions(clawdata: Clawdata, side: str) -> list[str]:
    """For each axis: "wall", "periodic", "unset", or "refused" if a refusal was noted."""
    if not clawdata.given(side):
        return ["unset"] * clawdata.ndim
    conditions = ["refused"] * clawdata.ndim
    with clawdata.findings.gathering():
        for index, entry in enumerate(clawdata.each_axis(side)):
            conditions[index] = "unset" if isinstance(entry, Untouched) else _word(entry)
        if "refused" in conditions:
            allowed = "'periodic' (2) or 'wall' (3) on each axis"
            raise checks.refusal(f"clawdata.{side}", allowed, clawdata[side])
    if "user" in conditions:
        clawdata.cannot_honour(
            side, "an end that is 'user' (0) is periodic, unless walls closes it"
        )
    return ["unset" if word == "user" else word for word in conditions]


def _word(entry: Any) -> str:
    try:
        word = spelled_out("a boundary condition", entry, CONDITIONS)
    except InputError:
        return "refused"
    return "refused" if word == "extrap" else word
