"""Where a run's reports were written."""

from reporting.command_results import ReportResult
from reporting.terminal.screen import Screen
from reporting.wording import run_state


def show_report(screen: Screen, result: ReportResult) -> None:
    state = run_state(closed=result.closed, complete=result.complete)
    screen.line(f"Run {result.run_id[:12]} of {result.as_of}: {state}", "bold")
    screen.facts((("Report", result.report), ("Beside it", ", ".join(result.files[1:]))))
