"""How long commands keep their user waiting, beside an interpreter that does nothing.

python -m benchmarks.startup
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.table import Row, show
from benchmarks.timing import timed
from flows.operations.workspaces import DEMO_DATE, write_demo

_TERMS = Path(__file__).resolve().parents[1] / "examples" / "terms" / "us-relative-tsr.toml"


def waited(*arguments: object, tries: int = 3) -> float:
    """The least seconds by the clock that Python takes with these arguments."""
    command = [sys.executable, *map(str, arguments)]
    return timed(partial(subprocess.run, command, check=True, capture_output=True), tries).elapsed


def rows() -> Iterator[Row]:
    bare, peervest = waited("-c", "", tries=10), partial(waited, "-m", "peervest")

    def row(name: str, seconds: float) -> Row:
        return Row(f"Start-up: {name}", seconds / bare, f"{seconds:.2f} s; bare Python {bare:.3f} s")

    yield row("--help", peervest("--help"))
    yield row("price, with its valuation", peervest("price", _TERMS))
    with tempfile.TemporaryDirectory() as folder:
        write_demo(folder)
        run = partial(peervest, "run", "--as-of", DEMO_DATE, "--workspace", folder)
        direct = run("--direct")
        yield row("run --direct, with nothing to do", direct)
        yield row("what Prefect adds to that", run() - direct)


if __name__ == "__main__":
    show(rows())
