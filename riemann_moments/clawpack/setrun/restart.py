"""Honours clawdata.restart: the file's run goes on from the latest state in its folder."""

import dataclasses
from pathlib import Path

from ... import spelling
from ...errors import InputError
from ...io.folder import Folder
from ...io.netcdf import Header
from ...mesh import moving_wall
from ...mesh.box import Box
from ...physics.mixture import AnyModel, any_physics_of
from ..controller import Controller
from ..resume import restored_controller
from .case import Case


def check_restart(case: Case, folder: Folder, overwrite: bool) -> None:
    if overwrite:
        case.findings.refuse(
            f"clawdata.restart goes on from the frames that {spelling.setting('overwrite', True)} "
            "would remove; drop one of the two"
        )
    try:
        latest = folder.states()[-1]
    except InputError as error:
        raise InputError(f"clawdata.restart is True, but {error}") from None
    named = case.clawdata["restart_file"]
    as_clawpack_frame = latest.stem.replace("frame", "fort.q")
    if named and Path(str(named)).name not in (latest.name, as_clawpack_frame):
        raise InputError(
            f"clawdata.restart_file must be empty or {latest.name!r}, the latest state, got "
            f"{named!r}; to go back further, move the later frames away"
        )


def restarted(claw: Controller, case: Case, folder: Folder) -> Controller:
    """`claw`, holding the stored state, which must be one of the same problem."""
    assert case.model and case.box
    wanted = _problem(case.model, case.box) | dataclasses.asdict(claw.options)
    del wanted["kernel"]  # all kernels give the same result

    def same_problem(header: Header) -> Controller:
        stored = _problem(header.model, header.box) | header.record["options"]
        differences = [
            f"{name} is {stored[name]} there and {value} now"
            for name, value in wanted.items()
            if value != stored.get(name, value)
        ]
        if differences:
            raise InputError(
                f"clawdata.restart needs the problem of {header.path}, but {'; '.join(differences)}"
            )
        return claw

    return restored_controller(folder, same_problem)


def _problem(model: AnyModel, box: Box) -> dict[str, object]:
    walls = ",".join(f"{axis}:{'/'.join(ends)}" for axis, ends in box.wall_names.items())
    container = {"walls": walls or None, "tilt": box.tilt, "floor": box.floor}
    container["the walls' motion"] = moving_wall.as_text(box.motions)
    return any_physics_of(model) | {"the grid": box.axes, "column": box.is_column} | container
