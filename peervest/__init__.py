"""Peervest's public Python interface, described in docs/python.md. Other packages may change at any release.

Names load on first use, so that importing this costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.operations.check import check
    from flows.operations.close import close
    from flows.operations.price import price
    from flows.operations.run import run
    from flows.operations.workspaces import init
    from valuation.problems import InputError, Problem

_MODULES = {
    "check": "flows.operations.check",
    "close": "flows.operations.close",
    "price": "flows.operations.price",
    "run": "flows.operations.run",
    "init": "flows.operations.workspaces",
    "InputError": "valuation.problems",
    "Problem": "valuation.problems",
}

__all__ = ["InputError", "Problem", "check", "close", "init", "price", "run"]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'peervest' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
