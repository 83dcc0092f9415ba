"""Finds a table in a text file, below any title, and picks the rows that are measurements."""

import csv
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from .headings import METRES, Heading, folded
from .text import TextFile

SEPARATORS = "\t;,| "  # a tab is the least likely to be part of a cell
HEAD = 200  # lines, among which the header must be
STARTS_AS_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")
SUMMARIES = (
    r"mean|average|avg|median|mode|sd|s\.d|std|st(?:d|andard)?\.? ?dev(?:iation)?|variance"
    r"|min(?:imum)?|max(?:imum)?|range|sum|total|count"
)
SUMMARY_CELL = re.compile(rf"\0\s*({SUMMARIES})[.:\s]*(?=\0)")  # in a row that is joined by \0


@dataclass
class Table:
    """A header, and where it was found."""

    file: TextFile
    separator: str
    header_line: int
    header: list[str]
    headings: list[Heading]
    sample: list[list[str]]  # the first rows below it

    def cells(self, columns: Collection[int]) -> tuple[list[int], dict[int, list[str]]]:
        """The line of each measurement, and its cells in these columns."""
        lines: list[int] = []
        cells: dict[int, list[str]] = {column: [] for column in columns}
        for line, row in self._measurements():
            self._check_width(line, row)
            lines.append(line)
            for column, found in cells.items():
                found.append(row[column] if column < len(row) else "")
        if not lines:
            raise InputError(f"there are no rows below the header in line {self.header_line}")
        return lines, cells

    def _measurements(self) -> Iterator[tuple[int, list[str]]]:
        summaries: dict[str, int] = {}
        # A word that two rows in a row have, such as an operator's name Max, marks no summary.
        pairs = itertools.pairwise(map(_summaries_in, self.sample))
        common = {word for above, below in pairs for word in above & below}
        last = None
        for line, row in self._rows():
            if labels := _summaries_in(row) - common:
                if min(labels) in summaries:
                    raise InputError(f"line {line} is a second summary {min(labels)!r}")
                summaries[min(labels)] = line
            elif summaries:
                label, above = next(iter(summaries.items()))
                raise InputError(
                    f"line {above} seems to be a summary, {label!r}, but line {line} below it is "
                    "none that we know; delete the rows that are not particles"
                )
            else:
                last = line, row
                yield last
        if last and self.sample and self._has_lost_its_number(self.sample[0], last[1]):
            raise InputError(
                f"line {last[0]} starts with {last[1][0][:40]!r} where the first row has its "
                "number; delete it if it is a summary or a note, or else give it a number"
            )

    def _has_lost_its_number(self, first: list[str], last: list[str]) -> bool:
        is_numbered = len(self.headings) > 1 and first[0].strip() in ("0", "1")
        return is_numbered and not STARTS_AS_NUMBER.match(last[0])

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Those that are neither empty nor the header again, as in files that were joined."""
        below = itertools.islice(self.file.lines(), self.header_line, None)
        reader = _reader(below, self.separator, strict=True)
        line = self.header_line + 1
        try:
            for row in reader:
                if row != self.header and "".join(row).strip():
                    yield line, row
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {line} has a stray quotation mark ({error})") from None

    def _check_width(self, line: int, row: list[str]) -> None:
        """Cells that have slipped would be read under the wrong heading."""
        width = len(self.headings)
        if len(row) != width:
            is_short = self.separator == " " and len(row) < width
            if is_short or "".join(row[width:]).strip():
                raise InputError(
                    f"line {line} has {len(row)} cells, but the header has {width}; give each "
                    "column a heading, and put quotes around any cell with a separator in it"
                )


def table_in(file: TextFile, names: Collection[str]) -> Table:
    """The table whose header has most of these names. If none has any, the likeliest one."""
    head = list(itertools.islice(file.lines(), 2 * HEAD))
    if not "".join(head).strip():
        raise InputError("it is empty")

    def merit(table: Table) -> tuple[int, bool, bool, bool]:
        named = [
            column
            for column, heading in enumerate(table.headings)
            if any(map(heading.is_called, names))
        ]
        below = table.sample[0] if table.sample else []
        numbers = {column for column, cell in enumerate(below) if STARTS_AS_NUMBER.match(cell)}
        has_numbers = numbers.issuperset(named) if named else bool(numbers)
        is_parted = len(table.headings) > 1 and table.separator != " "
        # Without a known name, a title above "Date;24.12.2026" would pass for the header.
        heads_numbers = not named and len(numbers) > 1
        return len(named), has_numbers, is_parted, heads_numbers

    tables = [table for separator in SEPARATORS for table in _candidates(file, head, separator)]
    if not tables:
        raise InputError(f"it has no header that names the columns, such as {', '.join(names)}")
    return max(tables, key=merit)


def _candidates(file: TextFile, head: list[str], separator: str) -> Iterator[Table]:
    """Each row, taken as the header. A header that is repeated counts where it first stands."""
    reader = _reader(head, separator, strict=False)
    try:
        rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error:
        return
    seen = set()
    for index, (line, row) in enumerate(rows[:HEAD]):
        if tuple(row) in seen or not re.search(r"[^\W\deE]", "".join(row)):  # no word
            continue
        seen.add(tuple(row))
        headings = list(map(Heading.of, _rejoined(row) if separator == " " else row))
        below = rows[index + 1 :]
        if below and (with_units := _with_units(headings, below[0][1])):
            headings, line, below = with_units, below[0][0], below[1:]
        if separator != " " or (below and len(below[0][1]) == len(headings)):
            yield Table(file, separator, line, row, headings, [cells for _, cells in below])


def _reader(lines: Iterable[str], separator: str, strict: bool) -> Any:
    if separator == " ":
        lines = map(str.strip, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _rejoined(words: list[str]) -> list[str]:
    """The headings of a header that was split at its spaces, and may be a comment."""
    return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", " ".join(words).lstrip("#"))


def _with_units(headings: list[Heading], row: list[str]) -> list[Heading] | None:
    """The headings with the row below them, if that is a row of units."""
    units = [folded(cell).strip("()[] ") for cell in row] + [""] * (len(headings) - len(row))
    units = ["" if unit == "-" else unit for unit in units]
    is_dashes = len(row) > 1 and not any(units)
    if any(map(STARTS_AS_NUMBER.match, units)) or not (is_dashes or METRES.keys() & units):
        return None
    pairs = list(zip(headings, units, strict=False))
    if any(h.unit and unit and METRES.get(h.unit) != METRES.get(unit) for h, unit in pairs):
        return None
    return [heading._replace(unit=heading.unit or unit) for heading, unit in pairs]


def _summaries_in(row: list[str]) -> set[str]:
    return set(SUMMARY_CELL.findall("\0".join(["", *row, ""]).lower()))
