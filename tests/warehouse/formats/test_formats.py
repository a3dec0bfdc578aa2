"""What an earlier release stored still opens, whole. The folders beside this file are never made again."""

import json
import lzma

import duckdb
import pytest

from tests.command_line import peervest
from tests.warehouse.formats.keep import KEPT
from warehouse.store.schema import MIGRATIONS

# Format 1 is only a step on the way to format 2: no command ever left a file in it.
FORMATS = range(2, len(MIGRATIONS) + 1)


@pytest.mark.parametrize("version", FORMATS)
def test_a_kept_warehouse_replays_reports_and_takes_a_further_quarter(workspace, version):
    kept, path = KEPT / str(version), workspace.root / "warehouse.duckdb"
    path.write_bytes(lzma.decompress((kept / "warehouse.duckdb.xz").read_bytes()))
    for command in (("replay",), ("replay", "--recalibration"), ("report", "2025-03-31"), ("lineage", "G1")):
        outcome = workspace.command(*command)
        assert outcome.status == 0, outcome.out + outcome.err
    with duckdb.connect(path, read_only=True) as connection:
        stored = connection.execute(
            "SELECT run_id, sum(cumulative_expense)::DOUBLE FROM grant_expense GROUP BY 1"
        )
        assert dict(stored.fetchall()) == pytest.approx(
            json.loads((kept / "cumulative_expense.json").read_text()), abs=1e-6
        )
    assert workspace.run("2025-03-31")["closed"]
    assert workspace.run("2025-09-30")["complete"]


@pytest.mark.parametrize("version", FORMATS)
def test_a_kept_audit_pack_replays(version):
    outcome = peervest("replay", KEPT / str(version) / "pack.zip")
    assert outcome.status == 0, outcome.out + outcome.err
