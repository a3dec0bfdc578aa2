"""A run in a few lines of Markdown, for Prefect's interface. It names no holder."""

import re

from reporting.run_result import RunResult

MOST_LISTED = 20


def run_summary(run: RunResult) -> str:
    lines = [
        f"# {run.period} to {run.as_of}: {'complete' if run.complete else 'INCOMPLETE'}",
        f"Run `{run.run_id}`, {run.standard}, {run.currency}.",
        "",
        "| Award | Grants | Period | Cumulative |",
        "|---|--:|--:|--:|",
        *(
            f"| {as_text(one.name)} | {one.grants:,} | {one.period_expense:,} | {one.cumulative_expense:,} |"
            for one in (*run.by_award[:MOST_LISTED], run.total)
        ),
        "",
        *(f"- {as_text(str(problem))}" for problem in (*run.problems, *run.warnings)[:MOST_LISTED]),
    ]
    return "\n".join(lines)


def as_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\`*_\[\]<>|&~#!:@])", r"\\\1", " ".join(text.split()))
