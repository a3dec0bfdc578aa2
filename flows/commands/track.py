"""`peervest track`"""

from functools import partial
from typing import Annotated

from cyclopts import Parameter

from flows.commands.common import HERE, AsOf, Json, WorkspaceDir, show


def track(
    *,
    as_of: AsOf,
    award: Annotated[str | None, Parameter(help="This award alone, however long ago it vested.")] = None,
    full: Annotated[bool, Parameter(help="List every peer, however many.", show_default=False)] = False,
    workspace: WorkspaceDir = HERE,
    json: Json = False,
) -> int:
    """Show each live award's rank and payout if its period ended on the date, or its final result."""
    from flows.operations.track import track as track_awards
    from reporting.terminal.track import show_tracker

    result = track_awards(workspace, as_of, award=award)
    show(result, json, partial(show_tracker, full=full), result.problems)
    return int(not result.complete)
