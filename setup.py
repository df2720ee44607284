"""Compiles the C kernels. Everything else about the package is in pyproject.toml."""

import sys

from setuptools import setup

setup(cffi_modules=[] if sys.platform == "win32" else ["native/build.py:builder"])
