"""`peervest init`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from flows.commands.common import HERE, Json, show
from flows.operations import workspaces
from reporting.terminal.screen import Screen


def init(
    directory: Annotated[
        Path, Parameter(name=["DIR", "--workspace"], help="The folder to write it in.")
    ] = HERE,
    *,
    json: Json = False,
) -> int:
    """Write a commented starter workspace. Nothing is overwritten."""
    show({"files": [str(path) for path in workspaces.init(directory)]}, json, _next_steps)
    return 0


def _next_steps(screen: Screen, written: dict[str, list[str]]) -> None:
    for path in written["files"]:
        screen.line(f"Wrote {path}")
    screen.heading("Next")
    screen.line("1. Choose the standard and the sources of prices and rates in peervest.toml.")
    screen.line("2. Write each award's terms in awards/, and list the grants in grants.csv.")
    screen.line("3. In that folder run `peervest check`, then `peervest run --as-of DATE`.")
