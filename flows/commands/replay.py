"""`peervest replay`"""

from typing import Annotated

from cyclopts import Parameter

from flows.commands.common import HERE, Json, WorkspaceDir, show

RunOrPack = Annotated[
    str, Parameter(help="The start of a run's id, its date, `latest`, or the path of an audit pack.")
]


def replay(
    run: RunOrPack = "latest",
    /,
    *,
    recalibration: Annotated[
        bool, Parameter(help="Take a date or `latest` to name a recalibration.", show_default=False)
    ] = False,
    head: Annotated[
        str | None, Parameter(help="A chain hash printed earlier, which must still be there.")
    ] = None,
    workspace: WorkspaceDir = HERE,
    json: Json = False,
) -> int:
    """Check a run's stored records, then recompute it from its raw data. Writes nothing."""
    from reporting.terminal.progress import progress_bar

    with progress_bar() as progress:
        from flows.operations.replay import replay as recompute
        from reporting.terminal.replay import show_replay

        result = recompute(workspace, run, recalibration=recalibration, head=head, progress=progress)
    show(result, json, show_replay, result.problems)
    return int(not result.passed)
