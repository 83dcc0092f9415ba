"""The program `riemann-moments`: its commands, its messages and its exit status."""

import os
import re
import sys
import warnings
from typing import NoReturn

import click

from .. import spelling
from ..backend.parallel.launch import report
from ..backend.parallel.world import fail
from ..errors import InputError, SolverError
from ..version import VERSION
from . import results, running, studies

COMMANDS = (
    running.run, running.resume, running.examples, running.new, results.plot, results.export,
    studies.sweep, studies.convergence, studies.paper,
)  # fmt: skip


@click.group(commands=COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="riemann-moments")
def commands() -> None:
    """Simulate rod-like particles settling in a fluid. Start with `run tank`."""


def _exit(message: str, status: int) -> NoReturn:
    # One line, but for a list of refusals, which has one line for each.
    fail(re.sub(r"\n(?!  - )", " ", message.strip()), status)
    sys.exit(status)


def main() -> None:
    warnings.showwarning = lambda message, *where, **more: report(f"warning: {message}")
    try:
        arguments = sys.argv[1:] or ["--help"]
        with (
            spelling.command_line(),
            commands.make_context("riemann-moments", arguments) as context,
        ):
            commands.invoke(context)
    except click.exceptions.Exit as done:
        sys.exit(done.exit_code)
    except click.NoSuchOption as error:
        hint = "settings have the form key=value, without dashes"
        _exit(f"error: {error.format_message().rstrip('.')}; {hint}", 2)
    except BrokenPipeError:  # a reader such as `head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except click.UsageError as error:
        _exit(f"error: {error.format_message()}", 2)
    except InputError as error:
        _exit(f"error: {error}", 2)
    except (SolverError, OSError, MemoryError) as error:
        _exit(f"error: {str(error) or 'out of memory'}", 1)
    except KeyboardInterrupt as stop:
        _exit(" ".join(["interrupted", *getattr(stop, "__notes__", [])]), 130)
    except SystemExit as stop:
        if hasattr(stop, "__notes__"):
            _exit(" ".join(["terminated", *stop.__notes__]), int(stop.code or 1))
        raise
