"""LAPACK's routines for band matrices, from SciPy.

Importing `scipy.linalg` takes 30 MB, a quarter of the daemon on an edge box, and its compiled part alone takes 4. That
part has no public name, so if a release of SciPy moves it, the public import serves.
"""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

import scipy

_NEEDED = ("dpbtrf", "dpbtrs", "dtbtrs")


def load(compiled: str = "scipy.linalg._flapack") -> ModuleType:
    spec = PathFinder.find_spec(compiled, [str(Path(scipy.__file__).with_name("linalg"))])
    if spec and spec.loader and "scipy.linalg" not in sys.modules:
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
        if all(hasattr(module, name) for name in _NEEDED):
            return module
    return import_module("scipy.linalg.lapack")


_routines = load()
dpbtrf, dpbtrs, dtbtrs = (getattr(_routines, name) for name in _NEEDED)
