"""Translates clawdata's output styles into a schedule of frames."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from ...run.schedule import Schedule
from .clawdata import Clawdata, check_agreement
from .settings import Unreadable

# The settings that belong to each of Clawpack's output styles.
STYLES = {
    1: ("tfinal", "num_output_times"),
    2: ("output_times",),
    3: ("output_step_interval", "total_steps"),
}
SPACING = ("num_output_times", "output_times")
TIMING = ("tfinal", *SPACING)
DEFAULT_FRAMES = 10


def read_schedule(
    clawdata: Clawdata,
    probdata: Mapping[str, Any],
    overrides: Mapping[str, Any],
    stored_time: float | None = None,
) -> Schedule:
    """The frames of a run that begins at clawdata.t0, or else at the time of a stored state."""
    start = checks.number("clawdata.t0", clawdata["t0"]) if stored_time is None else stored_time
    style = checks.whole("clawdata.output_style", clawdata["output_style"], 1, 3)
    in_file = _timing_in_file(clawdata, probdata, style)
    tfinal = overrides.get("tfinal", in_file.get("tfinal"))
    spacing = {name: overrides[name] for name in SPACING if name in overrides}
    if not spacing:
        spacing = {name: in_file[name] for name in SPACING if name in in_file}
    if len(spacing) > 1:
        raise InputError("give num_output_times or output_times, not both")

    if "output_times" in spacing:
        if "output_times" in overrides:
            tfinal = overrides.get("tfinal")
        times = spacing["output_times"]
        if stored_time is not None:
            times = _from_then_on(times, stored_time, tfinal)
        schedule = Schedule.listed(start, None, times)
        writes_start = style == 1 or start in np.ravel(times)
        schedule = dataclasses.replace(schedule, initial=writes_start)
    elif spacing or style == 1:
        if tfinal is None and "output_times" in in_file:
            tfinal = checks.real_array("output_times", in_file["output_times"]).max()
        schedule = Schedule.equal(start, tfinal, spacing.get("num_output_times", DEFAULT_FRAMES))
    else:
        missing = [f"clawdata.{name}" for name in STYLES[style] if name not in in_file]
        if missing:
            raise InputError(f"output_style = {style} needs {' and '.join(missing)}")
        every, total = in_file["output_step_interval"], in_file["total_steps"]
        schedule = Schedule.by_steps(start, 0, every, total)
    if tfinal is not None and tfinal != schedule.tfinal:
        schedule = schedule.until(tfinal, start)
    return dataclasses.replace(schedule, initial=schedule.initial and clawdata.flag("output_t0"))


def refuse_each_time(
    clawdata: Clawdata, probdata: Mapping[str, Any], overrides: Mapping[str, Any]
) -> None:
    """`read_schedule` stops at its first bad setting, so check each one alone."""
    gathering = clawdata.findings.gathering
    with gathering():
        checks.number("clawdata.t0", clawdata["t0"])
    with gathering():
        clawdata.flag("output_t0")
    with gathering():
        style = checks.whole("clawdata.output_style", clawdata["output_style"], 1, 3)
        timing = _timing_in_file(clawdata, probdata, style) | dict(overrides)
        count = timing.get("num_output_times", DEFAULT_FRAMES)
        if "output_times" not in overrides and not isinstance(count, Unreadable):
            Schedule.equal(0, 1, count)


def _timing_in_file(clawdata: Clawdata, probdata: Mapping[str, Any], style: int) -> dict[str, Any]:
    timing = {name: clawdata[name] for name in STYLES[style] if clawdata.given(name)}
    for own_style, names in STYLES.items():
        if own_style == style:
            continue
        for name in filter(clawdata.given, names):
            if style == 1:  # the default, so the file may have forgotten to choose
                clawdata.findings.refuse(
                    f"clawdata.{name} is set, but clawdata.output_style is 1; "
                    f"set it to {own_style}, or remove {name}"
                )
            else:
                clawdata.findings.warn(f"clawdata.{name} has no effect with output_style = {style}")
    for name in TIMING:
        if name in probdata:
            with clawdata.findings.gathering():
                check_agreement(name, timing.get(name, probdata[name]), probdata[name])
            timing[name] = probdata[name]
    return timing


def _from_then_on(output_times: Any, t: float, tfinal: Any) -> Any:
    """The listed times that a run from t can still reach."""
    times = checks.real_array("output_times", output_times).ravel()
    if times.max() >= t:
        return times[times >= t]
    if tfinal is None:
        raise InputError(f"all output_times lie before {t:g}, the time of the stored state")
    return [tfinal]
