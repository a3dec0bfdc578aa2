"""`peervest demo`"""

import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from flows.commands.common import Direct, Json
from flows.commands.run import run_and_show

_DEMO = Path("peervest-demo")


def demo(
    directory: Annotated[
        Path, Parameter(name=["DIR", "--workspace"], help="The folder to write it in.")
    ] = _DEMO,
    *,
    direct: Direct = False,
    json: Json = False,
) -> int:
    """Write a made-up company's workspace and run its year-end, offline."""
    from flows.operations.workspaces import DEMO_DATE, write_demo
    from reporting.terminal.screen import Screen

    write_demo(directory)
    screen = Screen(sys.stderr if json else None)
    screen.line("Demo Inc., its twenty peers, their prices and its grants are all made up.\n")
    status = run_and_show(directory, DEMO_DATE, direct=direct, json=json)
    screen.line(f"\nNext: open report.html in that folder, or in {directory} try `peervest lineage G-09`.")
    return status
