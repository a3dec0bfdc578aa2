import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.checks import find_faults, review
from tests.calibration.checks.made_up import (
    DAYS,
    ROWS,
    blocking,
    changed,
    cut,
    growth,
    mended,
    on,
    pasted,
    share,
    told,
)

DAMAGE = (0, -1, np.nan, 1e-6, 0.5, 2, 25, 50, 100, 5000, 1e12)


@given(st.integers(0, 10_000), st.floats(0.005, 0.05), st.integers(1, ROWS))
def test_a_sound_series_of_any_length_does_not_block(seed, volatility, length):
    series = share(seed, volatility)
    series.dividend[1:] = np.minimum(series.dividend[1:], 0.02 * series.close[:-1])
    assert blocking(cut(series, slice(length))) == []


@given(st.data())
def test_any_damage_gives_findings_whose_acceptances_lift_every_block(data):
    series = share(
        adjustment=data.draw(st.sampled_from(["as_traded", "split_adjusted", "dividend_adjusted"]))
    )
    series = cut(changed(series, adj_close=series.close.copy()), slice(data.draw(st.integers(1, 120))))
    for _ in range(data.draw(st.integers(1, 6))):
        column = getattr(series, data.draw(st.sampled_from(["close", "adj_close", "dividend", "split"])))
        column[data.draw(st.integers(0, len(column) - 1))] = data.draw(st.sampled_from(DAMAGE))
    series = changed(
        series, **dict.fromkeys(data.draw(st.sets(st.sampled_from(["adj_close", "dividend", "split"]))))
    )
    findings = find_faults(series)
    assert review(findings, pasted(findings, accept=True), {"ACME": (on(0), on(200))}).blocking == ()


@pytest.mark.parametrize("factor", [0.01, 100])
@pytest.mark.parametrize("rows", [slice(200, 201), slice(200, 260), slice(400, None), slice(0, 4)])
def test_a_stretch_in_another_unit_is_scaled_back(rows, factor):
    series = share()
    series.close[rows] *= factor
    assert mended(series, "hundredfold", rows.start).close == pytest.approx(share().close)


def test_pounds_among_pence_are_the_wrong_ones_even_when_they_come_first():
    pence = share(currency="GBp", ticker="ACME.N", dividend=None)
    pence.close[300:] *= 100
    assert mended(pence, "hundredfold", 0).close == pytest.approx(100 * share().close)


@pytest.mark.parametrize(
    ("close", "kind"), [(0, "non_positive_price"), (-3, "non_positive_price"), (80, "price_spike")]
)
def test_a_false_close_is_dropped(close, kind):
    series = share()
    series.close[200] = close
    assert mended(series, kind, 200).day.tolist() == np.delete(DAYS, 200).tolist()


def with_split(ratio, times, *, listed_on=200, **changes):
    """The closes and dividends before row 200 are `ratio ** times` too high."""
    series = share(**changes)
    series.close[:200] *= ratio**times
    series.dividend[:200] *= ratio**times
    if listed_on:
        series.split[listed_on] = ratio
    return series


@pytest.mark.parametrize("ratio", [1.1, 1.5, 2, 20, 100, 0.1])
@pytest.mark.parametrize(("times", "kind"), [(1, "missing_split"), (-1, "doubled_split")])
def test_a_listed_split_applied_never_or_twice(ratio, times, kind):
    assert growth(mended(with_split(ratio, times), kind, 200)) == pytest.approx(growth(share()))


@pytest.mark.parametrize("adjustment", ["as_traded", "split_adjusted"])
@pytest.mark.parametrize("ratio", [1.5, 2, 3, 20, 0.125])
def test_a_split_that_is_not_listed(ratio, adjustment):
    series = with_split(ratio, 1, listed_on=None, adjustment=adjustment)
    assert growth(mended(series, "missing_split", 200)) == pytest.approx(growth(share()))


@pytest.mark.parametrize(("times", "adjustment"), [(0, "split_adjusted"), (1, "as_traded")])
def test_a_split_that_is_right_is_no_finding(times, adjustment):
    assert told(with_split(4, times, adjustment=adjustment)) == []


def test_a_split_dated_a_day_early_is_moved():
    series = mended(with_split(4, 1, listed_on=199, adjustment="as_traded"), "misdated_split", 199)
    assert np.flatnonzero(series.split != 1).tolist() == [200]


def test_a_split_listed_on_two_days_loses_one():
    series = with_split(2, 1, adjustment="as_traded")
    series.split[201] = 2
    assert growth(mended(series, "doubled_split", 201)) == pytest.approx(growth(share()))


def test_a_ratio_written_the_other_way_round_is_inverted():
    series = with_split(4, 1, adjustment="as_traded")
    series.split[200] = 0.25
    assert mended(series, "missing_split", 200).split[200] == 4


def test_days_on_the_wrong_side_of_a_split_are_scaled():
    series = with_split(5, 0)
    series.close[197:200] *= 5
    assert mended(series, "misdated_split", 197).close == pytest.approx(share().close)


def test_adjusted_closes_declared_as_traded():
    assert told(with_split(4, 0, adjustment="as_traded")) == [("wrong_adjustment", True)]


def test_a_crash_among_wild_days_is_noted_and_does_not_block():
    series = share(dividend=None, income="none")
    for row, move in ((199, 0.85), (200, 0.47), (201, 1.14)):
        series.close[row:] *= move
    assert told(series) == [("large_move", False)]


@pytest.mark.parametrize(
    ("volume", "expected"), [(30e6, ("large_move", False)), (2e6, ("missing_split", True))]
)
def test_volume_tells_a_halving_on_news_from_a_split(volume, expected):
    series = with_split(2, 1, listed_on=None, volume=np.full(ROWS, 1e6))
    series.volume[200] = volume
    assert told(series) == [expected]


def test_a_leap_between_quiet_days_blocks():
    series = share()
    series.close[200:] *= 1.7
    assert told(series) == [("large_move", True)]


def test_a_frozen_week_blocks():
    series = share()
    series.close[200:205] = series.close[199]
    (finding,) = blocking(series)
    assert (finding.kind, finding.date, finding.last_date) == ("stale_prices", on(200), on(204))


def test_flat_weeks_in_a_thinly_traded_share_are_only_noted():
    series = share(dividend=None, income="none")
    assert told(changed(series, close=np.repeat(series.close[::5], 5))) == [("stale_prices", False)]


@pytest.mark.parametrize(("days", "blocks"), [(1, False), (2, False), (3, True), (20, True)])
def test_missing_trading_days(days, blocks):
    (finding,) = find_faults(cut(share(), np.r_[0:160, 160 + days : ROWS]))
    assert (finding.kind, finding.blocks) == ("missing_days", blocks)
    assert (finding.date, finding.last_date or finding.date) == (on(160), on(159 + days))


def test_days_are_checked_against_the_exchange_named_in_the_settings():
    assert "holiday_rows" in {finding.kind for finding in find_faults(share(), exchanges={"ACME": "XLON"})}


def test_dates_a_day_early_block_unless_the_exchange_trades_on_sundays():
    early = share(day=DAYS - 1)
    assert ("holiday_rows", True) in told(early)
    assert ("holiday_rows", True) not in told(changed(early, ticker="ACME.SR", currency="SAR"))


@pytest.mark.parametrize(("busy", "blocks"), [(1.0, True), (1.8, False)])
def test_a_crash_and_rebound_on_two_busy_days_is_only_noted(busy, blocks):
    close, volume = share().close.copy(), np.full(ROWS, 1000.0)
    close[200] *= 0.82
    volume[200:202] *= busy
    assert told(share(close=close, volume=volume)) == [("price_spike", blocks)]
