"""Sedimenting rod-like particles by hyperbolic moment systems, for PyClaw.

Describe the rods with `Suspension` or `Model` and the domain with `box`, then run `setup(...)`.

The names in __all__ are the public interface. The modules are private.
"""

import importlib
from typing import Any

import lazy_loader

from .backend import quiet_pyclaw  # noqa: F401  must precede any other import of PyClaw
from .version import VERSION as __version__

# __init__.pyi lists the names. Each is loaded on first use, so the command line answers at once.
_load, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [*_names, "__version__"]


def __getattr__(name: str) -> Any:
    return importlib.import_module(".plotting", __name__) if name == "plotting" else _load(name)


def __dir__() -> list[str]:
    return __all__
