"""What `peervest check` answers, and how it is shown."""

import datetime as dt

from reporting.terminal.screen import Screen
from valuation.frozen import Frozen
from valuation.problems import Problem


class CheckResult(Frozen):
    as_of: dt.date
    usable: bool  # whether a run could start; with problems, it would leave grants out
    grants: int
    events: int
    valuations: int
    awards: dict[str, tuple[str, ...]]  # each one's terms in plain words
    problems: tuple[Problem, ...]
    warnings: tuple[Problem, ...]
    notes: tuple[str, ...]


def show_check(screen: Screen, result: CheckResult) -> None:
    for award, sentences in result.awards.items():
        screen.line(award, "bold")
        for sentence in sentences:
            screen.line(f"  {sentence}")
        screen.line()
    counts = f"grants {result.grants:,}, events {result.events:,}, valuations {result.valuations:,}"
    screen.line(f"Checked as of {result.as_of}: {counts}.")
    screen.remarks(result.notes, result.warnings)
    if result.problems:
        screen.heading(f"Problems: {len(result.problems):,}")
        screen.problems(result.problems)
    else:
        screen.line()
        screen.line("No problems. Next: peervest run --as-of DATE", "green")
