"""`peervest diff`"""

from flows.commands.common import HERE, Json, WorkspaceDir, show
from flows.commands.replay import RunOrPack


def diff(
    before: RunOrPack, after: RunOrPack = "latest", /, *, workspace: WorkspaceDir = HERE, json: Json = False
) -> int:
    """Say which inputs changed between two runs, and which figures moved because of them."""
    from flows.operations.diff import diff as compare
    from reporting.terminal.diff import show_diff

    show(compare(workspace, before, after), json, show_diff)
    return 0
