"""The cases of ../shared, whose values come from independent brute-force computations."""

import csv
import math
import shutil

import pytest

from tests.command_line import peervest
from tests.shared_data import SHARED, needs_shared
from tests.small_workspace import by_grant

pytestmark = needs_shared


def expected(path):
    return list(csv.DictReader((SHARED / path).read_text().splitlines()))


def assert_agrees(ours, theirs, allowance):
    value = float(theirs["fair_value"])
    assert ours["standard_error"] <= 1e-4 * value
    band = 4 * math.hypot(ours["standard_error"], float(theirs["standard_error"])) + allowance * value
    assert abs(ours["fair_value"] - value) <= band


def test_the_utilities_quarter_end(tmp_path):
    root = tmp_path / "cases/utilities"
    shutil.copytree(SHARED / "cases/utilities", root, copy_function=shutil.copyfile)
    root.chmod(0o755)
    (tmp_path / "data").symlink_to(SHARED / "data")
    outcome = peervest("run", "--as-of", "2025-12-31", "--direct", "--json", "--workspace", root)
    assert outcome.status == 0, outcome.err
    grants = by_grant(outcome.json)
    rows = expected("cases/utilities/expected.csv")
    assert grants.keys() == {row["grant_id"] for row in rows}
    for row in rows:
        grant = grants[row["grant_id"]]
        assert_agrees(grant, row, 3e-4)
        assert grant["valuation_date"] == row["valuation_date"]
        assert grant["share_price"] == pytest.approx(float(row["share_price"]), abs=0.005)
        assert grant["company_volatility"] == pytest.approx(float(row["company_volatility"]), abs=1e-7)
        units_served = float(row["cumulative_expense"]) / float(row["fair_value"])
        assert grant["cumulative_expense"] == pytest.approx(grant["fair_value"] * units_served, rel=2e-6)
