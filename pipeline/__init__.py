"""Minimum-norm k-clustering: exactly k centers, any norm, and a proven gap to optimal."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from pipeline.runtime.shadows import refuse_shadows

if TYPE_CHECKING:
    from pipeline.errors import CheckFailed, Infeasible, InputError, InputWarning, Interrupted
    from pipeline.estimator import MinNormClustering
    from pipeline.instance import Instance, load
    from pipeline.planning import evaluate, fewest
    from pipeline.result import Result
    from pipeline.solver import solve
    from pipeline.studies import compare, sweep
    from pipeline.verifier import verify

__version__ = "0.1.0"

__all__ = [
    "CheckFailed",
    "Infeasible",
    "InputError",
    "InputWarning",
    "Instance",
    "Interrupted",
    "MinNormClustering",
    "Result",
    "compare",
    "evaluate",
    "fewest",
    "load",
    "solve",
    "sweep",
    "verify",
]

if find_spec("sklearn") is None:  # `import *` and help() must work without the extra
    __all__.remove("MinNormClustering")

# Names load on first use, so that `pipeline --help` does not wait for numpy.
_HOMES = {
    "CheckFailed": "errors",
    "Infeasible": "errors",
    "InputError": "errors",
    "InputWarning": "errors",
    "Instance": "instance",
    "Interrupted": "errors",
    "MinNormClustering": "estimator",
    "Result": "result",
    "compare": "studies",
    "evaluate": "planning",
    "fewest": "planning",
    "load": "instance",
    "solve": "solver",
    "sweep": "studies",
    "verify": "verifier",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    refuse_shadows()
    return getattr(import_module(f"pipeline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
