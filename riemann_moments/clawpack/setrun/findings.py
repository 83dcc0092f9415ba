"""Gathers all that is wrong with a case, so that the user can mend it in one go."""

import contextlib
import re
from collections.abc import Iterator

from ...backend.warning import warn
from ...errors import InputError


class Findings:
    """The refusals and warnings met so far while reading a case."""

    def __init__(self) -> None:
        self.refusals: list[str] = []
        self.warnings: list[str] = []

    def refuse(self, message: str) -> None:
        if message not in self.refusals:
            self.refusals.append(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    @contextlib.contextmanager
    def gathering(self, about: str | None = None) -> Iterator[None]:
        """An InputError ends the block and is noted. The work after the block goes on.

        A trial of one setting among stand-ins gives that setting's name as `about`. Only a
        refusal of its value is then noted, since any other may be the stand-ins' fault.
        """
        try:
            yield
        except InputError as error:
            if about is None or re.match(rf"{about}\b[\w ]* must be ", str(error)):
                self.refuse(str(error))

    def raise_refusals(self) -> None:
        if len(self.refusals) == 1:
            raise InputError(self.refusals[0])
        if self.refusals:
            lines = "".join(f"\n  - {message}" for message in self.refusals)
            raise InputError(f"{len(self.refusals)} things need mending:{lines}")

    def give_warnings(self) -> None:
        for message in self.warnings:
            warn(message)
