"""Terms that set their own service period or their own count. Expected amounts are worked by hand."""

import pytest

from accounting.checks import book_problems
from tests.accounting.books import (
    book,
    day,
    event,
    expenses,
    grant,
    market,
    movements,
    options,
    run,
    shares,
    tranche,
    yearly,
)

HURDLE = shares(
    {"end": "2025-12-31", "condition": {"type": "price_hurdle", "price": 30, "vests_when_met": True}}
)
DERIVED = {"service_ends": [day("2023-12-31")]}


def test_months_of_vesting_run_from_each_grant():
    grants = [grant(200, 1), grant(200, 1, id="G2", grant_date="2021-06-30")]
    assert expenses(book(shares({"vest_months": 24}), grants)) == [150, 200, 50]


def test_a_derived_period_spreads_the_cost_and_a_later_leaver_keeps_it():
    plan = book(HURDLE, [grant(30)], [event("2024-06-30", "leaver")])
    assert expenses(plan, 4, market(payout=0, **DERIVED)) == [100, 100, 100, 0]


def test_a_value_given_for_a_cancellation_leaves_the_derived_period_alone():
    events = [event("2022-06-30", "cancellation", units=15, value=1), event("2022-06-30", "value", value=1)]
    assert expenses(book(HURDLE, [grant(30)], events), market=market(payout=0, **DERIVED)) == [100, 150, 50]


def test_a_derived_period_can_be_supplied_with_the_value():
    assert expenses(book(HURDLE, [grant(30, 10, service_end="2022-12-31")])) == [150, 150, 0]


@pytest.mark.parametrize(("standard", "expected"), [("ASC 718", [100, 200, 0]), ("IFRS 2", [100, 100, 100])])
def test_a_hurdle_met_early_speeds_up_the_cost_under_asc_718_only(standard, expected):
    plan = book(HURDLE, [grant(30)], [event("2022-03-31", "vest")], standard=standard)
    assert expenses(plan, market=market(**DERIVED)) == expected


@pytest.mark.parametrize("payout", [0, 1])
def test_a_hurdle_that_the_data_show_met_asks_for_its_vest_event(payout):
    books = run(book(HURDLE, [grant(30)]), "2021-12-31", market(payout=payout, **DERIVED))
    assert sum("enter a vest event" in note.text for note in books.notes) == payout


def test_retests_keep_units_outstanding_after_their_cost_is_taken():
    terms = shares(tranche("2022-12-31", market=True) | {"retests": {"every_months": 12, "times": 2}})
    ledgers = yearly(book(terms, [grant(30)]), 4, market(payout=0))
    assert [books.total.period_expense for books in ledgers] == [150, 150, 0, 0]
    assert [movements(books)["closing"] for books in ledgers] == [30, 30, 30, 0]


@pytest.mark.parametrize(("role", "each", "units"), [("multiplier", 15, 54), ("adder", 14, 51)])
def test_tsr_multiplies_or_adds_to_a_non_market_result(role, each, units):
    terms = shares(tranche(market=True, non_market=True, role=role))
    plan = book(terms, [grant(30)], [event("2021-12-31", "performance", value="1.5")])
    books = run(plan, "2023-12-31", market(payout=1.2, unconditional_values=[8.0]))
    assert books.total.cumulative_expense == 30 * each  # 10 x 1.5, or 10 + 0.5 x 8
    assert movements(books)["released"] == -units  # 30 x 1.2 x 1.5, or 30 x (1.2 + 0.5)


def test_a_supplied_value_cannot_be_parted_for_an_adder():
    terms = shares(tranche(market=True, non_market=True, role="adder"))
    (problem,) = book_problems(book(terms, [grant(30, 10)], [event("2021-12-31", "performance", value=2)]))
    assert "adds its two payouts" in problem.cause


@pytest.mark.parametrize("as_of", ["2021-12-31", "2026-12-31"])
@pytest.mark.parametrize("payout", [0, 1])
def test_a_cash_hurdle_asks_for_its_vest_event_even_after_its_last_day(payout, as_of):
    plan = book(HURDLE | {"settlement": "cash"}, [grant(30)])
    books = run(plan, as_of, market(payout=payout, **DERIVED))
    assert sum("enter a vest event" in note.text for note in books.notes) == payout


def test_a_cash_award_is_shown_per_target_unit_after_it_vests():
    plan = book(shares(tranche(market=True), settlement="cash"), [grant(100)])
    (row,) = run(plan, "2024-12-31", market(value=lambda subject: 30.0, payout=1.5)).grants
    assert (row.fair_value, row.liability) == (30, 3000)


@pytest.mark.parametrize(("events", "told"), [([], True), ([event("2027-12-30", "lapse")], False)])
def test_cash_rights_that_expire_unpaid_are_pointed_out(events, told):
    books = run(book(options(settlement="cash"), [grant(100)], events), "2027-12-31", market())
    assert books.total.liability == 0
    assert any("have expired" in note.text for note in books.notes) == told
