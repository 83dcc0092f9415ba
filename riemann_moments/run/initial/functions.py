"""Calls a user's function of the coordinates, and checks what it returns."""

import inspect
import traceback
from collections.abc import Callable, Sequence
from inspect import Parameter
from typing import Any

import numpy as np

from ... import checks
from ...errors import InputError
from ...mesh.box import Box
from .labelled import CENTRE_TOLERANCE, by_name, is_labelled

ANYWHERE_IN_CELL = 0.5 + CENTRE_TOLERANCE


class FieldFunction:
    """The function given for the setting `name`, which returns a component for each label.

    An argument that is named after an axis gets that coordinate, wherever it stands.
    """

    def __init__(self, name: str, function: Callable, box: Box, labels: Sequence[str]) -> None:
        self.name, self.function, self.box, self.labels = name, function, box, labels
        described = function.pyfunc if isinstance(function, np.vectorize) else function
        try:
            self._signature = inspect.signature(described)
        except (TypeError, ValueError):
            self._receivers = None  # a compiled function; the call itself will tell
            return
        self._receivers = _receivers(self._signature, box)
        if self._receivers is None and not _accepts(self._signature, *box.names):
            raise InputError(
                f"{name} must take {box.ndim} argument{'s' * (box.ndim > 1)}, "
                f"({', '.join(box.names)}), got a function of {self._signature}"
            )

    def __call__(self, axes: Sequence[np.ndarray]) -> np.ndarray:
        """The values [component, x, y, z] on the grid of points that `axes` span."""
        result = self._call(np.meshgrid(*axes, indexing="ij"))
        checks.check_units(self.name, result)
        if is_labelled(result):
            values = by_name(self.name, result, self.box, axes, self.labels, ANYWHERE_IN_CELL)
            return values.astype(float)
        shape = tuple(map(len, axes))
        values = np.empty((len(self.labels), *shape))
        for value, component in zip(values, self._components(result), strict=True):
            if is_labelled(component):
                component = by_name(self.name, component, self.box, axes, [""], ANYWHERE_IN_CELL)[0]
            array = checks.real_array(self.name, component)
            if array.shape not in (shape, ()):
                raise InputError(
                    f"{self.name} must return numbers, or arrays shaped like its arguments "
                    f"{shape}, got shape {array.shape}"
                )
            value[...] = array
        return values

    def _call(self, points: Sequence[np.ndarray]) -> Any:
        arguments, keywords = tuple(points), {}
        if self._receivers:
            bound = self._signature.bind_partial()
            bound.arguments.update(zip(self._receivers, points, strict=True))
            arguments, keywords = bound.args, bound.kwargs
        try:
            return self.function(*arguments, **keywords)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:2]
            where = "".join(f" ({frame.filename}, line {frame.lineno})" for frame in frames)
            raise InputError(
                f"{self.name}, called with arrays of coordinates, raised {type(error).__name__}: "
                f"{error}{where}"
            ) from error

    def _components(self, result: Any) -> list[Any]:
        count = len(self.labels)
        if hasattr(result, "ndim"):
            several = result.ndim > self.box.ndim or (count > 1 and result.shape == (count,))
        else:
            several = isinstance(result, tuple | list) and (count > 1 or len(result) == 1)
        components = list(result) if several else [result]
        if len(components) != count:
            raise InputError(f"{self.name} must return {count} component(s), got {len(components)}")
        return components


def _receivers(signature: inspect.Signature, box: Box) -> list[str] | None:
    """For each axis, the argument that takes its coordinate. None if only their order tells."""
    collecting = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    parameters = [p for p in signature.parameters.values() if p.kind not in collecting]
    required = {p.name for p in parameters if p.default is Parameter.empty}
    spelled = {p.name.lower(): p.name for p in reversed(parameters)}
    # Clawpack calls the second axis of a plane y.
    for axes in (box.names, ("x", "y")) if box.ndim == 2 else (box.names,):
        names = [spelled[axis] for axis in axes if axis in spelled]
        if len(names) == box.ndim and required <= set(names):
            return names

    # Only some are named, as in f(z, r): the others fill the remaining axes in order.
    leading = [p.name for p in parameters[: box.ndim]]
    named = {name.lower(): name for name in leading if name.lower() in box.names}
    if not named or len(leading) < box.ndim or not required <= set(leading):
        return None
    unnamed = (name for name in leading if name not in named.values())
    return [named.get(axis) or next(unnamed) for axis in box.names]


def _accepts(signature: inspect.Signature, *arguments: object) -> bool:
    try:
        signature.bind(*arguments)
    except TypeError:
        return False
    return True
