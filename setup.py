"""Builds the Fortran kernels into one shared library, which the package loads with ctypes."""

import graphlib
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

# No -ffast-math: it would reorder sums and hide non-finite values.
FLAGS = [
    "-std=f2008",
    "-O3",
    "-fopenmp",
    "-fPIC",
    "-fno-loop-unroll-and-jam",  # it takes the sums of the sparse products out of registers
    "-fno-tree-loop-distribute-patterns",  # and so do calls to memcpy
    "-fno-trapping-math",
    "-fno-math-errno",
    "-fno-semantic-interposition",
    "-ffree-line-length-none",
]
CONDA_TARGETS = ("-march=nocona", "-march=core2")  # on Linux and on macOS
TARGET_MODULE = """\
module build_target
  use, intrinsic :: iso_c_binding, only: c_char, c_null_char
  implicit none
  character(*), parameter :: text = "{options}" // c_null_char
  character(kind=c_char), bind(c, name="rm_target_options") :: options(len(text)) = &
    transfer(text, "a", len(text))
end module build_target
"""


def sources() -> list[str]:
    """Every Fortran file, each after the modules that it uses. A module has its file's name."""
    files = {path.stem: path for path in sorted(Path("riemann_moments").rglob("*.f90"))}
    uses = {
        name: re.findall(r"^\s*use (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
        for name, path in files.items()
    }
    ordered = graphlib.TopologicalSorter(uses).static_order()
    return [str(files[name]) for name in ordered if name in files]


def users_flags() -> list[str]:
    """FFLAGS, without what conda put there to suit the oldest processors."""
    flags = shlex.split(os.environ.get("FFLAGS", ""))
    has_condas = "-mtune=haswell" in flags and any(flag in flags for flag in CONDA_TARGETS)
    if has_condas and not os.environ.get("CONDA_BUILD"):  # a conda package must run anywhere
        for flag in (*CONDA_TARGETS, "-mtune=haswell", "-O2"):
            if flag in flags:
                flags.remove(flag)  # the first only: a repeat is the user's own
    return flags


def tuning(compiler: str, flags: list[str]) -> list[str]:
    """The flag that tunes for this processor, unless a portable build or a target is asked for."""
    if os.environ.get("RIEMANN_MOMENTS_PORTABLE", "0").lower() not in ("", "0", "false"):
        return []
    if any(flag.startswith(("-march=", "-mcpu=")) for flag in flags):
        return []
    for flag in ("-march=native", "-mcpu=native"):
        probe = [compiler, flag, "-fsyntax-only", "-ffree-form", "-x", "f95", "-"]
        if subprocess.run(probe, input=b"end\n", capture_output=True, check=False).returncode == 0:
            return [flag]
    return []


def compiler_flags(compiler: str) -> list[str]:
    own = users_flags()
    return [*FLAGS, *tuning(compiler, own), *own]


def target_module(compiler: str, flags: list[str]) -> str:
    """Fortran that stores the target options in force, which backend/processor.py checks."""
    flags = [flag for flag in flags if flag != "-pipe"]  # it sends the listing to the assembler
    listing = subprocess.run(
        [compiler, *flags, "-Q", "--help=target"],
        capture_output=True,
        text=True,
        check=False,
        env=os.environ | {"LC_ALL": "C"},
    ).stdout
    options = re.findall(r"^\s*-m([\w.]+)\s+\[enabled\]", listing, re.MULTILINE)
    return TARGET_MODULE.format(options=" ".join(options))


class BuildFortran(build_ext):
    """Compiles all the Fortran in one call of the compiler."""

    def build_extension(self, extension: Extension) -> None:
        compiler = os.environ.get("FC") or "gfortran"
        if shutil.which(compiler) is None:
            raise CompileError(
                f"{compiler} was not found. Install gfortran (apt-get install gfortran, "
                "dnf install gcc-gfortran or brew install gcc), or set FC to its path."
            )
        library = Path(self.get_ext_fullpath(extension.name))
        library.parent.mkdir(parents=True, exist_ok=True)
        flags = compiler_flags(compiler)
        # A new folder, so that no module of an earlier build can stand in for a missing one.
        with tempfile.TemporaryDirectory() as scratch:
            target = Path(scratch, "build_target.f90")
            target.write_text(target_module(compiler, flags), encoding="utf-8")
            files = [*map(str, extension.sources), str(target)]
            output = ["-J", scratch, "-shared", "-o", str(library)]
            subprocess.run([compiler, *flags, *files, *output], check=True)


if __name__ == "__main__":
    setup(
        packages=[
            *find_packages(include=["riemann_moments", "riemann_moments.*"]),
            "riemann_moments.plotting",
            "riemann_moments.setrun_examples",
        ],
        ext_modules=[Extension("riemann_moments.backend.kernels", sources())],
        cmdclass={"build_ext": BuildFortran},
    )
