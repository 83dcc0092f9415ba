"""PyClaw's attributes that a coupled run cannot honour. Setting one is never passed over.

Those that would change PyClaw's answer are refused. Those that PyClaw's own run would not read
either get a warning.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..backend.warning import warn
from ..errors import InputError

OWN_SOLVER = "use attach for a solver of your own"
NEW_GRID = "give setup another box, with start= to go on from this state"
SET_WALLS = "give walls to setup, or use attach for other boundaries"
READ_FRAMES = "frames keep their names and contents; use keep_copy, open_run or fields="

REFUSED: dict[str, dict[str, str]] = {
    "controller": {
        "solver": f"change the settings of claw.solver instead, or {OWN_SOLVER}",
        **dict.fromkeys(["compute_p", "output_file_prefix", "output_options"], READ_FRAMES),
    },
    "solver": {
        **dict.fromkeys(["fwave", "rp", "fmod", "num_eqn", "num_waves", "num_dim"], OWN_SOLVER),
        **dict.fromkeys(["step", "step_hyperbolic"], OWN_SOLVER),
        **dict.fromkeys(
            ["get_dt", "get_dt_new", "accept_reject_step"], "set cfl_desired, dt_max or dt_variable"
        ),
        **dict.fromkeys(["bc_lower", "bc_upper", "aux_bc_lower", "aux_bc_upper"], SET_WALLS),
        "kernel_language": "give kernel= to setup",
    },
    "state": dict.fromkeys(["index_capa", "capa"], f"there is no capacity function; {OWN_SOLVER}"),
    "grid": {
        **dict.fromkeys(["lower", "upper", "num_cells", "delta"], NEW_GRID),
        "mapc2p": "mapped grids are not supported",
    },
}
WITHOUT_EFFECT: dict[str, tuple[str, ...]] = {
    "controller": (
        "xdir", "rundir", "xclawcmd", "xclawout", "xclawerr", "runmake", "savecode",
        "start_frame", "file_prefix_p", "viewable_attributes",
    ),
    "solver": (
        "user_bc_lower", "user_bc_upper", "user_aux_bc_lower", "user_aux_bc_upper",
        "num_ghost", "reflect_index", "qbc", "auxbc", "aux1", "aux2", "aux3", "work",
        "accept_step", "dt_old", "claw_package",
    ),
    "patch": ("level", "patch_index"),
}  # fmt: skip
# PyClaw's controller and solution read these from the state, but do not pass on what is assigned.
FORWARDED = ("t", "q", "aux", "problem_data", "F", "p", "mF", "mp", "capa")
DERIVED = (
    "num_eqn",
    "num_aux",
    "num_dim",
    "num_cells",
    "lower",
    "upper",
    "delta",
    "grid",
    "gauges",
)


class Guard:
    """Remembers the unsupported attributes of one PyClaw object, and notices changes."""

    def __init__(self, label: str, owner: object) -> None:
        self._label, self._advice = label, REFUSED.get(label, {})
        names = [*self._advice, *WITHOUT_EFFECT.get(label, ())]
        self._values = {name: _remembered(getattr(owner, name, None)) for name in names}

    def check(self, owner: object) -> None:
        """Refuses all changes at once."""
        refusals = []
        for name, known in self._values.items():
            value = getattr(owner, name, None)
            if _is_same(value, known):
                continue
            if name in self._advice:
                refusals.append(f"{self._label}.{name} cannot be changed; {self._advice[name]}")
            else:
                self._values[name] = _remembered(value)
                warn(f"{self._label}.{name} has no effect on this run")
        if refusals:
            raise InputError("\n".join(refusals))


def _remembered(value: Any) -> Any:
    return value.copy() if isinstance(value, list | dict) else value


def _is_same(value: Any, known: Any) -> bool:
    if value is known:
        return True
    if isinstance(known, list) and isinstance(value, list | tuple | np.ndarray):
        return list(value) == known
    if known is None or known == {}:
        return value is None or (isinstance(value, str | dict) and not value)
    return not isinstance(value, np.ndarray) and bool(value == known)


def forward_to_state(label: str, owner: object, state: object) -> None:
    """Make `solution.q = …` and the like reach the state."""
    assigned = vars(owner)
    for name in FORWARDED:
        if name in assigned:
            setattr(state, name, assigned.pop(name))
    for name in DERIVED:
        if name in assigned and not _is_same(assigned.pop(name), getattr(state, name)):
            advice = "use grid.add_gauges" if name == "gauges" else NEW_GRID
            raise InputError(f"{label}.{name} cannot be changed; {advice}")


def check_problem_data(
    data: dict[str, Any], ours: Mapping[str, Any], reserved: Iterable[str]
) -> None:
    """The entries that describe the run must stay true. Missing ones are put back."""
    if not isinstance(data, dict):
        raise InputError(f"state.problem_data must stay a dict, got {type(data).__name__}")
    changed = [key for key, value in ours.items() if not _is_same(data.get(key, value), value)]
    changed += [key for key in reserved if key in data and key not in ours]
    if changed:
        entries = " and ".join(f"problem_data[{key!r}]" for key in changed)
        raise InputError(
            f"{entries} cannot be changed, since that would only relabel the run; give the new "
            "value to Model or setup, with start=rm.to_xarray(claw.solution) to go on from here"
        )
    data.update(ours)
