"""Builds the Fortran kernels into one shared library, which the package loads with ctypes."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

# Each file comes after the modules that it uses.
SOURCES = [
    "compiled/sparse.f90",
    "grid/fields.f90",
    "grid/fourier.f90",
    "riemann/limiters.f90",
    "riemann/rows.f90",
    "riemann/march.f90",
    "riemann/fused.f90",
    "riemann/solvers.f90",
    "source/relaxation.f90",
    "source/diffusion.f90",
    "flow/navier_stokes.f90",
    "adaptivity/residual.f90",
]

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


def tuning(compiler: str) -> list[str]:
    """The flag that tunes for this processor, unless a portable build is asked for."""
    if os.environ.get("RIEMANN_MOMENTS_PORTABLE", "0").lower() not in ("", "0", "false"):
        return []
    for flag in ("-march=native", "-mcpu=native"):
        probe = [compiler, flag, "-fsyntax-only", "-ffree-form", "-x", "f95", "-"]
        if subprocess.run(probe, input=b"end\n", capture_output=True, check=False).returncode == 0:
            return [flag]
    return []


class BuildFortran(build_ext):
    def build_extension(self, extension: Extension) -> None:
        compiler = os.environ.get("FC", "gfortran")
        if shutil.which(compiler) is None:
            raise CompileError(
                f"{compiler} was not found. Install gfortran (apt-get install gfortran, "
                "dnf install gcc-gfortran or brew install gcc), or set FC to its path."
            )
        target = Path(self.get_ext_fullpath(extension.name))
        for folder in (target.parent, Path(self.build_temp)):
            folder.mkdir(parents=True, exist_ok=True)
        flags = [*FLAGS, *tuning(compiler), *shlex.split(os.environ.get("FFLAGS", ""))]
        output = ["-J", self.build_temp, "-shared", "-o", str(target)]
        subprocess.run([compiler, *flags, *map(str, extension.sources), *output], check=True)


setup(
    ext_modules=[
        Extension("riemann_moments.compiled.kernels", [f"riemann_moments/{s}" for s in SOURCES])
    ],
    cmdclass={"build_ext": BuildFortran},
)
