import pytest

from calibration.checks import find_faults, review
from calibration.corrections import Corrections
from tests.calibration.checks.made_up import on, pasted, share

NONE = Corrections()


def spiked():
    series = share()
    series.close[200] *= 2
    return find_faults(series)


@pytest.mark.parametrize(
    ("first", "last", "blocks"), [(0, 199, 0), (0, 200, 1), (200, 400, 1), (201, 400, 0)]
)
def test_a_finding_blocks_only_the_windows_that_it_touches(first, last, blocks):
    assert len(review(spiked(), NONE, {"ACME": (on(first), on(last))}).problems) == blocks


def test_another_tickers_finding_does_not_block():
    assert review(spiked(), NONE, {"OTHER": (on(0), on(400))}).blocking == ()


def test_the_pasted_acceptance_lifts_the_block_and_keeps_the_reason():
    result = review(spiked(), pasted(spiked(), accept=True), {"ACME": (on(0), on(400))})
    assert result.blocking == ()
    assert [(entry.finding.kind, entry.reason) for entry in result.accepted] == [("price_spike", "Checked")]


@pytest.mark.parametrize(("row", "kind"), [(201, "price_spike"), (200, "stale_prices")])
def test_an_acceptance_of_another_day_or_kind_does_not(row, kind):
    accepted = Corrections.model_validate(
        {"accept": [{"ticker": "ACME", "date": on(row), "kind": kind, "reason": "x"}]}
    )
    assert len(review(spiked(), accepted, {"ACME": (on(0), on(400))}).blocking) == 1


@pytest.mark.parametrize("factor", [0.01, 0.5, 1.7, 100, 0])
def test_what_happens_to_later_closes_does_not_block(factor):
    series = share()
    series.close[301:] *= factor
    series.dividend[310] = 500
    findings = find_faults(series)
    assert any(finding.blocks for finding in findings)
    assert review(findings, NONE, {"ACME": (on(0), on(300))}).blocking == ()


def test_a_later_split_left_unapplied_blocks_only_where_the_price_matters():
    # Undoing the split would double the earlier price as traded, though the returns are sound.
    series = share()
    series.close[:400] *= 2
    series.split[400] = 2
    findings, windows = find_faults(series), {"ACME": (on(0), on(300))}
    assert len(review(findings, NONE, windows, priced={"ACME"}).blocking) == 1
    assert review(findings, NONE, windows, priced=()).blocking == ()


def test_a_recorded_spin_off_explains_the_fall_on_its_day():
    series = share()
    series.close[200:] /= 2
    event = {"kind": "spun_off", "known": on(150), "effective": on(200), "successor": "NEW", "ratio": 1}
    events = Corrections.model_validate({"peer_event": [{"ticker": "ACME", "reason": "Demerger", **event}]})
    result = review(find_faults(series), events, {"ACME": (on(0), on(400))})
    assert (result.blocking, result.accepted[0].reason) == ((), "Demerger")
