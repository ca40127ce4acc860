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
# Fused multiply-adds would make the last digits depend on the processor.
OPTIMISE = [] if sys.platform == "win32" else ["-O3", "-ffp-contract=off", "-g0"]
# Python's own -fwrapv would hide signed overflow from the sanitizer.
CHECK = ["-O1", "-g1", "-fno-wrapv", *SANITIZERS] if CHECKED else []
ENGINE = Path("mmassoc/engine")


def extension(source: Path) -> Extension:
    c_sources = sorted(ENGINE.glob("*.c")) if source.stem == "_draws" else []
    return Extension(
        ".".join(source.with_suffix("").parts),
        sources=[path.as_posix() for path in [source, *c_sources]],
        depends=[path.as_posix() for path in ENGINE.glob("*.h")],
        include_dirs=[ENGINE.as_posix(), np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=OPTIMISE + CHECK,
        extra_link_args=SANITIZERS,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("mmassoc").rglob("*.pyx"))],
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
