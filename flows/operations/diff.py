"""Comparing two runs."""

import datetime as dt
from pathlib import Path

from flows.audit.exhibits import sealed_run
from reporting.audit.movements import Diff, compare_runs


def diff(workspace: str | Path, before: str | Path | dt.date, after: str | Path | dt.date = "latest") -> Diff:
    """The inputs that changed between two runs or audit packs, and the figures that moved with each."""
    with sealed_run(workspace, before) as old, sealed_run(workspace, after) as new:
        return compare_runs(old, new)
