"""Optional dependencies."""

from importlib import import_module
from typing import Any

from pipeline.runtime.errors import MissingExtra


def require(module: str, extra: str, feature: str) -> Any:
    """Import `module`, or say in one line how to install it."""
    try:
        return import_module(module)
    except ImportError:
        command = f'pip install "minnorm-pipeline[{extra}]"'
        raise MissingExtra(f"{feature} needs {module.partition('.')[0]}: {command}") from None
