"""Settings by name, as probdata, from_setrun and the command line give them."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any

from ... import checks
from ...errors import InputError
from ...mesh.moving_wall import COMPONENTS, MovingWall
from ...physics.model import MODEL_KEYS, Model
from ..setup import KEYWORDS
from .findings import Findings

NAMES = (*MODEL_KEYS, *KEYWORDS, "cells", "tolerance", "seed", "column")
WHOLE_NUMBERS = {"order", "num_output_times", "orders", "threads", "seed"}
MODEL_NUMBERS = {field.name for field in dataclasses.fields(Model) if field.type is float}
NUMBERS = (
    WHOLE_NUMBERS | MODEL_NUMBERS | {"elasticity", "density", "tfinal", "cfl", "tolerance", "tilt"}
)
# For these, the text "None" is Python's None. For others, such as limiter, "none" is a choice.
OPTIONAL = {
    "outdir", "start", "walls", "fields", "moments", "velocity", "orders", "tolerance", "threads",
    "progress", "elasticity",
}  # fmt: skip
# Names from the literature and from Clawpack, which no likeness of spelling would lead to.
SYNONYMS = {"n": "order", "beta": "shape_factor", "num_cells": "cells", "cfl_desired": "cfl"}
# What users may hope to override, but the file itself passes to `Suspension` and its methods.
OF_SUSPENSION = {
    "volume_fraction", "particle_density", "fluid_density", "viscosity", "temperature",
    "gravity", "length", "diameter", "aspect_ratio", "encounters", "settling_speed",
}  # fmt: skip


class Unreadable:
    """Stands for a value that was refused, so that its setting is not also called missing."""


def named(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Names in their proper case, and text read as the values that it spells."""
    findings = Findings()
    settings = read_settings(pairs, "setting", findings)
    findings.raise_refusals()
    return settings


def read_settings(
    pairs: Iterable[tuple[str, Any]], kind: str, findings: Findings
) -> dict[str, Any]:
    """As `named`, but refusals are left in `findings`. `kind` is what messages call a setting."""
    settings: dict[str, Any] = {}
    foreign = []  # refused together, so that the list of our names is given once
    for given, value in pairs:
        if meant := SYNONYMS.get(given.strip().lower()):
            findings.refuse(f"unknown {kind} {given!r}; did you mean {meant!r}?")
            continue
        if given.strip().lower() in OF_SUSPENSION:
            findings.refuse(
                f"unknown {kind} {given!r}: edit it in setrun.py, where the suspension and the "
                "density are defined; `riemann-moments new` copies an example to edit"
            )
            continue
        if checks.nearest_name(given.strip(), NAMES) is None:
            foreign.append(repr(given))
            continue
        with findings.gathering():
            name = checks.known_name(kind, given.strip(), NAMES)
            if name in settings:
                raise InputError(f"the {kind} {name} is given twice")
            settings[name] = Unreadable()
            settings[name] = _read(name, value) if isinstance(value, str) else value
    if foreign:
        plural = "s" if len(foreign) > 1 else ""
        findings.refuse(
            f"unknown {kind}{plural} {', '.join(foreign)}; choose from {', '.join(NAMES)}"
        )
    return settings


def is_none(text: str) -> bool:
    return text.strip().lower() == "none"


def _read(name: str, text: str) -> Any:
    if name in OPTIONAL and is_none(text):
        return None
    match name:
        case "cells":
            return _cells(text)
        case "output_times":
            return [number(name, part) for part in _items(text)]
        case "moments" | "velocity":
            return _vector(name, text)
        case "fields":
            return _items(text)
        case "history" | "column":
            return checks.flag(name, text)
        case "walls":
            return _walls(text)
        case "limiter" if text.strip().isdecimal():
            return int(text)
    return number(name, text) if name in NUMBERS else text


def _items(text: str) -> list[str]:
    """The entries of `a,b`, also when it is written as a Python list."""
    entries = text.strip("[]() ").removesuffix(",").split(",")
    return [entry.strip(" '\"") for entry in entries]


def _cells(text: str) -> list[float]:
    try:
        return [number("cells", part) for part in re.split("[xX×]", text)]
    except InputError:
        raise checks.refusal("cells", "a number, or one for each axis as in 64x128", text) from None


def _vector(name: str, text: str) -> float | list[float]:
    if text.lstrip().startswith(("[", "(")):
        return [number(name, part) for part in _items(text)]
    if "," in text:  # 0,5 could be a half
        raise checks.refusal(name, "one number, or a list in brackets such as [0,1.5]", text)
    return number(name, text)


def _walls(text: str) -> Any:
    """`no-slip`, or by axis as in `x:no-slip,z:no-slip/MovingWall(u=1)`, which is lower/upper."""
    if not re.search("[:,/]", re.sub(r"\(.*?\)", "", text)):
        return _wall(text.strip().lower())
    walls: dict[str, Any] = {}
    wall = r"([\w-]+(?:\([^()]*\))?)"
    for entry in re.split(r",(?![^()]*\))", text.lower().replace(" ", "")):
        found = re.fullmatch(rf"(\w+):{wall}(?:/{wall})?", entry)
        if not found:
            allowed = "no-slip, free-slip, or by axis as in x:no-slip,z:no-slip/free-slip"
            raise checks.refusal("walls", allowed, text)
        axis, lower, upper = found.groups()
        if axis in walls:
            raise InputError(f"walls names {axis} twice; give two ends as {axis}:no-slip/free-slip")
        walls[axis] = (_wall(lower), _wall(upper)) if upper else _wall(lower)
    return walls


def _wall(text: str) -> str | MovingWall:
    if not text.startswith("moving"):
        return text
    found = re.fullmatch(r"movingwall\((.*)\)", text.replace(" ", ""))
    pairs = [entry.partition("=") for entry in (found[1] if found else "").split(",")]
    speeds = {name: speed for name, _, speed in pairs if name in list(COMPONENTS)}
    if len(speeds) < len(pairs):
        raise checks.refusal("walls", "a moving wall as in MovingWall(u=0.1,v=0.2)", text)
    return MovingWall(**{name: number(f"walls: {name}", speed) for name, speed in speeds.items()})


def number(name: str, text: str) -> float:
    """Python's spellings, and Fortran's 1d-1."""
    spelled = text.strip().replace("−", "-")  # the minus sign that a copy from a PDF brings
    spelled = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", spelled)
    try:
        return int(spelled) if re.fullmatch(r"[-+]?\d+", spelled) else float(spelled)
    except ValueError:
        raise checks.refusal(name, _wanted(name, spelled), text) from None


def _wanted(name: str, text: str) -> str:
    if name in WHOLE_NUMBERS:
        return "one whole number"
    if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text):
        return "a number, with a point for decimals"
    return "one number" if "," in text else "a number"
