import numpy as np
import pytest

from calibration.checks import changed_history
from tests.calibration.checks.made_up import (
    EX_ROWS,
    ROWS,
    changed,
    curve,
    cut,
    on,
    pair,
    share,
    yahoo_adjusted,
)

EARLIER = slice(400)


def changes(previous, current):
    return [
        (finding.date, finding.last_date) for finding in changed_history(previous, current) if finding.blocks
    ]


def test_new_rows_and_a_later_start_are_no_change():
    assert changed_history(cut(share(), EARLIER), cut(share(), slice(100, None))) == ()


@pytest.mark.parametrize("places", [2, 12])
def test_a_later_split_is_no_change(places):
    later = share(close=(share().close / 3).round(places), dividend=(share().dividend / 3).round(6))
    later.split[450] = 3
    assert changed_history(cut(share(), EARLIER), later) == ()


def test_prices_restated_with_no_split_to_explain_it_are_a_change():
    assert changes(cut(share(), EARLIER), share(close=share().close / 3)) == [(on(0), on(399))]


def test_later_dividends_and_noise_in_adjusted_closes_are_no_change():
    before, after = yahoo_adjusted(cut(share(), EARLIER)), yahoo_adjusted(share())
    after *= 1 + np.random.default_rng(0).uniform(-1e-5, 1e-5, ROWS)
    earlier = cut(share(dividend=None), EARLIER)
    assert changed_history(changed(earlier, adj_close=before), share(dividend=None, adj_close=after)) == ()
    adjusted = changed(earlier, close=before, adjustment="dividend_adjusted")
    assert changed_history(adjusted, share(dividend=None, close=after, adjustment="dividend_adjusted")) == ()


@pytest.mark.parametrize(
    ("column", "row", "value"),
    [
        ("close", 200, 61.0),
        ("close", 200, np.nan),
        ("dividend", EX_ROWS[2], 0),
        ("dividend", 200, 0.1),
        ("split", 200, 2),
    ],
)
def test_a_revised_value_is_found_on_its_day(column, row, value):
    later = share()
    getattr(later, column)[row] = value
    assert changes(cut(share(), EARLIER), later) == [(on(row), None)]


def test_a_row_that_has_gone_is_a_change_and_a_filled_gap_is_not():
    gapped = cut(share(), np.r_[0:200, 201:ROWS])
    assert changes(share(), gapped) == [(on(200), None)]
    assert changes(gapped, share()) == []


def test_a_dividend_that_has_left_adj_close_is_a_change():
    fewer = share()
    fewer.dividend[EX_ROWS[2]] = 0
    before, after = (share(dividend=None, adj_close=yahoo_adjusted(one)) for one in (share(), fewer))
    assert changes(before, after) == [(on(EX_ROWS[2]), None)]


@pytest.mark.parametrize(("made", "day"), [(pair, on(200)), (curve, on(100))])
def test_a_revised_rate(made, day):
    later = made()
    assert changed_history(made(), later) == ()
    later.rate[200] += 0.001
    assert changes(made(), later) == [(day, None)]
