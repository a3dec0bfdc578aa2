"""A measured figure beside what it must reach, and the table of them."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    figure: float | None  # None where it could not be measured
    detail: str = ""
    needs: float | None = None
    aim: float | None = None
    at_most: bool = False  # whether a smaller figure is the better
    unit: str = "x"
    sound: bool = True  # False if the answer was wrong, however quickly it came

    @property
    def verdict(self) -> str:
        if self.figure is None:
            return "skipped"
        if not self.sound or (self.needs is not None and not self._reaches(self.needs)):
            return "MISSED"
        if self.aim is not None and self._reaches(self.aim):
            return "aim met"
        return "" if self.needs is None else "met"

    def __str__(self) -> str:
        figures = (self._written(one) for one in (self.figure, self.needs, self.aim))
        return _line(self.work, *figures, self.verdict, self.detail)

    def _reaches(self, mark: float) -> bool:
        return self.figure <= mark if self.at_most else self.figure >= mark

    def _written(self, figure: float | None) -> str:
        return "" if figure is None else f"{float(f'{figure:.3g}'):,.10g}{self.unit}"


def show(rows: Iterable[Row]) -> None:
    """Each row as soon as it is measured."""
    print(_line("Work", "Measured", "Needs", "Aim", "Verdict", ""))
    missed = []
    for row in rows:
        print(row, flush=True)
        missed += [row.work] * (row.verdict == "MISSED")
    print(f"Missed: {'; '.join(missed) or 'nothing'}.")


def _line(work: str, figure: str, needs: str, aim: str, verdict: str, detail: str) -> str:
    return f"{work:50}{figure:>11}{needs:>9}{aim:>10}  {verdict:9}{detail}".rstrip()
