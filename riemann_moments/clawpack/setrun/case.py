"""Reads a setrun.py and its overrides as one case: a model, a box, a schedule and settings."""

import contextlib
import copy
import dataclasses
import functools
import inspect
import os
from collections.abc import Callable, Mapping
from typing import Any

from clawpack.clawutil.data import ClawRunData, UserData

from ... import checks, spelling
from ...errors import InputError
from ...io.folder import as_path
from ...physics.mixture import AnyModel, Mixture, members
from ...physics.model import MODEL_KEYS, Model
from ...physics.particles.well_mixed import WellMixed
from ...run.adaptive_order import Adaptive
from ...run.schedule import Schedule
from . import solver_settings
from .boundaries import read_walls
from .clawdata import Clawdata
from .findings import Findings
from .output_styles import TIMING, read_schedule, refuse_each_time
from .script import Script, ScriptError, function_in
from .settings import Unreadable, read_settings

INITIAL_STATE = ("density", "moments", "velocity")
INITIAL_DATA = (*INITIAL_STATE, "orders")
ROUND = {"anisotropy": 0, "shape_factor": 0}  # particles that suit any order


class Case:
    """What a setrun.py and its overrides ask for. Overrides beat the file.

    Reading goes on after a refusal, so that `findings` ends up with them all. A part that was
    refused (`model`, `box`, `schedule`) is None.
    """

    def __init__(self, script: Script, overrides: dict[str, Any], findings: Findings) -> None:
        self.script, self.overrides, self.findings = script, overrides, findings
        rundata = _rundata(script)
        self.clawdata = Clawdata(rundata.clawdata, findings)
        self.probdata = self._probdata(rundata)
        self.is_column = self._is_column()
        self.settings = self._settings()
        self.suspension: Any = getattr(script.module, "suspension", None)
        if not callable(getattr(self.suspension, "model", None)):
            self.suspension = None  # the file uses the name for something else
        self.mixture = self._mixture()

        self.model = self._model()
        self.box = self.clawdata.box(self._readable("cells"), self.is_column)
        if self.box:
            with findings.gathering():
                self.box = self.box.with_walls(self._readable("walls"))
                self.box = self.box.with_tilt(self._readable("tilt") or 0)
                self.box = self.box.with_floor(self._readable("floor") or self.box.floor)
        self.schedule: Schedule | None = None
        if not any(isinstance(self.settings.get(name), Unreadable) for name in TIMING):
            with findings.gathering():
                self.schedule = self.schedule_from(None)
        if self.schedule is None:
            refuse_each_time(self.clawdata, self.probdata, overrides)
        self.solver_settings = solver_settings.solver_settings(self.clawdata, self._readable("cfl"))
        species = len(members(self.model)) if self.model else 1
        solver_settings.check_description(self.clawdata, self._sizes(), species)
        if self.settings.get("density") is None and self.settings.get("start") is None:
            findings.refuse(f"density is missing: define it at the top level of {script.path}")

    def schedule_from(self, stored_time: float | None) -> Schedule:
        return read_schedule(self.clawdata, self.probdata, self.overrides, stored_time)

    def keywords(self) -> dict[str, Any]:
        """The arguments for `setup`, but for the times and the folder."""
        elsewhere = (*MODEL_KEYS, *TIMING, "cells", "outdir", "column")
        keywords = {name: value for name, value in self.settings.items() if name not in elsewhere}
        for name in INITIAL_DATA:
            given: Any = keywords.get(name)
            if _is_users_function(given):
                keywords[name] = self._prepared(name, given, self.model)
            elif isinstance(given, dict) and isinstance(self.model, Mixture) and name != "velocity":
                keywords[name] = given | {
                    species: self._prepared(name, entry, self.model.species.get(species))
                    for species, entry in given.items()
                    if _is_users_function(entry)
                }
        return keywords

    @property
    def _usual_orientation(self) -> str:
        return "sphere" if self.suspension else "circle"

    def _is_column(self) -> bool:
        given = (self.probdata | self.overrides).get("column", False)
        with self.findings.gathering():
            if not isinstance(given, Unreadable) and checks.flag("column", given):
                if self.clawdata.ndim > 1:
                    raise InputError(f"column needs num_dim = 1, got {self.clawdata.ndim}")
                return True
        return False

    def _mixture(self) -> Mixture | None:
        """One that the file has built itself, as `mixture` or `model`."""
        found = [getattr(self.script.module, name, None) for name in ("mixture", "model")]
        mixture = next((one for one in found if isinstance(one, Mixture)), None)
        if mixture and self.suspension:
            self.findings.refuse(
                f"{self.script.path} defines both a suspension and a Mixture; rename one of them"
            )
        return mixture

    def _readable(self, name: str) -> Any:
        value = self.settings.get(name)
        return None if isinstance(value, Unreadable) else value

    def _probdata(self, rundata: ClawRunData) -> dict[str, Any]:
        pairs = [
            (name, getattr(data, name))
            for data in rundata.data_list
            if isinstance(data, UserData)
            for name in data.attributes()
        ]
        probdata = read_settings(pairs, "probdata parameter", self.findings)
        for name in ("outdir", "start"):
            if isinstance(probdata.get(name), str | os.PathLike):
                with self.findings.gathering():
                    probdata[name] = self.script.path.parent / as_path(name, probdata[name])
        return probdata

    def _settings(self) -> dict[str, Any]:
        in_file = solver_settings.setup_keywords(self.clawdata, self.probdata) | self.probdata
        for name in INITIAL_DATA:
            if hasattr(self.script.module, name):
                defined = getattr(self.script.module, name)
                if in_file.setdefault(name, defined) is not defined:
                    self.findings.refuse(
                        f"{name} is both in probdata and defined in {self.script.path}"
                    )
        if "walls" not in self.overrides and not isinstance(in_file.get("walls"), Unreadable):
            with self.findings.gathering():
                in_file["walls"] = read_walls(
                    self.clawdata, in_file.pop("walls", None), self.is_column
                )
        elif isinstance(self.overrides.get("walls"), Mapping):
            self._warn_of_opened_axes(self.overrides["walls"], in_file.get("walls"))
        # An override of the initial state replaces the file's, in whichever form that is.
        if self.overrides.get("start") is not None:
            in_file = {n: in_file[n] for n in in_file if n not in (*INITIAL_STATE, "seed")}
        elif self.overrides.get("density") is not None:
            in_file = {n: in_file[n] for n in in_file if n not in ("start", "seed")}

        settings = self._with_orders(in_file) | self._with_orders(self.overrides)
        if settings.get("start") is not None and self.overrides.get("walls", "") is None:
            settings["walls"] = "periodic"  # said on purpose, so `start` need not warn
        for name in ("walls", "start", "fields"):
            if settings.get(name) is None:
                settings.pop(name, None)
        seed = settings.pop("seed", Unreadable())
        if not isinstance(seed, Unreadable):
            with self.findings.gathering():
                settings["density"] = _with_seed(settings.get("density"), seed)
        return settings

    def _warn_of_opened_axes(self, override: Mapping[str, Any], in_probdata: Any) -> None:
        """An override replaces all of the file's boundaries, also where it names no wall."""
        in_file, unheard = None, copy.copy(self.clawdata)
        unheard.findings = Findings()  # faults in what is replaced do not matter
        with contextlib.suppress(InputError):
            in_file = read_walls(unheard, in_probdata, self.is_column)
        closed = [axis for axis, ends in (in_file or {}).items() if ends not in (None, "periodic")]
        if opened := [axis for axis in closed if axis not in override]:
            self.findings.warn(
                f"walls leaves out {' and '.join(opened)}, so the file's walls there are gone; "
                f"add {opened[0]}:no-slip to keep them, or {opened[0]}:periodic to confirm"
            )

    def _with_orders(self, layer: dict[str, Any]) -> dict[str, Any]:
        """`tolerance=x` is short for `orders=Adaptive(x)`."""
        layer = dict(layer)
        if "tolerance" not in layer:
            return layer
        tolerance = layer.pop("tolerance")
        with self.findings.gathering():
            if layer.get("orders") is not None:
                raise InputError("give orders or tolerance, not both")
            if not isinstance(tolerance, Unreadable):
                layer["orders"] = None if tolerance is None else Adaptive(tolerance)
        return layer

    def _model(self) -> AnyModel | None:
        parameters = {name: self.settings[name] for name in MODEL_KEYS if name in self.settings}
        required = [] if self.mixture else ["order"] if self.suspension else ["order", "Dr"]
        missing = [name for name in required if name not in parameters]
        for name in missing:
            example = spelling.setting(name, {"order": 4, "Dr": 0.1}[name])
            self.findings.refuse(
                f"{name} is missing: add it to probdata, or pass it, as in {example}"
            )

        readable = {
            name: value for name, value in parameters.items() if not isinstance(value, Unreadable)
        }
        if not missing and len(readable) == len(parameters):
            with self.findings.gathering():
                if self.mixture:
                    return _with_parameters(self.mixture, parameters)
                if self.suspension:
                    return self.script.call(self.suspension.model, **parameters)
                return Model(**parameters)
        self._refuse_each_parameter(readable)
        return None

    def _refuse_each_parameter(self, parameters: dict[str, Any]) -> None:
        """A Model stops at its first bad parameter, so try them one at a time."""
        for name, value in parameters.items():
            trial = {"order": 1, "Dr": 1, name: value}
            if name == "order":  # its limit depends on the orientation
                trial["orientation"] = parameters.get("orientation", self._usual_orientation)
                trial |= ROUND
            with self.findings.gathering(about=name):
                Model(**trial)

    def _sizes(self) -> list[int]:
        """The number of moments, and what it would be without the overrides."""
        if self.model and (isinstance(self.model, Mixture) or not self.model.order):
            return [self.model.size]
        sizes = []
        for layer in (self.settings, self.probdata):
            order: Any = layer.get("order", self.settings.get("order"))
            orientation = layer.get("orientation", self._usual_orientation)
            with contextlib.suppress(InputError):  # refused already, or mended by an override
                sizes.append(Model(order, Dr=1, orientation=orientation).size)
            if not sizes:
                break
        return sizes

    def _prepared(self, name: str, function: Callable[..., Any], model: Any) -> Callable[..., Any]:
        """The function, run in the file's folder, and with the model if it asks for that."""
        if inspect.isfunction(function) and "model" in inspect.signature(function).parameters:
            function = functools.partial(function, model=model)

        @functools.wraps(function)
        def in_folder(*coordinates: Any, **named_coordinates: Any) -> Any:
            try:
                return self.script.call(function, *coordinates, **named_coordinates)
            except ScriptError as error:
                message = f"{name}, called with arrays of coordinates, failed: {error}"
                raise ScriptError(message) from error.__cause__

        return in_folder


def _with_parameters(mixture: Mixture, parameters: dict[str, Any]) -> Mixture:
    """Each goes to every species, but those of order 0 keep it."""
    of_round: dict[str, Any] = parameters | {"order": 0}
    species = {
        name: dataclasses.replace(model, **(parameters if model.order else of_round))
        for name, model in mixture.species.items()
    }
    return dataclasses.replace(mixture, species=species)


def _with_seed(density: Any, seed: Any) -> Any:
    if isinstance(density, dict) and any(isinstance(one, WellMixed) for one in density.values()):
        mixed = {name: one for name, one in density.items() if isinstance(one, WellMixed)}
        return density | {name: _with_seed(one, seed) for name, one in mixed.items()}
    if not isinstance(density, WellMixed):
        raise InputError(
            "seed replaces the seed of density = suspension.well_mixed(...), and this case starts "
            "in another way; edit its setrun.py"
        )
    return dataclasses.replace(density, seed=checks.whole("seed", seed, 0))


def _is_users_function(given: Any) -> bool:
    """What the package made, such as `suspension.well_mixed()`, goes to `setup` as it is."""
    home = getattr(given, "__module__", None) or ""
    return callable(given) and not home.startswith("riemann_moments.")


def _rundata(script: Script) -> ClawRunData:
    setrun = function_in(script.module, "setrun")
    try:
        inspect.signature(setrun).bind()
        arguments = []
    except TypeError:  # claw_pkg has no default
        arguments = ["classic"]
    rundata = script.call(setrun, *arguments)
    if not isinstance(rundata, ClawRunData):
        raise InputError(f"setrun() in {script.path} must return its ClawRunData")
    if not rundata.pkg.lower().startswith("classic"):
        raise checks.refusal("claw_pkg", "'classic'", rundata.pkg)
    return rundata
