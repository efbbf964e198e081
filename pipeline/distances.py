"""Stored pickles of an `Instance` name its parts by these paths."""

import sys
from importlib import import_module

for _name in ("base", "graph", "matrix", "metrics", "path_kernels", "points", "screen"):
    sys.modules[f"{__name__}.{_name}"] = import_module(f"pipeline.problem.distances.{_name}")
