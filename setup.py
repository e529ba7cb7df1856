"""Builds the kernels. FASTWARRANTY_SANITIZE=1 adds sanitizers and Cython's bounds checks."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZE = os.environ.get("FASTWARRANTY_SANITIZE") == "1"
SHARED = "fastwarranty._kernels._shared"

# -fno-fast-math undoes a CFLAGS that would break the kernels' rounding tricks.
FLAGS = ["-std=gnu11", "-fno-fast-math", "-fno-math-errno", "-ffp-contract=fast"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"] if SANITIZE else []
FLAGS += (
    ["-O1", "-g", "-fno-wrapv", *SANITIZERS] if SANITIZE else ["-O2", "-ftree-vectorize", "-g0"]
)


def extension(name: str, sources: list[str]) -> Extension:
    return Extension(
        name,
        sources,
        include_dirs=["csrc"],
        depends=sorted(map(str, Path("csrc").rglob("*.h"))),
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZERS,
    )


def kernel(source: Path) -> Extension:
    linked = sorted(Path("csrc").glob("*.c")) if source.stem == "runtime" else []
    return extension(".".join(source.with_suffix("").parts), list(map(str, [source, *linked])))


setup(
    ext_modules=cythonize(
        [
            *map(kernel, sorted(Path("fastwarranty").rglob("*.pyx"))),
            extension(SHARED, ["fastwarranty/_kernels/_shared.c"]),
        ],
        build_dir="build/sanitize" if SANITIZE else "build/cython",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": SANITIZE,
            "initializedcheck": SANITIZE,
            "show_performance_hints": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
