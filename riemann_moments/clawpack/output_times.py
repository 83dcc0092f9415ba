"""PyClaw's attributes for the times of frames, as a schedule and back."""

from typing import Any

import numpy as np

from .. import checks
from ..backend.quiet_pyclaw import pyclaw
from ..backend.warning import warn
from ..run.schedule import Schedule

NOT_READ = {  # by each of PyClaw's output styles
    1: {"out_times", "nstepout"},
    2: {"num_output_times", "nstepout"},
    3: {"out_times", "tfinal"},
}


def attributes_for(schedule: Schedule) -> dict[str, Any]:
    style = 3 if schedule.every else 2 if schedule.times else 1
    return {
        "tfinal": schedule.tfinal,
        "output_style": style,
        "num_output_times": schedule.count,
        "nstepout": schedule.every or 1,
        "out_times": list(schedule.times),
    }


def schedule_from(claw: pyclaw.Controller, old: Schedule, t: float, steps: int) -> Schedule:
    """The schedule that a controller's attributes ask for, which were set from `old`."""
    before = attributes_for(old)
    now = {name: getattr(claw, name) for name in before}
    now["out_times"] = np.ravel(checks.real_array("out_times", claw.out_times)).tolist()
    changed = {name for name in before if now[name] != before[name]}
    if not changed and (steps > 0 or t == old.start):
        return old
    if steps > 0 and changed == {"tfinal"}:
        return old.until(claw.tfinal, t)
    style = checks.whole("output_style", claw.output_style, 1, 3)
    for name in sorted(changed & NOT_READ[style]):
        warn(f"controller.{name} has no effect with output_style = {style}")
    if style == 1:
        return Schedule.equal(t, claw.tfinal, claw.num_output_times)
    if style == 2:
        return Schedule.listed(t, claw.tfinal if "tfinal" in changed else None, claw.out_times)
    return Schedule.by_steps(t, steps, claw.nstepout, claw.nstepout * claw.num_output_times)
