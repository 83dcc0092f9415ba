"""The heading of a column: a name, and perhaps a unit."""

import re
import unicodedata
from typing import NamedTuple

# Folding turns the micro sign into the Greek letter.
PREFIXES = {"": 1.0, "c": 1e-2, "m": 1e-3, "μ": 1e-6, "u": 1e-6, "n": 1e-9}
PREFIX_WORDS = {"": 1.0, "centi": 1e-2, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
METRES = (
    {f"{prefix}m": size for prefix, size in PREFIXES.items()}
    | {
        f"{prefix}{word}": size
        for prefix, size in PREFIX_WORDS.items()
        for word in ("metre", "metres", "meter", "meters")
    }
    | {"micron": 1e-6, "microns": 1e-6, "in": 0.0254, "inch": 0.0254, "inches": 0.0254}
)
IN_BRACKETS = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")
AFTER_NAME = re.compile(r"(.*?)(?: in |[ _,/]+)(%|[^\W_]+)")  # as in "length_um"


class Heading(NamedTuple):
    """As it is written, and its folded parts."""

    text: str
    name: str
    unit: str

    @classmethod
    def of(cls, cell: str) -> "Heading":
        text = " ".join(cell.split())
        name = folded(text)
        if len(name) < 200:  # the patterns are slow on long text
            if parts := IN_BRACKETS.fullmatch(name):
                return cls(text, parts[1].strip(" _"), parts[2].strip())
            if (parts := AFTER_NAME.fullmatch(name)) and parts[2] in (*METRES, "%"):
                return cls(text, parts[1], parts[2])
        return cls(text, name, "")

    def is_called(self, name: str) -> bool:
        return folded(name) in (self.name, folded(self.text))


def folded(text: str) -> str:
    """Without what differs between ways to type the same."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).strip("#:\ufeff ")
