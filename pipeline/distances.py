"""Stored pickles of an `Instance` name its parts by these paths."""

import sys
from importlib import import_module
from types import ModuleType

for _name in ("base", "graph", "matrix", "metrics", "path_kernels", "points"):
    sys.modules[f"{__name__}.{_name}"] = import_module(f"pipeline.problem.distances.{_name}")

# They may also hold a cache of this class, which nothing reads.
_screen = sys.modules[f"{__name__}.screen"] = ModuleType(f"{__name__}.screen")
vars(_screen)["Screen"] = type("Screen", (), {"__module__": _screen.__name__})
