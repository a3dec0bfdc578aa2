import datetime as dt
import shutil

import numpy as np
import pandas as pd
import pytest
import requests

from tests.command_line import peervest
from tests.shared_data import REPOSITORY, SHARED, needs_shared
from tests.small_workspace import TICKERS, by_grant
from tests.yahoo_session import FakeYahoo

FILES = '[[prices]]\npath = "data/*.csv"\nadjustment = "split_adjusted"\n'
YAHOO = '[[prices]]\nsource = "yahoo"\n'


def yahoo_with(workspace, tickers):
    yahoo = FakeYahoo()
    for ticker in tickers:
        frame = pd.read_csv(workspace.root / f"data/{ticker}.csv")
        paid = {dt.date.fromisoformat(row.Date): row.Dividends for row in frame.itertuples() if row.Dividends}
        yahoo.add(ticker, list(frame.Date), list(frame.Close), dividends=paid)
        (workspace.root / f"data/{ticker}.csv").unlink()
    yahoo.add_treasury_yields(np.array(list(frame.Date), "datetime64[D]"), 4.0)
    return yahoo


def test_yahoo_is_asked_only_for_what_no_file_holds_and_gives_the_same_values(after_run):
    yahoo = yahoo_with(after_run, TICKERS[:-1])
    after_run.edit("peervest.toml", FILES, YAHOO + FILES)
    with yahoo.connected():
        run = after_run.run()
    assert set(yahoo.asked) == set(TICKERS[:-1])
    assert by_grant(run)["G1"]["fair_value"] == pytest.approx(
        by_grant(after_run.first)["G1"]["fair_value"], rel=1e-9
    )


def test_a_yahoo_user_needs_no_file_and_an_outage_is_no_delisting(workspace):
    yahoo = yahoo_with(workspace, TICKERS)
    workspace.edit("peervest.toml", FILES, YAHOO)
    workspace.edit("peervest.toml", "rate = 0.04", 'source = "yahoo"')
    with yahoo.connected():
        run = workspace.run()
        assert run["complete"]
        assert workspace.run()["run_id"] == run["run_id"]
        yahoo.fail(requests.ConnectionError("cut"), symbol="P3")
        failed = workspace.command("run", "--as-of", "2025-09-30", "--direct")
    assert failed.status == 2
    assert "Yahoo" in failed.err
    assert workspace.command("close", "--json").json["run_id"] == run["run_id"]


@needs_shared
def test_the_yahoo_example_runs_on_real_bank_prices(tmp_path):
    yahoo = FakeYahoo()
    for path in (SHARED / "data/peers_us/banks").glob("*.csv"):
        yahoo.add_csv(path)
    yahoo.add_treasury_yields(pd.bdate_range("2024-01-01", "2026-01-31"), 4.0)
    root = shutil.copytree(
        REPOSITORY / "examples/yahoo", tmp_path / "yahoo", ignore=shutil.ignore_patterns("*.duckdb")
    )
    with yahoo.connected():
        outcome = peervest("run", "--as-of", "2025-12-31", "--direct", "--json", "--workspace", root)
    assert outcome.status == 0, outcome.err
    closes = pd.read_csv(SHARED / "data/peers_us/banks/USB.csv", index_col="Date").Close
    assert by_grant(outcome.json)["G-1"]["share_price"] == pytest.approx(closes["2025-02-27"], abs=0.005)
