"""A checksum of all that decides a run's result, by which a sweep knows what it has stored."""

import dataclasses
import functools
import hashlib
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

import cloudpickle
import numpy as np

from ...clawpack.controller import Controller
from ...version import VERSION


def identity_of(claw: Controller, name: str) -> str:
    """Of a controller that is ready to run. The threads, which change no bit, are left out."""
    simulation, solver, state = claw.simulation, claw.solver, claw.solution.state
    follows_rods = simulation.problem.liquid.Re == 0 and claw.options.flow != "frozen"
    aux = state.aux[simulation.grid.ndim :] if follows_rods else state.aux
    history = claw.recorder.history
    decisive = [
        VERSION, name, claw.view.model, simulation.grid.box, claw.options,
        claw.schedule, claw.tfinal, claw.num_output_times, claw.out_times, claw.output_style,
        claw.nstepout, solver.stored_settings(),
        state.t, state.q, aux, state.problem_data,
        solver.before_step, solver.step_source, history and history.functions,
        claw.outdir and str(claw.outdir), claw.fields, state.grid.gauges,
    ]  # fmt: skip
    digest = hashlib.sha256()
    for piece in _pieces(decisive, seen={id(claw), id(solver), id(claw.solution), id(state)}):
        digest.update(hashlib.sha256(piece).digest())
    return digest.hexdigest()[:16]


def _pieces(value: Any, seen: set[int]) -> Iterator[bytes]:
    """Bytes that are the same in any process, and differ if the value does."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield repr((value.shape, value.dtype)).encode()
        yield from (layer.tobytes() for layer in np.atleast_2d(value))
    elif value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        yield repr(value.item() if isinstance(value, np.generic) else value).encode()
    elif isinstance(value, types.ModuleType):
        yield value.__name__.encode()
    elif id(value) not in seen:
        yield type(value).__name__.encode()
        parts = _parts(value)
        if parts is None:
            yield _pickled(value)
        for part in parts or ():
            yield from _pieces(part, seen | {id(value)})
        yield b"end"


def _parts(value: Any) -> list[Any] | None:
    """What a container, a function or an object of the user's is made of."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.CodeType):  # without its file and lines, which do not matter
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType) and not _is_installed(value):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        used = {n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]
    if dataclasses.is_dataclass(value) and _is_installed(type(value)):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, type) and not _is_installed(value):
        own = [name for name in vars(value) if name == "__call__" or not name.startswith("__")]
        return [*value.__bases__, {name: vars(value)[name] for name in own}]
    if hasattr(value, "__dict__") and not _is_installed(type(value)):
        return [type(value), vars(value)]
    return None


def _names(code: types.CodeType) -> set[str]:
    inner = [_names(const) for const in code.co_consts if isinstance(const, types.CodeType)]
    return set(code.co_names).union(*inner)


def _is_installed(definition: Any) -> bool:
    """Whether a function or class is a library's, and so known by its name."""
    package = str(definition.__module__).partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package in ("riemann_moments", *sys.stdlib_module_names) or "-packages" in file


def _pickled(value: Any) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception:  # such as a lock or an open file, which hold no setting
        return b""
