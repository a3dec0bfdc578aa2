"""Slips in a workspace that would otherwise change a figure unseen."""

import pytest

from tests.small_workspace import by_grant

SETTINGS = 'standard = "ASC 718"\ncurrency = "{}"\n[forfeitures]\npolicy = "as_incurred"\n'
REGISTER = "grant_id,holder,award,grant_date,units,fair_value\n"


@pytest.fixture
def supplied(workspace):
    """One grant worth 10,000 that vests over 2025, and no market data."""
    (workspace.root / "awards/cash.toml").unlink()
    workspace.write("peervest.toml", SETTINGS.format("USD"))
    workspace.write("awards/psu.toml", 'company = "ACME"\n[[tranches]]\nvest = 2025-12-31\n')
    workspace.write("grants.csv", REGISTER + "G1,Ann Lee,psu,2024-12-31,1000,10\n")
    return workspace


def refused(workspace):
    (problem,) = workspace.run("2025-12-31", status=2)["problems"]
    assert workspace.command("check", "--json").json["problems"] == [problem]
    return problem


def test_a_supplied_value_in_the_listings_currency_is_never_booked_unconverted(supplied):
    sources = '[[prices]]\npath = "data/ACME.csv"\nadjustment = "split_adjusted"\ncurrency = "USD"\n'
    supplied.write("peervest.toml", SETTINGS.format("EUR") + sources + '[[fx]]\npath = "fx.csv"\n')
    supplied.write("fx.csv", "Date,EURUSD\n2024-12-27,1.24\n2024-12-30,1.26\n2024-12-31,1.25\n")
    problem = refused(supplied)
    assert (problem["file"], problem["line"]) == ("awards/psu.toml", 1)
    assert 'currency = "USD"' in problem["remedy"]
    supplied.edit("awards/psu.toml", "company", 'currency = "USD"\ncompany')
    assert by_grant(supplied.run("2025-12-31"))["G1"]["cumulative_expense"] == 10_000 / 1.25


def test_without_prices_the_tickers_exchange_shows_another_currency(supplied):
    supplied.edit("awards/psu.toml", "ACME", "ACME.L")
    assert 'currency = "GBP"' in refused(supplied)["remedy"]
