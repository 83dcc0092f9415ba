"""Reads a measured population from a table."""

import itertools
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import checks
from ...backend.warning import warn
from ...errors import InputError
from ...physics.particles.shapes import Particle
from ...physics.particles.sizes import EXTENTS, WEIGHTS, Sizes, checked_columns, extents_of
from ..folder import as_path
from .headings import METRES, Heading, folded
from .numerals import decimal_mark, numbers
from .table import Table, table_in
from .text import TextFile

UNITS = "m, cm, mm, µm, nm or in"
LIKE_A_WEIGHT = re.compile(
    r"(% ?)?(count|frequen|vol|number.*%|mass|weight|share|fraction|percent)"
)
FEWEST_IN_AN_INDEX = 4
CUMULATIVE = re.compile(r"cum|under|over|passing|[<>]")


def read_sizes(
    path: str | os.PathLike[str],
    shape: type[Particle],
    *,
    unit: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    classes: int = 8,
    **given: Any,
) -> Sizes:
    """`Sizes` from a text table with a row for each particle or bin.

    It reads the columns "length" and "diameter", and "count" or "volume" if there is one, in any
    letter case. It passes over other columns, a title, empty rows, and summaries such as "Mean" at
    the end. Tabs, semicolons, commas, bars or spaces part the cells, and decimal commas will do.
    The file may have up to 250 MB and 5 million lines.

    Args:
        path: The file, in UTF-8, UTF-16 or Windows' Western encoding.
        shape: `Cylinder`, `Spheroid` or `Sphere`.
        unit: Of sizes whose heading has none, as "Length (µm)" has: m, cm, mm, µm, nm or in.
        columns: Other headings, such as {"length": "Feret"}. None leaves a column out.
        classes: How many classes a `Suspension` makes.
        given: What the file lacks, in metres, such as diameter=100e-6.
    """
    file = as_path("path", path)
    if unit is not None and not (isinstance(unit, str) and folded(unit) in METRES):
        raise checks.refusal("unit", UNITS, unit)
    given = {
        name: value for name, value in _by_quantity("size", given).items() if value is not None
    }
    named = _checked_names(columns, given, shape)
    needed = {name: named.get(name) or name for name in extents_of(shape) if name not in given}
    if not needed:
        raise InputError(f"every size is given, so there is none to read from {path}; use Sizes")
    try:
        table = table_in(TextFile(file), needed.values())
        places = {name: _column(table, name, heading) for name, heading in needed.items()}
        _check_lacks(table, given, named)
        places |= _weights(table, given, named)
        scales = _scales({name: table.headings[places[name]] for name in needed}, unit, named)
        lines, values = _values(table, places)
        if "count" not in named:
            _check_is_no_index(values.get("count", ()))
        for name, scale in scales.items():
            if (values[name] <= 0).any():  # said in the file's unit
                first = int((values[name] <= 0).argmax())
                where = f"the {name} in line {lines[first]}"
                raise checks.refusal(where, "positive", values[name][first])
            values[name] *= scale
        sizes = checked_columns(shape, values | given, lambda index: f"in line {lines[index]}")
    except InputError as error:
        raise InputError(f"cannot read sizes from {path}: {error}") from None
    return Sizes(shape, classes=classes, **sizes)


def _by_quantity(kind: str, given: Mapping[str, Any]) -> dict[str, Any]:
    return {checks.known_name(kind, str(k), EXTENTS + WEIGHTS): v for k, v in given.items()}


def _checked_names(columns: Any, given: dict[str, Any], shape: Any) -> dict[str, str | None]:
    if not isinstance(columns, Mapping | None):
        raise checks.refusal("columns", "a dict such as {'length': 'Feret'}", columns)
    named = _by_quantity("key of columns", columns or {})
    for name, heading in named.items():
        if heading is None and (name in given or name not in extents_of(shape)):
            continue
        if not (isinstance(heading, str) and folded(heading)):
            raise checks.refusal(f"the column of {name}", "a heading", heading)
        if name in given:
            raise InputError(f"{name} is given, and also named in columns; leave one out")
        if name not in extents_of(shape) + WEIGHTS:
            raise InputError("a Sphere has no length; name the column of its diameter")
    return named


def _called(table: Table, name: str) -> list[int]:
    return [column for column, heading in enumerate(table.headings) if heading.is_called(name)]


def _column(table: Table, quantity: str, name: str) -> int:
    found = _called(table, name)
    exact = [column for column in found if folded(table.headings[column].text) == folded(name)]
    if len(found) == 1 or (len(exact) == 1 and name != quantity):
        return (exact or found)[0]
    how = f"columns={{{quantity!r}: heading}}"
    if found:
        listed = " and ".join(repr(table.headings[column].text) for column in found[:5])
        raise InputError(f"the {quantity} could be {listed}; choose one by {how}")
    listed = ", ".join(repr(heading.text[:40]) for heading in table.headings[:40] if heading.text)
    raise InputError(
        f"it has no column {name!r}, only {listed} in line {table.header_line}; "
        f"name the column by {how}, or give {quantity}= for all particles"
    )


def _check_lacks(table: Table, given: dict[str, Any], named: dict[str, str | None]) -> None:
    taken = {column for name in named.values() if name for column in _called(table, name)}
    for name in given:
        if name not in named and set(_called(table, name)) - taken:
            raise InputError(
                f"it has a column of {name}, which is also given; leave out {name}=, "
                f"or the column by columns={{{name!r}: None}}"
            )


def _weights(table: Table, given: dict[str, Any], named: dict[str, str | None]) -> dict[str, int]:
    """The column that says how much each row stands for, if there is one."""
    chosen = {name: heading for name in WEIGHTS if (heading := named.get(name))}
    if chosen or given.keys() & WEIGHTS:
        return {name: _column(table, name, heading) for name, heading in chosen.items()}
    found = {n: _column(table, n, n) for n in WEIGHTS if n not in named and _called(table, n)}
    if len(found) > 1:
        raise InputError(
            "it has both a count and a volume; choose one, as by columns={'count': 'count'}"
        )
    for name, column in found.items():
        if CUMULATIVE.search(table.headings[column].unit):
            raise InputError(f"its {name} seems to be cumulative, but each bin needs its own")
    likely = [
        heading.text for heading in table.headings if LIKE_A_WEIGHT.match(folded(heading.text))
    ]
    if likely and not found and not named.keys() & WEIGHTS:
        warn(
            f"read_sizes takes each row for one particle, and leaves out {likely[0]!r}; if that "
            f"weights the rows, say so by columns={{'count' or 'volume': {likely[0]!r}}}, and "
            "otherwise by columns={'count': None}"
        )
    return found


def _check_is_no_index(counts: Any) -> None:
    if len(counts) > FEWEST_IN_AN_INDEX and counts[0] <= 1 and (np.diff(counts) == 1).all():
        raise InputError(
            "its count runs 1, 2, 3 and so on, like the number of the row; leave it out by "
            "columns={'count': None}, or confirm it by columns={'count': 'count'}"
        )


def _scales(
    headings: dict[str, Heading], unit: str | None, named: dict[str, str | None]
) -> dict[str, float]:
    """Metres in the unit of each column."""
    scales, default = {}, METRES[folded(unit)] if unit else None
    for name, heading in headings.items():
        # Brackets that the user has named along with the column hold something else than a unit.
        has_none = not heading.unit or folded(named.get(name) or "") == folded(heading.text)
        if heading.unit in METRES:
            scales[name] = METRES[heading.unit]
        elif has_none and default:
            scales[name] = default
        elif heading.unit:
            raise InputError(f"the unit of {heading.text!r} must be {UNITS}, got {heading.unit!r}")
        else:
            raise InputError(f"the column {heading.text!r} has no unit; give one, as by unit='µm'")
    if default and all(heading.unit in METRES for heading in headings.values()):
        for name, heading in headings.items():
            if scales[name] != default:
                raise InputError(f"unit is {unit!r}, but {heading.text!r} is in {heading.unit}")
    return scales


def _values(table: Table, places: dict[str, int]) -> tuple[list[int], dict[str, Any]]:
    lines, cells = table.cells(set(places.values()))
    mark = decimal_mark(*cells.values(), itertools.chain(*table.sample))
    return lines, {
        name: numbers(name, cells[column], lines, mark, table.separator)
        for name, column in places.items()
    }
