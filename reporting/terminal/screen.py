"""Lines and tables in which users' text stays text and no figure is cut short."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from valuation.problems import Problem

MAX_PROBLEMS_SHOWN, MAX_NOTES_SHOWN = 50, 12

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_FIGURE = re.compile(r"[-+(]?[\d,.]+(e[-+]?\d+)?[%)x]?|-?")


class Screen:
    """Standard output, or another stream."""

    def __init__(self, stream: TextIO | None = None) -> None:
        self._console = Console(file=stream or sys.stdout, markup=False, highlight=False, emoji=False)

    def line(self, text: str = "", style: str = "") -> None:
        self._console.print(_text(text, style), soft_wrap=True)

    def heading(self, text: str) -> None:
        self.line()
        self.line(text, "bold")

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Columns of figures are set right. A table too wide for the terminal overflows it."""
        cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for position, header in enumerate(headers):
            figures = all(_FIGURE.fullmatch(row[position]) for row in cells)
            table.add_column(
                _text(header), justify="right" if figures else "left", overflow="fold", max_width=70
            )
        for row in cells:
            table.add_row(*map(_text, row))
        table.width = self._console.measure(table, options=self._console.options.update_width(1000)).maximum
        self._console.print(table, crop=False)

    def facts(self, rows: Iterable[tuple[str, object]]) -> None:
        """Labels and their values, aligned. A value of None is left out."""
        shown = [(label, value) for label, value in rows if value is not None]
        width = max((len(label) for label, _ in shown), default=0)
        for label, value in shown:
            self.line(f"{label:<{width}}  {value}")

    def more(self, count: int, what: str = "more") -> None:
        """Says how many were left off the list above, if any were."""
        if count > 0:
            self.line(f"... and {count:,} {what}. --json lists them all.")

    def problems(self, problems: Sequence[Problem], style: str = "red") -> None:
        """One fault met by many valuations, each on its own date, is told once."""
        alike: dict[str, list[Problem]] = {}
        for problem in problems:
            alike.setdefault(
                _DATE.sub("", str(problem.model_copy(update={"remedy": ""}))) + problem.remedy, []
            ).append(problem)
        texts = []
        for first, *others in alike.values():
            many = len(others) > 2
            texts += [
                str(first),
                *([f"  The same for {len(others):,} other dates."] if many else map(str, others)),
            ]
        for text in texts[:MAX_PROBLEMS_SHOWN]:
            self.line(text, style)
        self.more(len(texts) - MAX_PROBLEMS_SHOWN)

    def remarks(self, notes: Sequence[str], warnings: Sequence[Problem] = ()) -> None:
        if notes:
            self.heading("Notes")
        for note in notes[:MAX_NOTES_SHOWN]:
            self.line(f"- {note}")
        self.more(len(notes) - MAX_NOTES_SHOWN)
        if warnings:
            self.heading("Needs attention")
            self.problems(warnings, "yellow")


def _text(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub("?", text), style)
