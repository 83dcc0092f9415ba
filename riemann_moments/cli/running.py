"""The commands that start a case, run it and resume it."""

from typing import TYPE_CHECKING

import click

from .. import spelling
from ..errors import InputError
from ..io.folder import as_path
from .arguments import as_pairs, chosen_settings, require_one_rank, say, settings_argument

if TYPE_CHECKING:  # it loads PyClaw
    from ..clawpack.controller import Controller

RESUME_KEYS = ("tfinal", "threads", "progress")


@click.command()
@click.argument("case")
@settings_argument
def run(case: str, settings: tuple[str, ...]) -> None:
    """Run an example, or a setrun.py.

    KEY is an argument of Model or setup (order, Dr, Re, tfinal, limiter, outdir, overwrite, ...),
    `cells` (256 or 256x512), `seed` or `tolerance`. Frames go to _output unless outdir is given,
    and outdir=None writes none. start=FOLDER begins from another run's latest state.

    \b
    Lists and walls are written without spaces:
      output_times=1,2,5
      fields=rho,w
      walls=no-slip
      walls=x:no-slip,z:no-slip/free-slip   (lower/upper)
    """
    from ..clawpack.setrun.build import DEFAULT_OUTDIR, build

    _run(build(case, as_pairs(settings), outdir=DEFAULT_OUTDIR))


@click.command()
@click.argument("outdir")
@settings_argument
def resume(outdir: str, settings: tuple[str, ...]) -> None:
    """Go on from the last whole frame. KEY is tfinal, threads or progress.

    To change anything else, begin a new run from this one: run CASE start=OUTDIR.
    """
    from ..clawpack import resume
    from ..clawpack.setrun.settings import NAMES, named

    for key, _ in as_pairs(settings):
        if key.lower() in {name.lower() for name in NAMES} - set(RESUME_KEYS):
            raise InputError(
                f"resume cannot change {key!r}, only {', '.join(RESUME_KEYS)}; for a new run from "
                f"this state, use `run` with {spelling.setting('start', outdir)}"
            )
    chosen = chosen_settings(settings, RESUME_KEYS)
    _run(resume.resume(outdir, **named(chosen.items())))


@click.command()
def examples() -> None:
    """List the shipped examples."""
    from ..clawpack.setrun import examples as shipped

    for name in shipped.examples():
        say(f"{name:15}{shipped.summary(name)}")


@click.command()
@click.argument("example")
@click.argument("folder")
def new(example: str, folder: str) -> None:
    """Copy an example to a folder, to edit."""
    from ..clawpack.setrun.examples import copy_example

    require_one_rank("new")
    *files, last = copy_example(example, as_path("FOLDER", folder))
    say(f"wrote {', '.join(files)} and {last} to {folder}")


def _run(claw: "Controller") -> None:
    status = claw.run()
    if not claw.is_proc_0():
        return
    written = "no frames written" if claw.outdir is None else f"frames: {claw.outdir}"
    say(f"reached t = {claw.solution.t:g} in {status['numsteps']} steps; {written}")
    if claw.outdir is None:
        return
    from ..plotting.closing import closing_pictures

    for picture in closing_pictures(claw):
        say(f"picture: {picture}")
