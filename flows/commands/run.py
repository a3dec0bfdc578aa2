"""`peervest run`"""

import datetime as dt
from pathlib import Path

from flows.commands.common import HERE, AsOf, Direct, Json, WorkspaceDir, show


def run(*, as_of: AsOf, workspace: WorkspaceDir = HERE, direct: Direct = False, json: Json = False) -> int:
    """Value the grants and book the expense of the period that holds the date."""
    return run_and_show(workspace, as_of, direct=direct, json=json)


def run_and_show(workspace: Path, as_of: dt.date, *, direct: bool, json: bool) -> int:
    from reporting.terminal.progress import progress_bar

    with progress_bar() as progress:
        from flows.operations.run import run as run_quarter
        from reporting.terminal.run import show_run

        result = run_quarter(workspace, as_of, direct=direct, progress=progress)
    show(result, json, show_run, result.problems)
    return int(not result.complete)
