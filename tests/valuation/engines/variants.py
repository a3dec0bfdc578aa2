"""One term sheet for each term, and for the combinations that take another way through the engine."""

import datetime as dt

from tests.valuation.awards import END, GRANT, OPTION, PEERS, RANK, market_of, securities, sheet

AVERAGED = {"average_days": 5}
INDEX = {"type": "index", "index": "A"}
MARGINS = [[-0.05, 0.25], [0.0, 1.0], [0.08, 2.0]]
MEDIAN = {"type": "median", "peers": PEERS}
HULL_WHITE = OPTION | {"exercise_multiple": 2.0, "exit_rate": 0.1}
YEARLY = {"retests": {"every_months": 12, "times": 2}}
HURDLE = {"type": "price_hurdle", "price": 54.0, "days": 5}
SHORT = {"end": dt.date(2025, 2, 28)}
CAPS = {"negative_tsr_cap": 0.8, "value_cap": 2.5}
FOREIGN = {
    "currency": "USD",
    "securities": securities(A={"currency": "EUR"}, B={"currency": "GBP"}),
    "currencies": [
        {"currency": "EUR", "volatility": 0.12, "rate": 0.01},
        {"currency": "GBP", "volatility": 0.1, "rate": 0.06},
    ],
    "correlation": 0.3,
}
SCHEDULE = [[dt.date(year, 6, 15), 2.5] for year in (2025, 2026, 2027)]
AHEAD = securities(CO={"tsr_to_date": 0.02}, B={"tsr_to_date": 0.03}, C={"tsr_to_date": -0.01})

# name: condition, tranche, award, market
_VARIANTS = {
    "rank over n": (RANK | {"percentile": "rank_over_n"}, AVERAGED, {}, {}),
    "interpolated exclusive": (RANK | {"percentile": "interpolated_exclusive"}, AVERAGED, {}, {}),
    "truncated": (
        RANK | {"percentile": "interpolated", "percentile_digits": 1, "percentile_rounding": "truncate"},
        {},
        {},
        {},
    ),
    "straight line": (
        RANK | {"percentile": "straight_line", "payout": [[0.5, 0.25], [0.75, 1.0]]},
        AVERAGED,
        {},
        {},
    ),
    "steps": (RANK | {"percentile": "interpolated", "between_points": "steps"}, {}, {}, {}),
    "rank table": ({"type": "rank_table", "peers": PEERS, "payout": [[1, 1.0], [3, 0.5]]}, AVERAGED, {}, {}),
    "annualised": (INDEX | {"measure": "annualised", "payout": MARGINS}, AVERAGED, {}, {}),
    "annualised ratio": (INDEX | {"measure": "annualised_ratio", "payout": MARGINS}, AVERAGED, {}, {}),
    "ratio": (INDEX | {"measure": "ratio", "payout": [[0.8, 0.5], [1.3, 1.5]]}, AVERAGED, {}, {}),
    "median by a margin": (MEDIAN | {"margin": 0.1}, AVERAGED, {}, {}),
    "weighted mean": (
        MEDIAN | {"type": "mean", "weights": {"A": 5, "B": 1, "C": 2, "D": 2}},
        AVERAGED,
        {},
        {},
    ),
    "absolute": ({"type": "absolute", "measure": "annualised", "payout": MARGINS}, AVERAGED, {}, {}),
    "market stock units": (
        {"type": "market_stock_units", "floor": 0.5, "cap": 2.0},
        AVERAGED | {"tsr": "price"},
        {},
        {},
    ),
    "caps": (RANK | CAPS, AVERAGED | {"vest": dt.date(2028, 6, 30)}, {}, {}),
    "caps on slopes": (RANK | CAPS | {"percentile": "interpolated"}, AVERAGED, {}, {}),
    "gate on own TSR": (RANK | {"minimum_tsr": 0.1, "below_threshold": 0.25}, AVERAGED, {}, {}),
    "adder": (
        RANK | {"payout": [[0.25, -0.25], [0.75, 0.25]]},
        {"non_market": {"measure": "EPS", "role": "adder"}},
        {},
        {},
    ),
    "dividends as cash": (RANK, AVERAGED | {"tsr": "cash"}, {}, {}),
    "scheduled dividends": (
        RANK,
        {"tsr": "cash"},
        {},
        {"securities": securities(CO={"dividends": SCHEDULE})},
    ),
    "cash on earned": (RANK | CAPS, AVERAGED, {"dividend_equivalents": "cash_on_earned"}, {}),
    "cash on target": (RANK, {}, {"dividend_equivalents": "cash_on_target"}, {}),
    "opening ahead": (RANK | CAPS, {"average_days": 8, "opening_window": "begins_on_start"}, {}, {}),
    "start ahead": (INDEX, AVERAGED | {"start": dt.date(2025, 12, 31), "tsr": "cash"}, {}, {}),
    "closing open": (
        RANK | CAPS,
        {"average_days": 20},
        {},
        {"date": END - dt.timedelta(days=10), "securities": AHEAD},
    ),
    "windows overlap": (
        RANK,
        {"end": dt.date(2025, 1, 15), "average_days": 8, "opening_window": "begins_on_start"},
        {},
        {},
    ),
    "common currency": (RANK, AVERAGED, {}, FOREIGN),
    "local currency": (RANK, AVERAGED | {"tsr_currency": "local"}, {}, FOREIGN),
    "singular": (RANK | CAPS, AVERAGED, {}, {"correlation": 1.0}),
    "graded option": (RANK, {"vest": dt.date(2028, 12, 31)}, {"option": HULL_WHITE}, {}),
    "indexed strike": (MEDIAN, {}, {"option": OPTION | {"strike_index": "A", "strike_growth": 0.01}}, {}),
    "retests": (RANK | {"negative_tsr_cap": 1.0}, {"average_days": 2, **YEARLY}, {}, {}),
    "retested option": (INDEX | {"payout": MARGINS}, YEARLY, {"option": HULL_WHITE}, {}),
    "retests with cash": (INDEX, YEARLY, {"dividend_equivalents": "cash_on_earned"}, {}),
    "retest pending": (
        RANK | {"payout": [[0.25, 0.5], [1.0, 2.0]]},
        YEARLY | {"start": dt.date(2021, 12, 31), "end": dt.date(2024, 6, 28), "vest": GRANT},
        {},
        {"securities": AHEAD},
    ),
    "monthly retests": (MEDIAN, {"retests": {"every_months": 1, "times": 70, "exit_rate": 0.1}}, {}, {}),
    "price hurdle": (HURDLE, SHORT | {"vest": END}, {}, {}),
    "every close": (
        HURDLE | {"sustained": "every_close", "vests_when_met": True},
        SHORT,
        {"dividend_equivalents": "cash_on_earned"},
        {},
    ),
    "price scale": (
        {
            "type": "price_hurdle",
            "payout": [[1.02, 0.5], [1.2, 2.0]],
            "quoted_as": "multiple_of_grant_price",
            "value_cap": 2.0,
        },
        SHORT,
        {},
        {},
    ),
    "price steps": (
        {
            "type": "price_hurdle",
            "payout": [[45.0, 0.25], [53.0, 1.0], [58.0, 2.0]],
            "between_points": "steps",
            "days": 3,
        },
        SHORT,
        {"option": OPTION | {"strike_index": "A"}},
        {},
    ),
    "option on a hurdle": (
        HURDLE | {"vests_when_met": True},
        SHORT | {"vest": dt.date(2025, 2, 14)},
        {"option": HULL_WHITE},
        {},
    ),
}
NAMES = tuple(_VARIANTS)


def variant(name):
    condition, tranche, award, market = _VARIANTS[name]
    terms = sheet(condition, tranche, **award)
    found = market_of(terms, **market)
    return terms, found, found.date
