"""`peervest export`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from flows.commands.common import HERE, Json, RunName, WorkspaceDir, show


def export(
    run: RunName = "latest",
    /,
    *,
    output: Annotated[Path | None, Parameter(help="The zip file, or its folder. Default: reports/.")] = None,
    without_names: Annotated[
        bool, Parameter(help="Number the holders, and withhold events' reasons.", show_default=False)
    ] = False,
    overwrite: Annotated[bool, Parameter(help="Replace a file of that name.", show_default=False)] = False,
    workspace: WorkspaceDir = HERE,
    json: Json = False,
) -> int:
    """Write a run's audit pack: one zip file that replays in an empty folder."""
    from flows.operations.export import export as write
    from reporting.terminal.export import show_export

    result = write(workspace, run, output, without_names=without_names, overwrite=overwrite)
    show(result, json, show_export, result.warnings)
    return 0
