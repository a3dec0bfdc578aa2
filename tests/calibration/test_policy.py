import tomllib

import pytest
from pydantic import ValidationError

from calibration.policy import CalibrationPolicy
from tests.shared_data import REPOSITORY

A = {"ticker": "A", "reason": "The valuer's view."}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"lookback": 365}, "Extra inputs"),
        ({"exchanges": {"A": "LONDON"}}, "no calendar for LONDON"),
        ({"overrides": [A | {"volatility": 30.0}]}, "less than or equal to 5"),
        ({"overrides": [A | {"volatility": 0.3, "reason": " "}]}, "at least 1 character"),
        ({"overrides": [A]}, "give volatility"),
        ({"overrides": [A | {"implied_volatility": 0.3}]}, "go together"),
        ({"overrides": [A | {"volatility": 0.3}] * 2}, "two overrides set A's volatility"),
        (
            {
                "overrides": [
                    A | {"correlations": {"B": 0.3}},
                    A | {"ticker": "B", "correlations": {"A": 0.4}},
                ]
            },
            "A and B",
        ),
        ({"overrides": [A | {"ticker": "EUR/USD", "dividend_yield": 0.01}]}, "pays no dividends"),
        ({"proxies": [A | {"use": ["B"]}, A | {"use": ["C"]}]}, "two proxies"),
        ({"proxies": [A | {"use": ["EUR/USD"]}]}, "has no proxy"),
        (
            {"excluded": [{"first": "2020-04-01", "last": "2020-03-01", "reason": "x"}]},
            "last is before first",
        ),
    ],
)
def test_a_setting_with_no_one_meaning_is_refused(table, cause):
    with pytest.raises(ValidationError, match=cause):
        CalibrationPolicy.model_validate(table)


def test_a_misspelt_ticker_is_reported():
    overrides = [A | {"correlations": {"EUR/USD": 0.1, "BB": 0.2, "C": 0.3}}]
    policy = CalibrationPolicy.model_validate({"overrides": overrides, "proxies": [A | {"use": ["C"]}]})
    (problem,) = policy.unknown_tickers({"A", "B"})
    assert (problem.field, problem.cause[:3]) == ("calibration.overrides[1]", "BB ")


def test_the_manual_has_every_key_and_a_valid_example():
    manual = (REPOSITORY / "docs/calibration.md").read_text(encoding="utf-8")
    schema = CalibrationPolicy.model_json_schema()
    keys = {key for model in (schema, *schema["$defs"].values()) for key in model["properties"]}
    assert [key for key in keys if f"`{key}`" not in manual] == []
    example = tomllib.loads(manual.split("```toml")[1].split("```")[0])
    assert CalibrationPolicy.model_validate(example["calibration"]).overrides
