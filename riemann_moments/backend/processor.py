"""Refuses kernels that were tuned for a newer processor, before they die of SIGILL."""

import ctypes
import re
from pathlib import Path

from ..errors import SolverError

CPUINFO = Path("/proc/cpuinfo")
# The x86 instruction sets that the compiler uses unasked: its name for each, and Linux's.
INSTRUCTION_SETS = {
    "sse3": "pni", "ssse3": "ssse3", "sse4.1": "sse4_1", "sse4.2": "sse4_2", "sse4a": "sse4a",
    "popcnt": "popcnt", "lzcnt": "abm", "movbe": "movbe", "bmi": "bmi1", "bmi2": "bmi2",
    "avx": "avx", "avx2": "avx2", "fma": "fma", "fma4": "fma4", "xop": "xop",
    "avx512f": "avx512f", "avx512vl": "avx512vl", "avx512bw": "avx512bw", "avx512dq": "avx512dq",
    "avx512cd": "avx512cd", "avx512vbmi": "avx512vbmi", "avx512vbmi2": "avx512_vbmi2",
    "avx512fp16": "avx512_fp16", "avx512er": "avx512er",
}  # fmt: skip


def check_processor(kernels: ctypes.CDLL) -> None:
    """Loading the library runs none of its code, so this check comes in time."""
    present = processor_flags()
    if not present:
        return  # not Linux on x86, so we cannot tell
    needed = [name for name in target_options(kernels) if name in INSTRUCTION_SETS]
    missing = [name for name in needed if INSTRUCTION_SETS[name] not in present]
    if missing:
        raise SolverError(
            f"the Fortran kernels were built for a processor with {', '.join(missing)}, which this "
            "one lacks; in the project, run `pip install .` or `make rebuild` on this machine, "
            "with RIEMANN_MOMENTS_PORTABLE=1 in front for a build that runs on any"
        )


def target_options(kernels: ctypes.CDLL) -> list[str]:
    """The compiler's -m options, as setup.py stored them in the library."""
    if not hasattr(kernels, "rm_target_options"):
        return []
    first = ctypes.c_char.in_dll(kernels, "rm_target_options")
    return ctypes.string_at(ctypes.addressof(first)).decode().split()


def processor_flags() -> set[str]:
    try:
        with CPUINFO.open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                if found := re.match(r"flags\s*:(.*)", line):
                    return set(found[1].split())
    except OSError:
        pass
    return set()
