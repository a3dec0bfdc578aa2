"""Where a run's reports were written."""

from reporting.command_results import ReportResult
from reporting.terminal.screen import Screen


def show_report(screen: Screen, result: ReportResult) -> None:
    state = "closed" if result.closed else "complete" if result.complete else "INCOMPLETE"
    screen.line(f"Run {result.run_id[:12]} of {result.as_of}: {state}", "bold")
    screen.facts((("Report", result.report), ("Beside it", ", ".join(result.files[1:]))))
