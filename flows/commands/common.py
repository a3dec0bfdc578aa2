"""The flags and the output that every command shares."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

from cyclopts import Parameter

from reporting.json_document import json_document
from reporting.terminal.screen import Screen

Result = TypeVar("Result")

HERE = Path()

Json = Annotated[bool, Parameter(help="Print one JSON document on standard output.", show_default=False)]
WorkspaceDir = Annotated[Path, Parameter(help="The workspace's folder.")]
AsOf = Annotated[dt.date, Parameter(help="The date, as 2025-12-31.")]


def show(result: Result, as_json: bool, render: Callable[[Screen, Result], None]) -> None:
    if as_json:
        print(json_document(result))
    else:
        render(Screen(), result)
