import datetime as dt
import math
import subprocess
import sys

import pytest

import peervest as api
from tests.command_line import peervest
from tests.small_workspace import TERMS, by_grant

MARKET = """
[market]
date = 2025-01-01
rate = 0.04
correlation = 0.5
securities = [
  { ticker = "ACME", price = 50.0, volatility = 0.3, dividend_yield = 0.02 },
  { ticker = "P1", price = 10.0, volatility = 0.3 },
  { ticker = "P2", price = 10.0, volatility = 0.2 },
  { ticker = "P3", price = 10.0, volatility = 0.4 },
  { ticker = "P4", price = 10.0, volatility = 0.3 },
]
"""


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "award.toml"
    path.write_text(TERMS.format(settlement="equity") + MARKET)
    return path


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_a_restricted_share_is_worth_its_price_less_dividends(sheet):
    sheet.write_text(
        'company = "ACME"\ninstrument = "share"\n'
        'dividend_equivalents = "none"\n[[tranches]]\nvest = 2027-01-01\n'
        + MARKET.split('  { ticker = "P1')[0]
        + "]"
    )
    assert api.price(sheet).fair_value == pytest.approx(50 * math.exp(-0.02 * 2))
    assert f"{50 * math.exp(-0.04):.4f}" in peervest("price", sheet).out


def test_a_seed_repeats_and_matters(sheet):
    zero, again, one = (
        peervest("price", sheet, "--seed", seed, "--precision", "1e-3", "--json").json for seed in (0, 0, 1)
    )
    assert zero["fair_value"] == again["fair_value"] != one["fair_value"]
    assert 0 < zero["standard_error"] <= 1e-3 * zero["fair_value"]


@pytest.mark.parametrize(
    "listing", ["P1\r\nP2\r\n# a comment\r\nP3\r\nP4\r\n", "Name;Symbol\nOne;P1\nTwo;P2\nThree;P3\nFour;P4\n"]
)
def test_peers_can_come_from_a_file(sheet, listing):
    written = api.price(sheet, precision=1e-2).fair_value
    edit(sheet, 'peers = ["P1", "P2", "P3", "P4"]', 'peers_file = "peers.csv"')
    assert "there is no file peers.csv" in peervest("price", sheet).err
    (sheet.parent / "peers.csv").write_bytes(listing.encode("utf-8-sig"))
    assert api.price(sheet, precision=1e-2).fair_value == written


def test_an_impossible_correlation_is_refused_on_its_line(sheet):
    edit(sheet, "correlation = 0.5", "correlation = -0.5")
    outcome = peervest("price", sheet)
    assert outcome.status == 2
    assert "award.toml:21: market.correlation" in outcome.err


@pytest.mark.parametrize(
    "flag", [("--precision", "0"), ("--precision", "nan"), ("--seed", "-1"), ("--as-of", "2025-03-03")]
)
def test_a_flag_that_cannot_be_honoured_is_refused(sheet, flag):
    assert peervest("price", sheet, *flag).status == 2


def test_on_workspace_data_it_gives_the_value_that_a_run_books(after_run):
    grants = by_grant(after_run.first)
    assert (
        after_run.command("price", after_run.root / "awards/psu.toml", "--json").json["fair_value"]
        == grants["G1"]["fair_value"]
    )
    cash = api.price(
        after_run.root / "awards/cash.toml", workspace=after_run.root, as_of=dt.date(2025, 6, 30)
    )
    assert cash.fair_value == grants["G3"]["fair_value"]


def test_help_and_price_load_neither_prefect_nor_the_data_libraries(sheet):
    program = (
        "import sys; from flows.cli import main; main(['--help']); assert 'numpy' not in sys.modules; "
        "assert main(['price', sys.argv[1], '--precision', '1e-2']) == 0; "
        "assert not {'prefect', 'pandas', 'duckdb'} & sys.modules.keys()"
    )
    assert subprocess.run([sys.executable, "-c", program, sheet], timeout=120).returncode == 0


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("average_days = 5", "value_cap = 3.0", "under the header `tranches.condition`"),
        ("average_days = 5", 'settlement = "cash"', "at the top"),
        ("[[tranches]]", "[tranches]", "[[tranches]]"),
        ("rate = 0.04", "rate = 4", "0.05"),
        ("volatility = 0.4", "volatility = 40", "0.05"),
        ('type = "rank"', 'type = "index"\nindex = "P1"\nmargin = 50', ":15: tranches[1].condition.margin"),
    ],
)
def test_a_usual_slip_is_told_how_to_mend_it(sheet, old, new, said):
    edit(sheet, old, new)
    assert said in peervest("price", sheet).err
