"""`peervest lineage`"""

from typing import Annotated

from cyclopts import Parameter

from flows.commands.common import HERE, Json, WorkspaceDir, show
from flows.commands.replay import RunOrPack


def lineage(
    grant: Annotated[str, Parameter(help="The grant's id in the register.")],
    /,
    *,
    run: RunOrPack = "latest",
    workspace: WorkspaceDir = HERE,
    json: Json = False,
) -> int:
    """Trace a grant's booked figure down to the raw data."""
    from flows.operations.lineage import lineage as trace
    from reporting.terminal.lineage import show_lineage

    show(trace(workspace, grant, run), json, show_lineage)
    return 0
