"""Numbers in cells, with a decimal point or comma and perhaps marks between the thousands."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...errors import InputError

OTHER = {".": ",", ",": "."}
# Between thousands stands the other mark, an apostrophe or some kind of space.
THOUSANDS = {mark: other + "'’ \xa0\u2009\u202f" for mark, other in OTHER.items()}
NUMBER = {
    mark: re.compile(
        rf"""[-+]?
        (?: (?: \d+ | [1-9]\d{{0,2}} (?:[{THOUSANDS[mark]}]\d{{3}})+ ) (?:[{mark}]\d*)?
          | [{mark}]\d+ )
        (?:[eE][-+]?\d+)?""",
        re.VERBOSE,
    )
    for mark in OTHER
}
AS_PYTHON = {mark: str.maketrans(mark, ".", THOUSANDS[mark]) for mark in OTHER}
EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def decimal_mark(*sources: Iterable[str]) -> str | None:
    """That of the first cell which is a number with one mark only."""
    for cells in sources:
        for cell in map(str.strip, cells):
            marks = [mark for mark in OTHER if NUMBER[mark].fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def numbers(
    name: str, cells: list[str], lines: Sequence[int], mark: str | None, separator: str
) -> np.ndarray:
    """A column's values. `mark` is the table's decimal mark, if any of its cells shows it."""
    cells = [cell.strip() for cell in cells]
    mark = mark or _customary_mark(name, cells, lines, separator)
    values = _plain_numbers(cells, mark)
    if values is None:
        _check_cells(name, cells, lines, mark)
        values = np.array([float(cell.translate(AS_PYTHON[mark])) for cell in cells])
    if not np.isfinite(values).all():
        raise InputError(f"the {name} in line {lines[np.isinf(values).argmax()]} is too large")
    return values


def _plain_numbers(cells: list[str], mark: str) -> np.ndarray | None:
    """The quick way, for a column with no fault and no marks between thousands."""
    if re.search(rf"[^-+\deE{mark}]", "".join(cells)):
        return None
    try:
        return np.array([float(cell.replace(mark, ".")) for cell in cells])
    except ValueError:
        return None


def _check_cells(name: str, cells: list[str], lines: Sequence[int], mark: str) -> None:
    column, other = " ".join(cells), OTHER[mark]
    # Among decimals, a lone mark of the other sort may be a slip, unless some cell has both.
    is_doubtful = mark in column and not re.search(rf"[{other}]\d{{3}}[{mark}]", column)
    for line, cell in zip(lines, cells, strict=True):
        if not cell:
            raise InputError(f"the {name} in line {line} is missing")
        if not NUMBER[mark].fullmatch(cell):
            kind = "point" if mark == "." else "comma"
            like = f" with a decimal {kind}, like the others" if other in cell else ""
            raise InputError(f"the {name} in line {line} must be a number{like}, got {cell[:40]!r}")
        if is_doubtful and other in cell and EITHER_WAY.fullmatch(cell):
            raise _ambiguous(name, line, cell)


def _customary_mark(name: str, cells: list[str], lines: Sequence[int], separator: str) -> str:
    """Where every number reads either way. Semicolons go with decimal commas."""
    marked = [pair for pair in zip(lines, cells, strict=True) if EITHER_WAY.fullmatch(pair[1])]
    if not marked:
        return "."
    line, cell = marked[0]
    mark = "." if "." in cell else ","
    # Thousands would leave the smaller numbers without a mark.
    has_bare = any(map(str.isdigit, cells))
    if separator == ";" and not has_bare:
        return mark
    if mark == "." and (separator == "," or not has_bare):
        return mark
    raise _ambiguous(name, line, cell)


def _ambiguous(name: str, line: int, cell: str) -> InputError:
    return InputError(
        f"the {name} in line {line}, {cell!r}, could have decimals or thousands; save the table "
        "with no mark between thousands, and with two or four decimals"
    )
