"""Keep a made-up warehouse of today's format, once for each: python -m tests.warehouse.formats.keep"""

import json
import lzma
import os
import tempfile
from pathlib import Path

from tests.small_workspace import SmallWorkspace
from warehouse.store.schema import MIGRATIONS

KEPT = Path(__file__).parent


def keep(workspace):
    """A closed quarter, an open one with a leaver, a recalibration, and the audit pack of the last run."""
    folder = KEPT / str(len(MIGRATIONS))
    folder.mkdir()
    runs = [workspace.run("2025-03-31")]
    assert workspace.command("close").status == 0
    workspace.write("events.csv", "date,event,grant_id\n2025-05-30,leaver,G2\n")
    runs.append(workspace.run("2025-06-30"))
    assert workspace.command("recalibrate", "--as-of", "2025-07-31", "--direct").status == 0
    assert workspace.command("export", "--output", folder / "pack.zip").status == 0
    figures = {run["run_id"]: run["total"]["cumulative_expense"] for run in runs}
    (folder / "cumulative_expense.json").write_text(json.dumps(figures, indent=2) + "\n")
    (folder / "warehouse.duckdb.xz").write_bytes(
        lzma.compress((workspace.root / "warehouse.duckdb").read_bytes())
    )


if __name__ == "__main__":
    os.environ["PEERVEST_USER"] = "example"
    with tempfile.TemporaryDirectory() as scratch:
        keep(SmallWorkspace(Path(scratch)))
