"""Lets a user's file import what lies beside it, and leaves no trace for the next file."""

import contextlib
import contextvars
import importlib.machinery
import itertools
import site
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

# Threads have a value each, so the imports of other threads never look in a case's folder.
_ACTIVE: contextvars.ContextVar["FolderFinder | None"] = contextvars.ContextVar(
    "finder", default=None
)
OUR_PACKAGE = __name__.partition(".")[0]


class FolderFinder:
    """Finds modules as if `folder` led sys.path, but only for the case that it belongs to."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.original_path = list(sys.path)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if _ACTIVE.get() is not self or path is not None:
            return None
        # What the file itself has put in front of sys.path stays in front.
        front = list(itertools.takewhile(lambda entry: entry not in self.original_path, sys.path))
        search = [*front, str(self.folder), *sys.path]
        return importlib.machinery.PathFinder.find_spec(name, search, target)


@contextlib.contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """On leaving, the modules from `folder` are forgotten, and so are additions to sys.path."""
    finder = FolderFinder(folder)
    hidden = {name: sys.modules.pop(name) for name in _namesakes(folder)}
    known, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    token = _ACTIVE.set(finder)
    # A new list, since another thread may be going through the old one.
    place = sys.meta_path.index(importlib.machinery.PathFinder)
    sys.meta_path = [*sys.meta_path[:place], finder, *sys.meta_path[place:]]
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.meta_path = [other for other in sys.meta_path if other is not finder]
        _ACTIVE.reset(token)
        added = [
            entry
            for entry in sys.path
            if entry not in finder.original_path and not _is_installed(folder / entry)
        ]
        _forget(set(sys.modules) - known, [folder, *(folder / entry for entry in added)])
        sys.modules.update(hidden)
        _restore_path(finder, added)


def _namesakes(folder: Path) -> list[str]:
    """The caller's own modules that would stand in for those of the same names in `folder`."""
    beside = {path.stem for path in folder.glob("*.py")}
    beside |= {path.parent.name for path in folder.glob("*/__init__.py")}
    beside -= {"__main__", OUR_PACKAGE, *sys.stdlib_module_names}
    names = []
    for name, module in sys.modules.copy().items():
        top = name.partition(".")[0]
        file = _file_of(module) if top in beside else None
        if file and not _is_installed(file) and not _lies_in(folder, top, file):
            names.append(name)
    return names


def _forget(names: set[str], folders: list[Path]) -> None:
    """Drop the modules that came from `folders`, each with the whole of its package."""
    packages = set()
    for name in names:
        top, file = name.partition(".")[0], _file_of(sys.modules.get(name))
        if file is None or _is_installed(file):
            continue
        if any(_lies_in(folder, top, file) for folder in folders):
            packages.add(top)
    for name in names:
        if name.partition(".")[0] in packages - {OUR_PACKAGE}:
            sys.modules.pop(name, None)


def _restore_path(finder: FolderFinder, added: list[str]) -> None:
    brought_by_libraries = [
        entry for entry in sys.path if entry not in finder.original_path and entry not in added
    ]
    sys.path[:] = finder.original_path + brought_by_libraries
    for entry in list(sys.path_importer_cache):
        if entry in added or Path(entry).is_relative_to(finder.folder):
            sys.path_importer_cache.pop(entry, None)


def _file_of(module: object) -> Path | None:
    # Some packages answer a missing attribute with an import, so look in the dictionary.
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file) if isinstance(file, str) else None


def _lies_in(folder: Path, package: str, file: Path) -> bool:
    folder, parent = folder.resolve(), file.parent.resolve()
    return parent == folder or parent.is_relative_to(folder / package)


def _is_installed(path: Path) -> bool:
    homes = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return any(path.is_relative_to(home) for home in homes)
