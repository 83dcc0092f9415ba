"""The rules that docs/development.md gives for the code itself."""

import ast
import collections
import ctypes
import graphlib
import importlib
import inspect
import re
from typing import Any

import numpy as np
import pytest
from helpers import PROJECT

import riemann_moments as rm
from riemann_moments.backend.bridge import Routine
from riemann_moments.mesh import grid
from riemann_moments.mesh.box import Box

PACKAGE = PROJECT / "riemann_moments"
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in PACKAGE.rglob("*.py")
    if not path.name.startswith("__")
}


def imports_of(name):
    for node in ast.walk(MODULES[name]):
        if isinstance(node, ast.ImportFrom) and node.level:
            target = [*name.split(".")[: -node.level], *filter(None, [node.module])]
            candidates = [".".join([*target, alias.name]) for alias in node.names]
            yield from MODULES.keys() & {".".join(target), *candidates}


def test_imports_run_in_no_circle_between_modules_or_folders():
    modules = {name: set(imports_of(name)) for name in MODULES}
    folders = {}
    for name, imported in modules.items():
        folder = name.split(".")[0]
        folders.setdefault(folder, set()).update({m.split(".")[0] for m in imported} - {folder})
    for graph in (modules, folders):
        assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)
    assert "physics" in folders["flow"]


def test_no_name_serves_three_files():
    names = collections.Counter(name.rpartition(".")[2] for name in MODULES)
    assert max(names.values()) <= 2


def test_the_step_takes_no_model_and_only_the_simulation_knows_the_falling_frame():
    def imported_names(name):
        imports = [node for node in ast.walk(MODULES[name]) if isinstance(node, ast.ImportFrom)]
        return {alias.name for node in imports for alias in node.names}

    core = [name for name in MODULES if re.match(r"flow|source|run\.(?!initial|restart|mon)", name)]
    assert len(core) > 25 and [name for name in core if "Model" in imported_names(name)] == []
    knowing = {name for name in MODULES if any(".falling" in used for used in imports_of(name))}
    assert {name for name in knowing if ".falling" not in name} == {"run.simulation"}


def test_every_class_says_what_it_is():
    classes = [
        n for tree in MODULES.values() for n in ast.walk(tree) if isinstance(n, ast.ClassDef)
    ]
    assert classes and [node.name for node in classes if not ast.get_docstring(node)] == []


@pytest.mark.parametrize(
    "name", sorted(set(rm.__all__) - {"__version__", "InputError", "SolverError"})
)
def test_public_names_give_the_types_of_their_arguments(name):
    public = getattr(rm, name)
    parameters = inspect.signature(public).parameters.values()
    named = [p for p in parameters if p.kind is not p.VAR_KEYWORD]
    assert len(str(inspect.signature(public))) < 1200
    assert public.__doc__ and [p.name for p in named if p.annotation in (p.empty, Any, "Any")] == []


def test_routines_are_declared_as_in_the_fortran():
    text = "".join(path.read_text() for path in PACKAGE.rglob("*.f90")).replace("&", "")
    bound = re.findall(r'subroutine \w+\(([^)]*)\)\s*bind\(c, name="(\w+)"\)', text)
    counts = {name: len(arguments.split(",")) for arguments, name in bound}
    modules = [
        importlib.import_module(f"riemann_moments.{n}")
        for n in MODULES
        if "mpi" not in n.split(".")
    ]
    routines = [v for module in modules for v in vars(module).values() if isinstance(v, Routine)]
    assert len(routines) > 20
    assert [r.name for r in routines if counts[r.name] != len(r.kinds)] == []


@pytest.mark.parametrize(
    "field",
    [np.zeros((10, 9), "f4"), np.zeros((10, 8)), np.zeros((9, 9)), np.zeros((9, 10)).T, [0.0] * 90],
    ids=["type", "row", "rows", "strides", "list"],
)
def test_the_bridge_refuses_a_wrong_array(field):
    layout = grid.Grid(Box.from_axes([(0, 1, 4), (0, 1, 3)])).layout
    with pytest.raises(TypeError, match=r"needs field as contiguous float64 of shape \(10, 9\)"):
        grid._extrema(layout, field, 0, (ctypes.c_double * 4)())
