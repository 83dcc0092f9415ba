"""The compiler's flags, the check of the processor, and the source distribution."""

import ctypes
import platform
import runpy
import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from helpers import PROJECT, process

import riemann_moments as rm
from riemann_moments.backend import processor

BUILD = runpy.run_path(str(PROJECT / "setup.py"))
CONDA = (
    "-march=nocona -mtune=haswell -ftree-vectorize -fPIC -fstack-protector-strong -fno-plt -O2 "
    "-ffunction-sections -pipe"
)
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are those of x86")


@on_x86
@pytest.mark.parametrize(
    ("variables", "target", "level"),
    [
        ({}, ["-march=native"], "-O3"),
        ({"FFLAGS": CONDA}, ["-march=native"], "-O3"),
        ({"FFLAGS": CONDA + " -march=x86-64-v3"}, ["-march=x86-64-v3"], "-O3"),
        ({"FFLAGS": CONDA + " -O2"}, ["-march=native"], "-O2"),
        ({"FFLAGS": "-march=x86-64-v3 -O1"}, ["-march=x86-64-v3"], "-O1"),
        ({"FFLAGS": CONDA, "RIEMANN_MOMENTS_PORTABLE": "1"}, [], "-O3"),
        ({"FFLAGS": CONDA, "CONDA_BUILD": "1"}, ["-march=nocona", "-mtune=haswell"], "-O2"),
    ],
)
def test_flags(monkeypatch, variables, target, level):
    for name in ("FFLAGS", "RIEMANN_MOMENTS_PORTABLE", "CONDA_BUILD"):
        monkeypatch.setenv(name, variables.get(name, ""))
    flags = BUILD["compiler_flags"]("gfortran")
    assert [flag for flag in flags if flag.startswith("-m")] == target
    assert [flag for flag in flags if flag.startswith("-O")][-1] == level


@on_x86
def test_a_build_for_a_newer_processor_says_what_to_do(monkeypatch):
    Path("target.f90").write_text(
        BUILD["target_module"]("gfortran", [*CONDA.split(), "-march=haswell"])
    )
    compiled = process("gfortran", *BUILD["FLAGS"], "-shared", "target.f90", "-o", "target.so")
    assert compiled.returncode == 0, compiled.stderr
    kernels = ctypes.CDLL(str(Path("target.so").absolute()))
    monkeypatch.setattr(processor, "CPUINFO", Path("cpuinfo"))

    sandy_bridge = "flags\t\t: fpu sse sse2 pni ssse3 sse4_1 sse4_2 popcnt avx"
    Path("cpuinfo").write_text(f"processor\t: 0\n{sandy_bridge}\n")
    with pytest.raises(rm.SolverError, match=r"with avx2, bmi, bmi2, fma, .*PORTABLE=1"):
        processor.check_processor(kernels)
    Path("cpuinfo").write_text(f"{sandy_bridge} avx2 fma bmi1 bmi2 abm movbe\n")
    processor.check_processor(kernels)


def test_the_sdist_holds_all_that_building_and_testing_need():
    generated = (".*", "__pycache__", "*.so", "*.egg-info", "build", "dist", "_*put*", "*.log")
    source = shutil.copytree(PROJECT, Path("source"), ignore=shutil.ignore_patterns(*generated))
    build = "from setuptools import build_meta; build_meta.build_sdist('..')"
    result = process(sys.executable, "-c", build, cwd=source)
    assert result.returncode == 0, result.stderr
    with tarfile.open(next(Path().glob("*.tar.gz"))) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    folders = ("riemann_moments", "plotting", "setrun_examples", "tests", "docs", "benchmarks")
    needed = {"LICENSE", "CITATION.cff", "Makefile", "README.md"}
    for folder in folders:
        files = (path for path in (source / folder).rglob("*") if path.is_file())
        needed |= {str(path.relative_to(source)) for path in files}
    assert needed - packed == set()
