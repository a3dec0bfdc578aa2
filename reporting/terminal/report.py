"""What `peervest report` answers, and how it is shown."""

import datetime as dt

from reporting.terminal.screen import Screen
from valuation.frozen import Frozen


class ReportResult(Frozen):
    run_id: str
    as_of: dt.date
    complete: bool
    closed: bool
    report: str  # the page
    reports: str  # its folder
    files: tuple[str, ...]


def show_report(screen: Screen, result: ReportResult) -> None:
    state = "closed" if result.closed else "complete" if result.complete else "INCOMPLETE"
    screen.line(f"Run {result.run_id[:12]} of {result.as_of}: {state}", "bold")
    screen.facts((("Report", result.report), ("Beside it", ", ".join(result.files[1:]))))
