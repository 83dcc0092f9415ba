"""Builds the controller of a coupled run."""

from __future__ import annotations  # or help() would spell out ArrayLike

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..backend.parallel.ranks import MOST_THREADS, Ranks
from ..backend.parallel.world import new_ranks
from ..backend.quiet_pyclaw import pyclaw
from ..backend.warning import warn
from ..errors import InputError
from ..io.clawframes import FORMATS
from ..io.folder import Folder, check_frames, check_not_start
from ..io.variables import checked_fields
from ..mesh.box import Box
from ..mesh.grid import Grid
from ..mesh.walls import Walls
from ..physics.mixture import Mixture, checked_any_model
from ..physics.model import Model
from ..physics.particles.encounters import cautions_of_tank
from ..physics.particles.well_mixed import WellMixed
from ..physics.problem import Problem
from ..run.adaptive_order import Adaptive
from ..run.initial.by_species import fill_all_moments, order_patterns
from ..run.initial.fingerprint import fingerprints
from ..run.initial.given import Field, face_velocity
from ..run.options import Options, check_memory
from ..run.schedule import schedule_for
from ..run.settling import warn_of_floor
from ..run.state import State
from ..run.step_size import checked_cfl
from ..transport.kernels import check_kernel
from .controller import Controller
from .recorder import checked_history
from .solver import limiter_name, limiter_setting
from .view import OwnNumbers

if TYPE_CHECKING:  # these are slow to load, and only `start=` needs them
    import xarray as xr

    from ..run.initial.stored import StoredState


def new_grid(box: Box, threads: int | None, options: Options) -> Grid:
    ranks, is_frozen = new_ranks(), options.flow == "frozen"
    if threads is None:
        return Grid(box, ranks, ranks.default_threads(), shares_cores=True, is_frozen=is_frozen)
    return Grid(box, ranks, checks.whole("threads", threads, 1, MOST_THREADS), is_frozen=is_frozen)


def setup(
    model: Model | Mixture,
    domain: pyclaw.Domain,
    *,
    density: Field | WellMixed | Mapping[str, Field | WellMixed] | None = None,
    tfinal: float | None = None,
    moments: Field | Mapping[str, Field] | None = None,
    velocity: Field | Mapping[str, ArrayLike] | None = None,
    start: str | os.PathLike[str] | xr.Dataset | None = None,
    walls: Walls = None,
    tilt: float = 0.0,
    floor: str = "absorbing",
    num_output_times: int | None = None,
    output_times: Sequence[float] | None = None,
    outdir: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    fields: Sequence[str] | None = None,
    history: bool | OwnNumbers = False,
    kernel: str = "fused",
    limiter: str | int = "mc",
    cfl: float = 0.9,
    flow: str = "exponential",
    orders: Adaptive | Field | Mapping[str, Field] | None = None,
    coupling: str = "higher",
    threads: int | None = None,
    progress: bool | None = None,
    error_bound: bool = False,
    netcdf: bool = True,
    claw_format: str | None = None,
    **unknown: object,
) -> Controller:
    """A pyclaw.Controller for rods settling in a box, ready to run().

    Give `tfinal`, and either `density` or `start`. `Model` has the equations.

    Args:
        model: The parameters of one species, or of several.
        domain: The box and its cells, from `box`.
        density: ρ at the start: a number, an array of cell values, or a function of the
            coordinates, which gets arrays and is averaged over each cell. For a `Mixture`, a dict
            by name, or one density that its `shares` divide.
        tfinal: The time at which the run ends. With `output_times`, by default the last of them.
        moments: Like `density`, for the moments after ρ. By default the rods are isotropic.
            For a `Mixture`, a dict by name.
        velocity: Like `density`, for w; (u, w); or (u, v, w). It is made divergence-free. By
            default the fluid is at rest.
        start: In place of the last three: a folder, for its latest whole state, or a dataset of
            one time. The clock goes on. All else is as this call says, the walls included.
        walls: "no-slip" or "free-slip" for every axis, or a dict by axis, in which a pair is
            (lower, upper). A `MovingWall` may stand for "no-slip". An axis without walls is
            periodic.
        tilt: In degrees. Gravity points along (sin tilt, 0, −cos tilt), so +x is downhill.
        floor: "absorbing" turns what lands into a deposit. "reflecting" lets nothing through,
            and needs diffusion.
        num_output_times: The number of equal intervals between frames; by default 10.
        output_times: The times of the frames instead.
        outdir: The folder for the frames. None writes nothing.
        overwrite: Whether to remove the frames that `outdir` holds.
        fields: The variables that frames hold, in single precision, such as ["rho", "w"]. By
            default all, in double precision.
        history: True records `statistics` after every step. A dict {"name": function} adds
            numbers of your own; each function takes the Solution.
        kernel: "fused", "fortran" or "python". They give the same result.
        limiter: "none", "minmod", "superbee", "vanleer", "mc" or "mp5".
        cfl: The Courant number that steps aim at; at most 1.
        flow: "exponential", the default for every box; "crank-nicolson", the paper's scheme; or
            "frozen", which keeps the velocity as it is given.
        orders: The order of each cell, up to `model.order`: like `density`, or an `Adaptive`.
        coupling: Between cells of different order: "higher", or in 1D "paper".
        threads: By default OMP_NUM_THREADS, or the free cores. Results do not depend on it.
        progress: Whether to show a progress bar. By default, in a terminal or a notebook.
        error_bound: Whether to accumulate the paper's error bound, in 1D.
        netcdf: Whether to write NetCDF frames, which `open_run` and `resume` read.
        claw_format: Of the Clawpack frames: "ascii", "binary", "binary32", "none", or "auto",
            which chooses by size. By default "auto", but with `fields` "none".

    Raises:
        InputError: If an argument cannot be used. Nothing has been written by then.
    """
    for name in unknown:
        proper = checks.known_name("setting", name, KEYWORDS)
        raise InputError(f"unknown setting {name!r}; did you mean {proper!r}?")
    model, box = checked_any_model(model), Box.of(domain).with_walls(walls).with_tilt(tilt)
    box = box.with_floor(floor)
    problem = Problem.of(model, box)
    tolerance = orders.tolerance if isinstance(orders, Adaptive) else None
    options = Options(kernel, flow, coupling, bool(tolerance), tolerance, error_bound)
    options.check(problem)
    limiter, cfl = limiter_name("limiter", limiter), checked_cfl(cfl)
    overwrite, own_numbers = checks.flag("overwrite", overwrite), checked_history(history)
    progress = None if progress is None else checks.flag("progress", progress)
    output = _output_settings(box, outdir, netcdf, claw_format, fields)
    initial = {"density": density, "moments": moments, "velocity": velocity}
    stored = _open_start(start, initial, new_ranks())
    needs_velocity = (problem.liquid.Re > 0 or options.flow == "frozen") and not box.is_column
    if stored:
        from ..run.initial.start import check_start, warn_of_lost_walls

        check_start(stored, model, box, needs_velocity)
        if walls is None:
            warn_of_lost_walls(stored)
        check_not_start(outdir, stored.folder)
    schedule = schedule_for(tfinal, num_output_times, output_times, stored.t if stored else 0.0)

    scheme = {"options": options, "limiter": limiter, "cfl": cfl, "schedule": schedule}
    own_names = None if own_numbers is None else list(own_numbers)
    recorded = {"outdir": outdir and str(outdir), "history": own_names}
    new_ranks().require_same({"model": model, "box": box} | scheme | output | recorded)
    grid = new_grid(box, threads, options)
    grid.ranks.require_same(fingerprints(model, grid, orders=orders, **initial))
    with grid.ranks.together():
        check_memory(grid, options.fields(problem))
        if outdir is not None and grid.ranks.rank == 0:
            Folder(outdir).check_free(overwrite)
        patterns = order_patterns(model, grid, orders)
    is_lowered = [np.any(p != one.order) for p, one in zip(patterns, problem.species, strict=True)]
    if grid.ranks.maximum([any(is_lowered)])[0]:
        options = dataclasses.replace(options, varies=True)
        options.check(problem)
    check_kernel(options.kernel, limiter, options.varies)

    claw = Controller(model, grid, options, schedule, domain)
    claw.outdir, claw.overwrite, claw.progress = outdir, overwrite, progress
    claw.netcdf, claw.fields = output["netcdf"], output["fields"]
    claw.output_format = output["claw_format"]
    claw.solver.limiters, claw.solver.cfl_desired = limiter_setting(limiter), cfl
    state = claw.simulation.state
    if stored:
        from ..run.initial.start import fill_state

        fill_state(model, state, stored, needs_velocity)
        claw.started_from = stored.folder
    else:
        _fill_state(model, state, **initial)
    for row, pattern in zip(grid.interior(state.orders), patterns, strict=True):
        row[...] = pattern
    claw.simulation.begin(has_velocity=needs_velocity if stored else velocity is not None)
    warn_of_floor(problem)
    _warn_of_tank(model, state, options, density)
    claw.view.show(claw.solution)
    claw.describe()
    if own_numbers is not None:
        claw.record_history(own_numbers)
    return claw


KEYWORDS = tuple(setup.__kwdefaults__ or ())


def _output_settings(
    box: Box, outdir: object, netcdf: object, claw_format: object, fields: object
) -> dict[str, Any]:
    netcdf, fields = checks.flag("netcdf", netcdf), checked_fields(fields, box)
    if claw_format is None:
        claw_format = "none" if fields else "auto"
    claw_format = checks.choice("claw_format", claw_format, FORMATS)
    check_frames(outdir, netcdf, claw_format, fields)
    return {"netcdf": netcdf, "claw_format": claw_format, "fields": fields}


def _open_start(start: Any, initial: dict[str, Any], ranks: Ranks) -> StoredState | None:
    is_path = isinstance(start, str | os.PathLike)
    ranks.require_same({"start": os.fspath(start) if is_path else type(start).__name__})
    if start is None:
        return None
    given = [name for name, value in initial.items() if value is not None]
    if given:
        raise InputError(f"start takes the place of {' and '.join(given)}; give one or the other")
    from ..run.initial.stored import open_start

    stored = open_start(start, ranks)
    if ranks.size > 1 and not is_path:
        first_row = (slice(0, 1), *stored.box.whole[1:])
        with ranks.together():
            sample = stored.of_species("").read("moments", first_row, 1)
        ranks.require_same({"start": {"time": stored.t, "box": stored.box, "density": sample}})
    return stored


def _fill_state(
    model: Model | Mixture, state: State, density: Any, moments: Any, velocity: Any
) -> None:
    grid = state.grid
    with grid.ranks.together():
        fill_all_moments(model, grid, grid.interior(state.q), density, moments)
        if velocity is not None:
            for component, out in enumerate(grid.interior(state.velocity)):
                face_velocity(grid.box, grid.part, velocity, component, out)


def _warn_of_tank(model: Model | Mixture, state: State, options: Options, density: Any) -> None:
    grid, box = state.grid, state.grid.box
    if not (box.walls and box.ndim > 1 and options.flow != "frozen"):
        return
    widths = [length for length, cells in zip(box.lengths, box.cells, strict=True) if cells > 1]
    typical = {}
    for population in state.populations:
        name = population.species.name
        given = density.get(name) if isinstance(density, dict) else None if name else density
        if isinstance(given, WellMixed):
            typical[name] = given.volume_fraction
            widths += [given.depth] if given.depth else []
        else:
            typical[name] = grid.overall([grid.extrema(population.moments.q[0])])[0].high
    for caution in cautions_of_tank(model, typical.get("", typical), min(widths)):
        warn(caution)
