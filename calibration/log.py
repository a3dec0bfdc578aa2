"""What one calibration gathers as it goes: notes for the auditor, days used, and problems."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from calibration.workings import Note, NoteKind
from valuation.problems import InputError, Problem


class Log:
    def __init__(self, fields: Mapping[str, str]) -> None:
        self.problems: list[Problem] = []
        self.used: dict[str, tuple[dt.date, dt.date]] = {}
        self._fields = fields
        self._notes: set[Note] = set()

    def field(self, name: str) -> str | None:
        """Where the term sheet names this ticker."""
        return self._fields.get(name)

    def note(self, kind: NoteKind, ticker: str | None, text: str, reason: str | None = None) -> None:
        self._notes.add(Note(kind=kind, ticker=ticker, text=text, reason=reason))

    def notes(self) -> tuple[Note, ...]:
        return tuple(
            sorted(self._notes, key=lambda one: (one.kind, one.ticker or "", one.text, one.reason or ""))
        )

    def use(self, name: str, first: dt.date, last: dt.date) -> None:
        earliest, latest = self.used.get(name, (first, last))
        self.used[name] = min(first, earliest), max(last, latest)

    def complain(self, name: str, cause: str, remedy: str) -> None:
        self.problems.append(Problem(cause=cause, remedy=remedy, field=self.field(name)))

    @contextmanager
    def gathering(self, name: str = "") -> Iterator[None]:
        """Keeps the block's problems, so that the next name's are found too."""
        try:
            yield
        except InputError as error:
            self.problems += [
                one.model_copy(update={"field": one.field or self.field(name)}) for one in error.problems
            ]

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))
