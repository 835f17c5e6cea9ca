"""Compile each Cython kernel once for any processor and, on x86-64, again for AVX2."""

import multiprocessing
import os
import platform
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("ecolab/_kernels")
CHECKED = os.environ.get("ECOLAB_CHECKED") == "1"
MSVC = sys.platform == "win32"
# Cython's memoryview code is compiled once, here. In every kernel it would be most of the work.
SHARED = "ecolab._kernels.shared"
# A process that is not forked would run this file again.
JOBS = min(os.cpu_count() or 1, 4) if multiprocessing.get_start_method() == "fork" else 0

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
}
# Without errno and traps the compiler may vectorise square roots and branches. Unlike
# -ffast-math, neither flag changes a result or the meaning of NaN. Python's own flags let signed
# integers wrap round, which no kernel needs and which makes every index dearer.
ALLOWED = ["-fno-math-errno", "-fno-trapping-math", "-fstrict-overflow", "-fno-wrapv"]
OPTIMISE = ["/O2"] if MSVC else ["-O3", "-g0", *ALLOWED]
VARIANTS: dict[str, list[str]] = {"portable": []}
if platform.machine().lower() in {"x86_64", "amd64"} and sysconfig.get_platform().endswith(
    ("x86_64", "amd64")
):
    VARIANTS["avx2"] = ["/arch:AVX2"] if MSVC else ["-mavx2", "-mfma"]


def extensions(package: str, sources: list[Path], flags: list[str]) -> list[Extension]:
    headers = [str(header) for header in KERNELS.rglob("*.h")]
    modules = [
        Extension(
            f"{package}.{source.stem}",
            [source.as_posix()],
            include_dirs=[str(KERNELS)],
            depends=headers,
            extra_compile_args=OPTIMISE + flags,
        )
        for source in sources
    ]
    if SHARED.rpartition(".")[0] == package:
        modules.append(Extension(SHARED, [], extra_compile_args=OPTIMISE))
    return cythonize(
        modules,
        build_dir=f"build/{'checked' if CHECKED else 'cython'}/{package}",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        nthreads=JOBS,
    )


detector = KERNELS / "cpu.pyx"
loops = sorted(KERNELS.glob("*/*.pyx"))
modules = extensions("ecolab._kernels", [detector], [])
for variant, flags in VARIANTS.items():
    modules += extensions(f"ecolab._kernels.{variant}", loops, flags)

setup(ext_modules=modules, options={"build_ext": {"parallel": True}})
