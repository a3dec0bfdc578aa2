"""Peervest's public Python interface, described in docs/python.md. Other packages may change at any release.

Names load on first use, so that importing this costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.operations.check import check as check
    from flows.operations.close import close as close
    from flows.operations.compare import compare as compare
    from flows.operations.diff import diff as diff
    from flows.operations.export import export as export
    from flows.operations.lineage import lineage as lineage
    from flows.operations.price import price as price
    from flows.operations.recalibrate import recalibrate as recalibrate
    from flows.operations.replay import replay as replay
    from flows.operations.report import report as report
    from flows.operations.run import run as run
    from flows.operations.track import track as track
    from flows.operations.workspaces import init as init
    from flows.validation.pack import validation_pack as validation_pack
    from valuation.closed_forms.as_published.plans import FirstPlacePlan as FirstPlacePlan
    from valuation.closed_forms.as_published.plans import IndexPlan as IndexPlan
    from valuation.closed_forms.as_published.plans import mark_to_market as mark_to_market
    from valuation.closed_forms.as_published.plans import sensitivity as sensitivity
    from valuation.closed_forms.order_statistics import best_share_by_clark as best_share_by_clark
    from valuation.moves.what_if import WhatIf as WhatIf
    from valuation.problems import InputError as InputError
    from valuation.problems import Problem as Problem

_MODULES = {
    "check": "flows.operations.check",
    "close": "flows.operations.close",
    "compare": "flows.operations.compare",
    "diff": "flows.operations.diff",
    "export": "flows.operations.export",
    "init": "flows.operations.workspaces",
    "lineage": "flows.operations.lineage",
    "price": "flows.operations.price",
    "recalibrate": "flows.operations.recalibrate",
    "replay": "flows.operations.replay",
    "run": "flows.operations.run",
    "track": "flows.operations.track",
    "WhatIf": "valuation.moves.what_if",
    "InputError": "valuation.problems",
    "Problem": "valuation.problems",
    "IndexPlan": "valuation.closed_forms.as_published.plans",
    "FirstPlacePlan": "valuation.closed_forms.as_published.plans",
    "sensitivity": "valuation.closed_forms.as_published.plans",
    "mark_to_market": "valuation.closed_forms.as_published.plans",
    "best_share_by_clark": "valuation.closed_forms.order_statistics",
    "report": "flows.operations.report",
    "validation_pack": "flows.validation.pack",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'peervest' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
