"""Reads the values of a ClawRunData's clawdata, in any of Clawpack's spellings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from clawpack.clawutil.data import ClawInputData

from ... import checks
from ...errors import InputError
from ...mesh.box import Box
from .findings import Findings
from .workarounds import assignments


class Clawdata:
    """The clawdata of one file, with the findings about it.

    A setting counts as given if the file assigned it, whatever the value. `scheme.py`, `frames.py`
    and `boundaries.py` each translate their share of the settings.
    """

    def __init__(self, clawdata: ClawInputData, findings: Findings) -> None:
        self.ndim = checks.whole("clawdata.num_dim", clawdata.num_dim, 1, 3)
        self.findings, self._data = findings, clawdata
        known = ClawInputData(self.ndim).attributes()
        for name in clawdata.attributes():
            with findings.gathering():
                checks.known_name("clawdata setting", name, known)

    def __getitem__(self, name: str) -> Any:
        value = getattr(self._data, name)
        checks.check_units(f"clawdata.{name}", value)
        return checks.plain(value)

    def given(self, name: str) -> bool:
        return assignments.is_assigned(self._data, name)

    def is_default(self, name: str) -> bool:
        return assignments.is_default(self._data, name)

    def cannot_honour(self, name: str, instead: str) -> None:
        """Warn of a value that Clawpack's templates hold, and that we replace with our own."""
        self.findings.warn(f"clawdata.{name} = {self[name]!r} has no effect: {instead}")

    def flag(self, name: str) -> bool:
        return checks.flag(f"clawdata.{name}", self[name])

    def entries(self, name: str) -> list[Any]:
        return np.array(self[name], object).ravel().tolist()

    def each_axis(self, name: str) -> list[Any]:
        if len(self.entries(name)) != self.ndim:
            raise checks.refusal(f"clawdata.{name}", f"a list of {self.ndim}", self[name])
        return self.entries(name)

    def word(self, name: str, words: Mapping[int, str]) -> str:
        """The string spelling of a setting that Clawpack takes as a number or a string."""
        return spelled_out(f"clawdata.{name}", self[name], words)

    def box(self, cells: Any, is_column: bool) -> Box | None:
        """The grid, with `cells` in place of num_cells. None after a refusal."""
        columns = []
        for name in ("lower", "upper", "num_cells"):
            with self.findings.gathering():
                replaced = name == "num_cells" and cells is not None
                column = self._counts(cells) if replaced else self.each_axis(name)
                if None in column:
                    raise InputError(f"clawdata.{name} is missing")
                columns.append(column)
        if len(columns) < 3:
            return None
        axes = list(zip(*columns, strict=True))
        with self.findings.gathering():
            return Box.from_axes(axes, is_column=is_column)
        for index, axis in enumerate(axes):  # a Box stops at its first bad axis
            trial = [(0, 1, 1)] * self.ndim
            trial[index] = axis
            with self.findings.gathering():
                Box.from_axes(trial, is_column=is_column)
        return None

    def _counts(self, cells: Any) -> list[Any]:
        counts = np.array(cells, object).ravel().tolist()
        if len(counts) == 1:
            return counts * self.ndim
        if len(counts) != self.ndim:
            several = f", or one for each of its {self.ndim} axes" if self.ndim > 1 else ""
            raise checks.refusal("cells", f"one number in a {self.ndim}D box{several}", cells)
        return counts


def spelled_out(name: str, value: Any, words: Mapping[int, str]) -> str:
    """The word for a value that is one of `words`, or its number."""
    value = checks.plain(value)
    text = value.strip().lower() if isinstance(value, str) else None
    for number, word in words.items():
        if text in (word, str(number)) or (isinstance(value, int | float) and value == number):
            return word
    allowed = " or ".join(f"{word!r} ({number})" for number, word in words.items())
    raise checks.refusal(name, allowed, value)


def check_agreement(name: str, in_clawdata: Any, in_probdata: Any) -> None:
    same_text = str(in_clawdata).lower() == str(in_probdata).lower()
    if not (same_text or np.array_equal(in_clawdata, in_probdata)):
        raise InputError(
            f"clawdata sets {name} to {in_clawdata!r}, and probdata to {in_probdata!r}; keep one"
        )
