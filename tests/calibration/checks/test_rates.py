import numpy as np
import pytest

from tests.calibration.checks.made_up import DAYS, ROWS, blocking, curve, mended, on, pair, told


def test_sound_rates_have_no_findings():
    assert told(pair()) == told(curve()) == []


@pytest.mark.parametrize(
    ("rows", "fault", "kind"),
    [
        (slice(100, 110), lambda rate: rate * 100, "hundredfold"),
        (slice(100, 101), lambda rate: rate * 1.2, "rate_jump"),
        (slice(100, 140), lambda rate: 1 / rate, "rate_jump"),
        (slice(100, None), lambda rate: 1 / rate, "rate_jump"),
        (slice(100, 101), lambda rate: 0 * rate, "implausible_rate"),
    ],
)
def test_false_exchange_rates_are_mended_or_left_out(rows, fault, kind):
    series = pair()
    series.rate[rows] = fault(series.rate[rows])
    result = mended(series, kind, 100)
    assert result.rate == pytest.approx(pair().rate[np.isin(DAYS, result.day)])


def test_a_devaluation_is_noted_and_does_not_block():
    series = pair()
    series.rate[100:] *= 1.25
    assert told(series) == [("large_move", False)]


@pytest.mark.parametrize(
    ("factor", "kind"), [(100, "implausible_rate"), (0.01, "rate_jump"), (2, "rate_jump")]
)
def test_days_of_a_curve_in_another_unit_are_one_finding(factor, kind):
    series = curve()
    series.rate[200:210] *= factor
    (finding,) = blocking(series)
    assert (finding.ticker, finding.date, finding.last_date) == ("USD yields", on(100), on(104))
    assert len(mended(series, kind, 200).day) == 2 * ROWS - 10
