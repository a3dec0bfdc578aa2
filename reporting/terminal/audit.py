"""What the screens of the audit commands share."""

from collections.abc import Sequence

from reporting.terminal.screen import Screen

MOST_ROWS = 30


def short(name: str | None) -> str | None:
    return name and name[:12]


def first_rows(
    screen: Screen,
    headers: Sequence[str],
    rows: Sequence[Sequence[object]],
    most: int = MOST_ROWS,
    spare: Sequence[str] = (),
) -> None:
    screen.table(headers, rows[:most], spare)
    screen.more(len(rows) - most)


def first_lines(screen: Screen, lines: Sequence[str], most: int = MOST_ROWS) -> None:
    for line in lines[:most]:
        screen.line(f"- {line}")
    screen.more(len(lines) - most)
