"""The worked examples, from their workspaces through the command line."""

import shutil

import pytest

from tests.command_line import peervest
from tests.shared_data import REPOSITORY

EXPENSE = {
    "repricing": [195_000, 259_250, 260_350],
    "cash-rights": [194_400, 218_933, 272_127, 61_360, 40_680],
    # The standard's cumulative figures are 4,022,151 and 7,320,771, and 747,526 options vest at 14.69.
    "asc-718": [4_022_151, 7_320_771 - 4_022_151, 747_526 * 14.69 - 7_320_771],
}


def workspace(name, tmp_path):
    return shutil.copytree(REPOSITORY / "examples" / "worked" / name, tmp_path / name)


def run(directory, year):
    return peervest("run", "--as-of", f"{year}-12-31", "--direct", "--json", "--workspace", directory)


def run_and_close(directory, year):
    outcome = run(directory, year)
    assert outcome.status == 0, outcome.err
    closing = peervest("close", "--as-of", f"{year}-12-31", "--workspace", directory)
    assert closing.status == 0, closing.err
    (grant,) = outcome.json["grants"]
    return float(grant["period_expense"])


@pytest.mark.parametrize("name", EXPENSE)
def test_each_year_comes_out_when_run_and_closed_in_turn(name, tmp_path):
    directory = workspace(name, tmp_path)
    booked = [run_and_close(directory, 2021 + year) for year in range(len(EXPENSE[name]))]
    # ASC 718's example rounds to whole options, and the others only to the dollar.
    assert booked == pytest.approx(EXPENSE[name], abs=4 if name == "asc-718" else 0.5)


def test_a_booked_value_changes_only_by_a_correction(tmp_path):
    directory = workspace("repricing", tmp_path)
    run_and_close(directory, 2021)
    register = directory / "grants.csv"
    register.write_text(register.read_text().replace(",15\n", ",18\n"))
    refused = run(directory, 2022)
    assert refused.status == 2
    assert "fair_value of G1 was 15" in refused.out + refused.err

    events = directory / "events.csv"
    rows = events.read_text().replace("new_award", "new_award,reason")
    events.write_text(rows + "2022-03-01,correction,G1,,,,Mistyped\n")
    assert run_and_close(directory, 2022) == 259_250 + 39_500 * 3 * 2 / 3
