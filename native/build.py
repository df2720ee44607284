"""The cffi build, run by setup.py at install time and never by the product."""

from pathlib import Path

from cffi import FFI

# setuptools wants paths relative to the project's root, where it runs this file.
SOURCES = Path("native", "c")

builder = FFI()
builder.cdef((SOURCES / "lifesign.h").read_text(encoding="utf-8"))
builder.set_source(
    "native._kernels",
    '#include "lifesign.h"',
    sources=sorted(str(path) for path in SOURCES.glob("*.c")),
    depends=sorted(str(path) for path in SOURCES.glob("*.h")),
    include_dirs=[str(SOURCES)],
    libraries=["m"],
    extra_compile_args=["-O3", "-g0", "-std=gnu11", "-fno-math-errno", "-fno-wrapv"],
)
