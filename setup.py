"""Builds the Cython extensions; everything else is declared in pyproject.toml.

With MMASSOC_CHECKED=1 they get bounds checks and the address and undefined-behaviour sanitizers.
"""

import os
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("MMASSOC_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
# Python's own -fwrapv would hide signed overflow from the sanitizer.
CHECK = ["-O1", "-g1", "-fno-wrapv", *SANITIZERS] if CHECKED else []
ENGINE = Path("mmassoc/engine")
WITH_KERNELS = {"_service", "_stations"}  # the C files beside each are linked into it
# Cython's support code, compiled once. A copy in each extension would more than double the work.
RUNTIME = "mmassoc._cython_runtime"


def flags(optimisation: str) -> dict[str, list[str]]:
    # Fused multiply-adds would make the last digits depend on the processor.
    optimise = [] if sys.platform == "win32" else [optimisation, "-ffp-contract=off", "-g0"]
    return {"extra_compile_args": optimise + CHECK, "extra_link_args": SANITIZERS}


def extension(source: Path) -> Extension:
    c_sources = sorted(source.parent.glob("*.c")) if source.stem in WITH_KERNELS else []
    return Extension(
        ".".join(source.with_suffix("").parts),
        sources=[path.as_posix() for path in [source, *c_sources]],
        depends=[path.as_posix() for path in ENGINE.rglob("*.h")],
        include_dirs=[source.parent.as_posix(), ENGINE.as_posix(), np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        **flags("-O3"),
    )


if __name__ == "__main__":  # where processes are spawned, Cython's workers import this file
    setup(
        ext_modules=cythonize(
            [
                *map(extension, sorted(Path("mmassoc").rglob("*.pyx"))),
                Extension(RUNTIME, [f"{RUNTIME.replace('.', '/')}.c"], **flags("-O1")),
            ],
            shared_utility_qualified_name=RUNTIME,
            nthreads=os.cpu_count(),
            build_dir="build/checked" if CHECKED else "build/cython",
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "cdivision": True,
                "show_performance_hints": not CHECKED,
                "wraparound": False,
            },
        ),
        options={
            "build": {"build_base": "build/checked" if CHECKED else "build"},
            "build_ext": {"parallel": os.cpu_count()},
        },
    )
