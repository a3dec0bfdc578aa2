"""A recalibration in a few lines of Markdown, for Prefect's interface."""

from reporting.summary import MOST_LISTED, as_text
from warehouse.recalibrations import Recalibration


def recalibration_summary(result: Recalibration) -> str:
    total = result.total
    lines = [
        f"# Recalibration on {result.as_of}: {'complete' if result.complete else 'INCOMPLETE'}",
        f"`{result.recalibration_id}`, {result.currency}. Nothing is booked.",
        "",
        "| Cause | Change in value | Would reach the accounts |",
        "|---|--:|--:|",
        *(
            f"| {one.label} | {one.money:+,.0f} | {one.accounts:+,.0f} |"
            for one in (*total.bridge, total.change)
        ),
        "",
        *(f"- {as_text(str(problem))}" for problem in (*result.problems, *result.warnings)[:MOST_LISTED]),
    ]
    return "\n".join(lines)
