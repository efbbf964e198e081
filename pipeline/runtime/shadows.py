"""A user's own file can have the name of one of our packages, and Python then imports it in their place."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path


@cache
def refuse_shadows() -> None:
    home = Path(__file__).resolve().parents[2]
    for name in ("lp", "sampling"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            raise ImportError(f"{spec.origin} hides the package '{name}' of minnorm-pipeline; rename it")
