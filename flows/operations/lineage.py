"""Tracing a grant's figure."""

import datetime as dt
from pathlib import Path

from flows.audit.exhibits import sealed_run
from reporting.audit.lineage import Lineage, trace


def lineage(workspace: str | Path, grant: str, run: str | Path | dt.date = "latest") -> Lineage:
    """From a grant's booked figure, in a run or an audit pack, down to the raw data."""
    with sealed_run(workspace, run) as exhibit:
        return trace(exhibit, grant)
