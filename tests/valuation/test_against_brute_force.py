"""Values in mid-life on real prices, against a brute force written from the manual alone.

The two engines share the code that reads history, so their agreement cannot show a fault there. The figures
here come from a separate pandas and NumPy simulation: 8 scrambles of 16,384 Sobol points, at flat rates.
Awards and peer events are made up.
"""

import datetime as dt
import json
import math

import pytest

import peervest
from tests.shared_data import SHARED, needs_shared

GRANT = dt.date(2020, 2, 13)  # before NEE's 4-for-1 split
SETTINGS = """
standard = "IFRS 2"
currency = "USD"
prices = [{{ path = {paths} }}]
curves = [
  {{ currency = "USD", rate = 0.04 }},
  {{ currency = "EUR", rate = 0.02 }},
  {{ currency = "GBP", rate = 0.05 }},
]
fx = [{{ path = {fx} }}]
"""
FILES = (
    *(f"peers_us/utilities/{ticker}.csv" for ticker in ("NEE", "SO", "DUK")),
    "peers_us/index/SPY.csv",
    "international/europe/ALV.DE.csv",
    "international/london/BA.L.csv",
)
TAKEOVER = """
[[peer_event]]
ticker = "DUK"
kind = "acquired"
known = 2021-05-03
effective = 2021-09-15
reason = "Made up."
"""
TERMS = """
company = "NEE"
settlement = "cash"
{award}
[[tranches]]
start = 2020-01-01
end = 2022-12-31
vest = 2023-02-15
{tranche}
[tranches.condition]
{condition}
"""
SCALE = "payout = [[-1, 0], [1, 2]]"
INDEX = f'type = "index"\nindex = "SO"\n{SCALE}'
TAKEN_OVER = f'type = "mean"\npeers = ["SO", "DUK"]\n{SCALE}'
ABROAD = f'type = "mean"\npeers = ["ALV.DE", "BA.L"]\n{SCALE}'
FROM_START = 'average_months = 2\nopening_window = "begins_on_start"'
ROLLED = 'peer_events = { acquired = "index", index = "SPY" }'

# The award's keys, the tranche's, the condition's, the date, and the value a share as traded with its error.
CASES = {
    "inside the opening window": ("", FROM_START, INDEX, "2020-02-13", 274.11680, 0.0017),
    "inside the closing window": (
        'dividend_equivalents = "reinvested"',
        "average_days = 20",
        INDEX,
        "2022-12-17",
        112.99612,
        0.0001,
    ),
    "dividends as cash": (
        'dividend_equivalents = "cash_on_earned"',
        'tsr = "cash"',
        INDEX,
        "2021-07-04",
        101.00715,
        0.0029,
    ),
    "capped after the period": (
        'dividend_equivalents = "cash_on_target"',
        "average_calendar_days = 30",
        INDEX + "\nvalue_cap = 1.1",
        "2023-01-16",
        76.74597,
        0.0000,
    ),
    "frozen peer": (
        'peer_events = { acquired = "freeze" }',
        "average_days = 8",
        TAKEN_OVER,
        "2023-01-16",
        103.65805,
        0.0000,
    ),
    "peer rolled into an index": (ROLLED, "average_days = 8", TAKEN_OVER, "2022-03-31", 106.76284, 0.0011),
    "common currency": ("", "average_days = 8", ABROAD, "2021-12-15", 144.63994, 0.0009),
    "local currencies": ("", 'tsr_currency = "local"', ABROAD, "2021-12-15", 145.01544, 0.0020),
}


@pytest.fixture(scope="module")
def real_workspace(tmp_path_factory):
    root, data = tmp_path_factory.mktemp("real"), SHARED / "data"
    header, *days = (data / "fx/eurofxref-hist.csv").read_text().splitlines()
    (root / "eurofxref-hist.csv").write_text(
        "\n".join([header, *(day for day in days if "2017" < day < "2024")])
    )
    paths = json.dumps([str(data / name) for name in FILES])
    (root / "peervest.toml").write_text(SETTINGS.format(paths=paths, fx='"eurofxref-hist.csv"'))
    (root / "grants.csv").write_text("grant_id,holder,award,grant_date,units\n")
    (root / "corrections.toml").write_text(TAKEOVER)
    return root


@needs_shared
@pytest.mark.parametrize("name", CASES)
def test_a_value_in_mid_life_agrees(name, real_workspace, tmp_path):
    award, tranche, condition, date, expected, error = CASES[name]
    path = tmp_path / "award.toml"
    path.write_text(TERMS.format(award=award, tranche=tranche, condition=condition))
    found = peervest.price(
        path, workspace=real_workspace, grant_date=GRANT, as_of=dt.date.fromisoformat(date), precision=3e-4
    )
    combined = math.hypot(found.standard_error, error)
    assert combined < 5e-4 * expected
    assert abs(found.fair_value - expected) < 4 * combined + 2e-6 * expected
