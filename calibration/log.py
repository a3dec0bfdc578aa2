"""What one calibration gathers as it goes: notes for the auditor, days used, and problems."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from calibration.workings import Note, NoteKind, Used
from valuation.problems import InputError, Problem


class Log:
    def __init__(self, fields: Mapping[str, str]) -> None:
        self.problems: list[Problem] = []
        self.used: Used = {}
        self.fields = fields  # where the term sheet names each ticker
        self._notes: set[Note] = set()

    def note(self, kind: NoteKind, ticker: str | None, text: str, reason: str | None = None) -> None:
        self._notes.add(Note(kind=kind, ticker=ticker, text=text, reason=reason))

    def add(self, notes: Iterable[Note]) -> None:
        self._notes.update(notes)

    def merge(self, other: "Log") -> None:
        self.problems += other.problems
        self.add(other._notes)
        for name, (first, last) in other.used.items():
            self.use(name, first, last)

    def notes(self) -> tuple[Note, ...]:
        return tuple(
            sorted(self._notes, key=lambda one: (one.kind, one.ticker or "", one.text, one.reason or ""))
        )

    def use(self, name: str, first: dt.date, last: dt.date) -> None:
        earliest, latest = self.used.get(name, (first, last))
        self.used[name] = min(first, earliest), max(last, latest)

    def complain(self, name: str, cause: str, remedy: str) -> None:
        self.place(Problem(cause=cause, remedy=remedy), name)

    def place(self, problem: Problem, name: str) -> None:
        """Keeps a problem, at the field that names this ticker unless it has one."""
        self.problems.append(problem.model_copy(update={"field": problem.field or self.fields.get(name)}))

    @contextmanager
    def gathering(self, name: str = "") -> Iterator[None]:
        """Keeps the block's problems, so that the next name's are found too."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.place(problem, name)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))
