"""`peervest compare`: plan designs side by side."""

import datetime as dt
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from flows.commands.common import HERE, Json, WorkspaceDir, show
from flows.operations.compare import compare as compare_designs
from reporting.terminal.compare import render

DesignsFile = Annotated[Path, Parameter(help="The designs, in TOML.")]
Precision = Annotated[
    float | None, Parameter(help="A term sheet's standard error over its cost. Default: 1e-4.")
]
GrantDate = Annotated[dt.date | None, Parameter(help="The grant date, for a file with no [market].")]


def compare(
    file: DesignsFile,
    /,
    *,
    as_of: GrantDate = None,
    precision: Precision = None,
    workspace: WorkspaceDir = HERE,
    json: Json = False,
) -> int:
    """Set plan designs side by side: cost, value to the holder and wealth leverage. Books nothing."""
    show(compare_designs(file, workspace=workspace, as_of=as_of, precision=precision), json, render)
    return 0
