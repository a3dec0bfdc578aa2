import csv
import math
from decimal import ROUND_HALF_UP, Decimal

import duckdb
import numpy as np
import pandas as pd
import pytest

import peervest
from tests.small_workspace import GRANTS, by_grant

FIGURES = ("fair_value", "standard_error", "period_expense", "cumulative_expense", "valuation")


def figures(run, *grants):
    return [[by_grant(run)[grant][name] for name in FIGURES] for grant in grants]


def sql(workspace, query):
    with duckdb.connect(workspace.root / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(query).fetchall()


def total_returns(workspace, ticker, first, last):
    frame = pd.read_csv(workspace.root / f"data/{ticker}.csv", index_col="Date")
    return np.log((frame.Close + frame.Dividends) / frame.Close.shift()).loc[first:last]


def test_expense_is_value_times_units_times_days_served(after_run):
    grant = by_grant(after_run.first)["G1"]
    cost = Decimal(repr(grant["fair_value"])) * 1000
    # 136 and 45 of the 731 days from 2025-02-14 had passed at the ends of June and March.
    june, march = ((cost * days / 731).quantize(Decimal("0.01"), ROUND_HALF_UP) for days in (136, 45))
    assert (grant["cumulative_expense"], grant["period_expense"]) == (float(june), float(june - march))


def test_price_and_volatility_are_those_of_the_files(after_run):
    grant = by_grant(after_run.first)["G1"]
    returns = total_returns(after_run, "ACME", "2023-04-02", "2025-02-14")  # the 685 days left, looking back
    assert grant["company_volatility"] == pytest.approx(returns.std() * math.sqrt(252), rel=1e-12)
    assert f"2025-02-14,{grant['share_price']:.2f}," in after_run.read("data/ACME.csv")


def test_equity_is_fixed_at_grant_and_cash_is_remeasured(after_run):
    june, september = by_grant(after_run.first), by_grant(after_run.run("2025-09-30"))
    assert june["G1"]["valuation"] == june["G2"]["valuation"] == september["G1"]["valuation"]
    assert (september["G1"]["valuation_date"], september["G3"]["valuation_date"]) == (
        "2025-02-14",
        "2025-09-30",
    )
    assert september["G3"]["period_expense"] == pytest.approx(
        september["G3"]["cumulative_expense"] - june["G3"]["cumulative_expense"], abs=1e-6
    )


def test_a_rerun_adds_nothing(after_run):
    count = "SELECT (SELECT count(*) FROM records), count(*) FROM chain"
    before = sql(after_run, count)
    assert after_run.run() | {"reports": ""} == after_run.first | {"reports": ""}
    assert sql(after_run, count) == before


def test_a_new_grant_and_reordered_peers_move_no_other_number(after_run):
    (after_run.root / "warehouse.duckdb").unlink()
    after_run.append("grants.csv", "G0,Holder Three,psu,2025-03-03,10\n")
    after_run.edit("awards/psu.toml", '"P1", "P2", "P3", "P4"', '"P4", "P2", "P1", "P3"')
    assert figures(after_run.run(), "G1", "G3") == figures(after_run.first, "G1", "G3")


def test_later_prices_move_nothing(after_run):
    (after_run.root / "warehouse.duckdb").unlink()
    for ticker in ("ACME", "P2"):
        after_run.write(f"data/{ticker}.csv", after_run.read(f"data/{ticker}.csv").split("2025-07-01")[0])
    assert figures(after_run.run(), "G1", "G3") == figures(after_run.first, "G1", "G3")


def test_a_register_saved_in_another_locale_is_the_same_run(after_run):
    header, *rows = GRANTS.replace(",", ";").replace("2025-02-14", "14.02.2025").splitlines()
    (after_run.root / "grants.csv").write_bytes("\r\n".join([header, *reversed(rows)]).encode("utf-16"))
    assert after_run.run()["run_id"] == after_run.first["run_id"]


def test_the_seed_setting_matters(after_run):
    after_run.edit("peervest.toml", "[valuation]", "[valuation]\nseed = 0")
    one, other = by_grant(after_run.run())["G1"], by_grant(after_run.first)["G1"]
    assert (
        0
        < abs(one["fair_value"] - other["fair_value"])
        < 6 * math.hypot(one["standard_error"], other["standard_error"])
    )


def test_one_grant_that_cannot_be_valued_does_not_stop_the_rest(after_run):
    after_run.edit("awards/cash.toml", '"P4"', '"GONE"')
    run = after_run.run(status=1)
    assert not run["complete"]
    assert figures(run, "G1") == figures(after_run.first, "G1")
    assert by_grant(run)["G3"]["fair_value"] is None
    assert "GONE" in by_grant(run)["G3"]["problem"]
    assert (run["problems"][0]["file"], run["problems"][0]["line"]) == ("awards/cash.toml", 14)
    assert "INCOMPLETE" in after_run.command("run", "--as-of", "2025-06-30", "--direct").out


def test_stale_prices_stop_a_cash_settled_grant(after_run):
    run = after_run.run("2026-09-30", status=1)
    assert [grant["grant_id"] for grant in run["grants"] if grant["problem"]] == ["G3"]
    assert "2026-06-30" in run["problems"][0]["cause"]


def test_an_unreadable_price_file_is_named(workspace):
    workspace.append("data/P3.csv", "2026-07-01,twelve,0,0\n")
    problem = workspace.run(status=1)["problems"][0]
    assert (problem["file"], problem["line"]) == (
        "data/P3.csv",
        len(workspace.read("data/P3.csv").splitlines()),
    )


def test_a_faulty_price_blocks_until_it_is_corrected_and_the_raw_row_is_kept(after_run):
    (after_run.root / "warehouse.duckdb").unlink()
    after_run.scale_close("P2", "2024-10-15", 100)
    assert "2024-10-15" in after_run.run(status=1)["problems"][0]["cause"]
    after_run.write(
        "corrections.toml",
        '[[scale]]\nticker = "P2"\ndate = 2024-10-15\nfactor = 0.01\nreason = "In cents"\n',
    )
    run = after_run.run()
    assert by_grant(run)["G1"]["fair_value"] == pytest.approx(
        by_grant(after_run.first)["G1"]["fair_value"], rel=1e-9
    )
    assert any("In cents" in note for note in run["notes"])
    assert sql(
        after_run, "SELECT min(close) > 1000 FROM prices WHERE ticker = 'P2' AND day = '2024-10-15'"
    ) == [(True,)]


def test_history_that_changed_since_the_last_run_blocks(after_run):
    after_run.scale_close("P1", "2024-10-15", 1.02)
    assert "changed_history" in after_run.run(status=1)["problems"][0]["remedy"]


def test_the_views_show_the_run(after_run):
    run, grant = after_run.first, by_grant(after_run.first)["G1"]
    assert sql(after_run, "SELECT run_id, complete, closed, latest FROM runs") == [
        (run["run_id"], True, False, True)
    ]
    stored = sql(
        after_run,
        "SELECT fair_value, standard_error, cumulative_expense::DOUBLE "
        "FROM grant_expense WHERE grant_id = 'G1'",
    )
    assert stored[0] == pytest.approx(
        (grant["fair_value"], grant["standard_error"], grant["cumulative_expense"]), rel=1e-14
    )
    assert sql(after_run, "SELECT sum(debit) - sum(credit), count(*) > 0 FROM journal") == [(0, True)]
    of_psu = "JOIN run_valuations USING (calibration_id) WHERE award = 'psu'"
    assert sql(after_run, f"SELECT volatility FROM volatilities {of_psu} AND ticker = 'ACME'") == [
        (grant["company_volatility"],)
    ]
    pairs = sql(after_run, f"SELECT first, second, correlation FROM correlations {of_psu}")
    assert len(pairs) == 10
    for first, second, correlation in pairs:
        returns = [total_returns(after_run, ticker, "2023-04-02", "2025-02-14") for ticker in (first, second)]
        assert correlation == pytest.approx(returns[0].corr(returns[1]), abs=1e-12)
    growth = sql(after_run, "SELECT arg_max(total_return, day) FROM tsr WHERE ticker = 'P1'")[0][0]
    assert growth == pytest.approx(math.exp(total_returns(after_run, "P1", None, None).sum()), rel=1e-10)
    assert sql(after_run, "SELECT holds, len(series_ids) FROM snapshots ORDER BY 1") == [
        ("prices", 5),
        ("rates", 1),
    ]
    assert sql(after_run, "SELECT rate FROM yields") == [(0.04,)]


def test_the_journal_file_posts_the_period_expense(after_run):
    (file,) = (after_run.root / "reports").glob("*/journal.csv")
    lines = [
        row for row in csv.DictReader(file.read_text("utf-8-sig").splitlines()) if "expense" in row["account"]
    ]
    posted = sum(Decimal(row["debit"]) - Decimal(row["credit"]) for row in lines)
    assert float(posted) == after_run.first["total"]["period_expense"]


def test_the_companys_notes_come_before_the_others(after_run):
    entry = '[[scale]]\nticker = "{}"\ndate = 2024-10-15\nfactor = 1.001\nreason = "Made up"\n'
    after_run.write("corrections.toml", entry.format("ACME") + entry.format("P1"))
    for path in (*after_run.root.glob("*.toml"), *after_run.root.glob("awards/*.toml")):
        path.write_text(path.read_text().replace("ACME", "ZED"))
    (after_run.root / "data/ACME.csv").rename(after_run.root / "data/ZED.csv")
    assert [note.partition(":")[0] for note in after_run.run()["notes"] if "Made up" in note] == ["ZED", "P1"]


@pytest.mark.parametrize(("ticker", "unit"), [("ACME.L", "GBp"), ("ACME", "GBP")])
def test_a_unit_that_the_file_does_not_state_is_told(workspace, ticker, unit):
    days = pd.bdate_range("2023-01-02", "2025-06-30", name="Date")
    closes = 80 * np.exp(np.random.default_rng(1).normal(0, 0.01, len(days)).cumsum())
    workspace.write(f"london/{ticker}.csv", pd.DataFrame({"Close": closes.round(2)}, days).to_csv())
    workspace.edit("peervest.toml", "data/*", "london/*")
    workspace.write(
        "awards/psu.toml", f'company = "{ticker}"\ninstrument = "share"\n[[tranches]]\nvest_months = 12\n'
    )
    (workspace.root / "awards/cash.toml").unlink()
    workspace.edit("grants.csv", ",cash,", ",psu,")
    workspace.edit("peervest.toml", '"USD"', '"GBP"')
    workspace.append("peervest.toml", f'[calibration]\nexchanges."{ticker}" = "weekdays"\n')
    assert any(f"{ticker}: Prices are taken to be in {unit}" in note for note in workspace.run()["notes"])


def test_a_program_may_give_the_date_as_text_or_a_timestamp(after_run):
    for date in ("2025-06-30", pd.Timestamp("2025-06-30")):
        assert peervest.run(after_run.root, date, direct=True).run_id == after_run.first["run_id"]
    with pytest.raises(peervest.InputError, match="30/06/2025"):
        peervest.track(after_run.root, "30/06/2025")
