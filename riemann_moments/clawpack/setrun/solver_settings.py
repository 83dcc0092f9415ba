"""Translates what clawdata says about the system, the scheme and the format of frames.

A value that we cannot honour is refused. If it is Clawpack's default, which files copy from a
template without meaning it, we warn and go on.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from ..solver import limiter_name
from .clawdata import Clawdata, check_agreement, spelled_out

# Settings that can have Clawpack's default only, with the reason.
FIXED = {
    "capa_index": "there is no capacity function",
    "use_fwaves": "the Riemann solvers return waves",
    "verbosity_regrid": "the grid is never refined",
    "checkpt_style": "every frame is a checkpoint",
    "checkpt_interval": "every frame is a checkpoint",
    "checkpt_time_interval": "every frame is a checkpoint",
    "checkpt_times": "every frame is a checkpoint",
}
LIMITERS = {0: "none", 1: "minmod", 2: "superbee", 3: "vanleer", 4: "mc"}
FORMATS = {1: "ascii", 2: "binary32", 3: "binary"}
GHOST_CELLS = 3
DEFAULT_CFL = 0.9


def check_description(clawdata: Clawdata, moments: Collection[int], species: int) -> None:
    """Settings that only describe the system must describe ours.

    `moments` holds the sizes that the system may have, ours first. It is empty if they are unknown.
    """
    for name, reason in FIXED.items():
        if not clawdata.is_default(name):
            clawdata.findings.refuse(
                f"clawdata.{name} = {clawdata[name]!r} is not supported: {reason}"
            )
    sizes = {"num_aux": [clawdata.ndim + species], "num_ghost": [GHOST_CELLS]}
    if moments:
        sizes |= {"num_eqn": list(moments), "num_waves": list(moments)}
    for name, allowed in sizes.items():
        if not clawdata.given(name) or clawdata[name] in allowed:
            continue
        if clawdata.is_default(name):
            clawdata.cannot_honour(name, f"it is {allowed[0]} here")
        else:
            error = checks.refusal(f"clawdata.{name}", f"{allowed[0]}, or not set", clawdata[name])
            clawdata.findings.refuse(str(error))
    _check_components(clawdata)


def _check_components(clawdata: Clawdata) -> None:
    wants_aux = True
    for name in filter(clawdata.given, ("output_q_components", "output_aux_components")):
        value = clawdata[name]
        word = value.strip().lower() if isinstance(value, str) else None
        if word == "all" or (word is None and np.all(value)):
            continue
        is_none = word == "none" or (word is None and not np.any(value))
        if name == "output_aux_components" and is_none:
            wants_aux = False
            clawdata.cannot_honour(name, "aux holds the velocity, and is in every frame")
        else:
            clawdata.findings.refuse(str(checks.refusal(f"clawdata.{name}", "'all'", value)))
    with clawdata.findings.gathering():
        only_once = clawdata.flag("output_aux_onlyonce") and clawdata.given("output_aux_onlyonce")
        if only_once and wants_aux:
            clawdata.cannot_honour("output_aux_onlyonce", "the velocity in aux changes with time")


def setup_keywords(clawdata: Clawdata, probdata: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that `setup` has keywords for, unless probdata has them too."""
    translations = [  # clawdata's name, the keyword, the reader, and Clawpack's default as read
        ("limiter", "limiter", _limiter, "mc"),
        ("cfl_desired", "cfl", _cfl, DEFAULT_CFL),
        ("output_format", "claw_format", _format, "ascii"),
    ]
    keywords = {}
    for name, keyword, read, default in translations:
        if not clawdata.given(name):
            continue
        with clawdata.findings.gathering():
            value = read(clawdata)
            if keyword not in probdata:
                keywords[keyword] = value
                continue
            other = probdata[keyword]
            if keyword == "limiter":
                other = limiter_name("limiter", other)
            if value != default:
                check_agreement(keyword, value, other)
            elif str(other).lower() != str(default):
                clawdata.cannot_honour(name, f"probdata sets {keyword} to {other!r}")
    return keywords


def _limiter(clawdata: Clawdata) -> str:
    names = set()
    for entry in clawdata.entries("limiter"):
        is_ours = str(entry).strip().lower() == "mp5"  # Clawpack has no number for it
        names.add("mp5" if is_ours else spelled_out("clawdata.limiter", entry, LIMITERS))
    if len(names) > 1:
        raise checks.refusal("clawdata.limiter", "the same for all waves", clawdata["limiter"])
    return names.pop()


def _cfl(clawdata: Clawdata) -> float:
    return _positive(clawdata, "cfl_desired")  # setup checks the rest, unless it is overridden


def _courant_number(clawdata: Clawdata, name: str) -> float:
    if checks.positive(f"clawdata.{name}", clawdata[name]) > 1:
        raise checks.refusal(f"clawdata.{name}", "above 0 and at most 1", clawdata[name])
    return float(clawdata[name])


def _format(clawdata: Clawdata) -> str:
    if str(clawdata["output_format"]).strip().lower() == "binary64":
        return "binary"
    return clawdata.word("output_format", FORMATS)


def solver_settings(clawdata: Clawdata, cfl: Any) -> dict[str, Any]:
    """Values for the solver's attributes. `cfl` is the desired CFL number, if one was given."""
    settings: dict[str, Any] = {}
    for name, read in SOLVER_READERS.items():
        if clawdata.given(name):
            with clawdata.findings.gathering():
                settings |= read(clawdata)
    is_variable = settings.get("dt_variable", True)
    if not is_variable and not clawdata.given("dt_initial"):
        clawdata.findings.refuse(
            "clawdata.dt_variable is False, so set clawdata.dt_initial to the step"
        )
    if is_variable and "cfl_max" in settings:
        with clawdata.findings.gathering():
            settings |= _below_cfl_max(clawdata, cfl, settings["cfl_max"])
    return settings


def _below_cfl_max(clawdata: Clawdata, cfl: Any, highest: float) -> dict[str, Any]:
    lowered = DEFAULT_CFL * highest
    if cfl is None:
        return {"cfl_desired": lowered}
    if checks.positive("cfl", cfl) <= highest or cfl > 1:  # setup refuses a cfl above 1
        return {}
    if not clawdata.is_default("cfl_desired"):
        raise InputError(f"the desired CFL number, {cfl}, is above clawdata.cfl_max = {highest}")
    clawdata.findings.warn(
        f"the desired CFL number, {cfl}, is above clawdata.cfl_max = {highest}; using {lowered:g}"
    )
    return {"cfl_desired": lowered}


def _positive(clawdata: Clawdata, name: str) -> float:
    return checks.positive(f"clawdata.{name}", clawdata[name])


def _whole(clawdata: Clawdata, name: str, lowest: int, highest: float = np.inf) -> int:
    return checks.whole(f"clawdata.{name}", clawdata[name], lowest, highest)


def _source_split(clawdata: Clawdata) -> dict[str, Any]:
    word = clawdata.word("source_split", {0: "none", 1: "godunov", 2: "strang"})
    if word == "none":
        clawdata.cannot_honour(
            "source_split", "the source terms belong to the model, so 'strang' is used"
        )
    return {"source_split": 1 if word == "godunov" else 2}


def _dimensional_split(clawdata: Clawdata) -> dict[str, Any]:
    word = clawdata.word("dimensional_split", {0: "unsplit", 1: "godunov", 2: "strang"})
    if clawdata.ndim == 1:
        return {}
    if clawdata.ndim == 3 and word == "unsplit":
        clawdata.cannot_honour("dimensional_split", "3D is always split, so 'strang' is used")
        return {}
    return {"dimensional_split": {"unsplit": False, "godunov": "godunov", "strang": True}[word]}


def _transverse_waves(clawdata: Clawdata) -> dict[str, Any]:
    if clawdata.ndim == 3:
        codes = {0: "none", 11: "increment", 22: "all"}
        other_codes = {1: "increment", 2: "all", 10: "10", 20: "20", 21: "21"}
        if clawdata.word("transverse_waves", codes | other_codes) != "all":
            clawdata.cannot_honour("transverse_waves", "3D is always split by dimension")
        return {}
    names = ["none", "increment", "all"]
    word = clawdata.word("transverse_waves", dict(enumerate(names)))
    return {"transverse_waves": names.index(word)} if clawdata.ndim == 2 else {}


# Each reads one setting of clawdata, and gives the attributes of the solver that it stands for.
SOLVER_READERS: dict[str, Callable[[Clawdata], dict[str, Any]]] = {
    "dt_initial": lambda data: {"dt_initial": _positive(data, "dt_initial")},
    "dt_max": lambda data: {"dt_max": _positive(data, "dt_max")},
    "dt_variable": lambda data: {"dt_variable": data.flag("dt_variable")},
    "cfl_max": lambda data: {"cfl_max": _courant_number(data, "cfl_max")},
    "steps_max": lambda data: {"max_steps": _whole(data, "steps_max", 1)},
    "order": lambda data: {"order": _whole(data, "order", 1, 2)},
    "verbosity": lambda data: {"verbosity": _whole(data, "verbosity", 0)},
    "source_split": _source_split,
    "dimensional_split": _dimensional_split,
    "transverse_waves": _transverse_waves,
}
