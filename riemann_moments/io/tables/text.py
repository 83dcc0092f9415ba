"""A text file of limited size, in the encodings that tables come in."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError

MOST_BYTES, MOST_LINES, LONGEST_LINE = 250_000_000, 5_000_000, 100_000
MARKED_ENCODINGS = {  # UTF-32's mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class TextFile:
    """Its lines can be read any number of times. Errors leave it to the caller to name the file."""

    def __init__(self, path: Path) -> None:
        try:
            size = path.stat().st_size
            if not path.is_file():
                raise InputError("it is not a file")
            if size > MOST_BYTES:
                raise InputError(
                    f"it has {size / 1e6:.0f} MB; the limit is {MOST_BYTES / 1e6:g} MB"
                )
            self.content = path.read_bytes()
        except OSError as error:
            raise InputError(str(error.strerror)) from None
        if self.content.startswith(WORKBOOKS):
            raise InputError("it is a workbook or an archive; save the table as CSV")
        if max(self.content.count(end) for end in (b"\n", b"\r")) > MOST_LINES:
            raise InputError(f"it has more lines than the limit of {MOST_LINES:,}")
        self.encoding = _encoding(self.content)

    def lines(self) -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(self.content), self.encoding, errors="replace")
        while line := stream.readline(LONGEST_LINE + 1):
            if "\0" in line:
                raise InputError("it is not a text file; save the table as CSV")
            if len(line) > LONGEST_LINE:
                raise InputError(f"a line is longer than the limit of {LONGEST_LINE:,} characters")
            yield line


def _encoding(content: bytes) -> str:
    for mark, encoding in MARKED_ENCODINGS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:1000:2].count(0), content[1:1000:2].count(0)
    if max(even, odd) > len(content[:1000]) / 4:  # the high bytes of ASCII
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode()
    except UnicodeDecodeError:
        return "cp1252"  # whose µ is also that of Latin-1 and of old Macs
    return "utf-8-sig"
