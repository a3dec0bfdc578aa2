"""A recalibration's page."""

from reporting.html.rendering import render
from warehouse.recalibrations import Recalibration

_MOST_IN_FULL, _MOST_ROWS = 24, 250


def recalibration_page(result: Recalibration, company: str | None = None) -> str:
    largest = sorted(result.awards, key=lambda award: -award.value)
    return render(
        "recalibration.html", result=result, company=company, in_full=largest[:_MOST_IN_FULL], rows=_MOST_ROWS
    )
