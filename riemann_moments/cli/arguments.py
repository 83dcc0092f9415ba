"""What the commands share: their settings, their folders, and speaking once under MPI."""

from collections.abc import Collection
from typing import Any

import click

from .. import checks
from ..backend.parallel.launch import launched
from ..errors import InputError

settings_argument = click.argument("settings", nargs=-1, metavar="[KEY=VALUE]...")


def as_pairs(settings: tuple[str, ...]) -> list[tuple[str, str]]:
    pairs = []
    for text in settings:
        name, _, value = text.partition("=")
        if not name or not value:
            raise InputError(f"settings have the form key=value, without spaces, got {text!r}")
        pairs.append((name, value))
    return pairs


def chosen_settings(settings: tuple[str, ...], names: Collection[str]) -> dict[str, Any]:
    chosen = {checks.known_name("setting", name, names): text for name, text in as_pairs(settings)}
    if len(chosen) < len(settings):
        raise InputError(f"a setting is given twice in {' '.join(settings)}")
    return chosen


def require_one_rank(command: str) -> None:
    if launched()[1] > 1:
        raise InputError(f"{command} runs on one rank; start it without mpiexec or srun")


def say(text: str) -> None:
    if launched()[0] == 0:
        click.echo(text)
