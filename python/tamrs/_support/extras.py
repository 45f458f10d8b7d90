"""Optional packages, imported on use."""

import importlib
from typing import Any

_EXTRA_OF = {
    "hypothesis": "testing",
    "matplotlib": "plot",
    "narwhals": "frames",
    "networkx": "graphs",
    "pyarrow": "parquet",
    "python_calamine": "workbooks",
    "scipy": "graphs",
}


def require(module: str, purpose: str) -> Any:
    """Import `module`, or say how to install it."""
    package = module.split(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        extra = f" (it is in our '{_EXTRA_OF[package]}' extra)" if package in _EXTRA_OF else ""
        raise ImportError(
            f"{purpose} needs {package}{extra}: pip install {package.replace('_', '-')}"
        ) from error


def optional(module: str) -> Any:
    """Import `module`, or return None."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return None
