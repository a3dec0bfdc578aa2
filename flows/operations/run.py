"""The quarter-end run."""

import datetime as dt
from pathlib import Path

from flows.layout import WAREHOUSE
from flows.orchestration.flow import PrefectRunner, as_flow
from flows.pipeline.quarter_end import every_problem, quarter_end
from flows.pipeline.runner import Runner, Show, silent
from flows.pipeline.warehouse import existing_warehouse
from flows.workspace import survey_workspace
from reporting.run_result import RunResult
from reporting.summary import run_summary
from warehouse.store.records import open_store


def run(workspace: str | Path, as_of: dt.date, *, direct: bool = False, progress: Show = silent) -> RunResult:
    """Value the grants and book the expense of the period that holds `as_of`.

    Raises `InputError` for unusable input. A grant that cannot be valued leaves the run incomplete.
    """
    read = survey_workspace(Path(workspace))
    if read.problems:
        with existing_warehouse(read.root) as store:
            raise every_problem(read, as_of, store)
    with open_store(read.root / WAREHOUSE, write=True) as store:
        if direct:
            return quarter_end(read, as_of, store, Runner(progress))
        progress("Start Prefect", 0, 0)
        return as_flow(
            "quarter-end",
            as_of,
            lambda: quarter_end(read, as_of, store, PrefectRunner(progress)),
            lambda result: (run_summary(result), result.complete),
        )
