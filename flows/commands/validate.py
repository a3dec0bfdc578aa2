"""`peervest validate`: published figures, recomputed by the installed package."""

from typing import Annotated

from cyclopts import Parameter

from flows.cli import FAILED
from flows.commands.common import Json, show
from flows.validation.pack import SourceName, validation_pack
from reporting.terminal.validate import show_validation

Only = Annotated[tuple[SourceName, ...], Parameter(help="Check this source alone. May be repeated.")]


def validate(*, source: Only = (), json: Json = False) -> int:
    """Recompute published tables and set them beside ours. Exits 1 if any figure is missed."""
    pack = validation_pack(source)
    show(pack, json, show_validation)
    return FAILED if pack.missed else 0
