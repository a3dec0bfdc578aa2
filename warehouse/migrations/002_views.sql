-- What users query. docs/sql.md describes each view.

CREATE VIEW runs AS
SELECT id AS run_id, as_of, (body ->> 'complete')::BOOLEAN AS complete,
    id IN (SELECT parents[1] FROM records JOIN chain ON id = record_id WHERE action = 'close') AS closed,
    last_position = max(last_position) OVER (PARTITION BY as_of) AS latest,
    run_at, run_by, body ->> 'ledger' AS ledger_id
FROM records JOIN (
    SELECT record_id AS id, as_of, min(done_at) AS run_at, arg_min(done_by, position) AS run_by,
        max(position) AS last_position
    FROM chain WHERE action = 'run' GROUP BY ALL
) USING (id);

CREATE VIEW valuations AS
SELECT id AS valuation_id, unnest(from_json(body, '{
    "date": "DATE", "grant_date": "DATE", "currency": "VARCHAR", "fair_value": "DOUBLE",
    "standard_error": "DOUBLE", "share_price": "DOUBLE", "company_volatility": "DOUBLE", "rate": "DOUBLE",
    "dividend_yield": "DOUBLE", "years": "DOUBLE", "probability_of_vesting": "DOUBLE", "method": "VARCHAR",
    "seed": "UBIGINT", "paths": "BIGINT", "model_version": "VARCHAR"
}')), recipe ->> 'terms' AS terms_id, recipe ->> 'market' AS market_hash
FROM records WHERE kind = 'valuation';

CREATE VIEW run_valuations AS
SELECT id AS run_id, a.award, a.grant_date, a.date, a.terms AS terms_id, a.calibration AS calibration_id,
    a.valuation AS valuation_id
FROM (
    SELECT id, unnest(from_json(body -> 'appraisals', '[{
        "award": "VARCHAR", "grant_date": "DATE", "date": "DATE", "terms": "VARCHAR", "calibration": "VARCHAR",
        "valuation": "VARCHAR"
    }]')) AS a
    FROM records WHERE kind = 'run'
);

CREATE VIEW grant_expense AS
SELECT g.* RENAME (valuation AS valuation_id), v.standard_error * g.fair_value / nullif(v.fair_value, 0) AS standard_error
FROM (
    SELECT run_id, as_of, unnest(from_json(body -> 'grants', '[{
        "grant_id": "VARCHAR", "holder": "VARCHAR", "award": "VARCHAR", "cost_centre": "VARCHAR",
        "settlement": "VARCHAR", "grant_date": "DATE", "units": "DECIMAL(24,6)", "valuation_date": "DATE",
        "valuation": "VARCHAR", "period_expense": "DECIMAL(30,3)", "year_to_date_expense": "DECIMAL(30,3)",
        "cumulative_expense": "DECIMAL(30,3)", "unrecognised_cost": "DECIMAL(30,3)",
        "liability": "DECIMAL(30,3)", "cash_paid": "DECIMAL(30,3)", "fair_value": "DOUBLE"
    }]'), recursive := true)
    FROM runs JOIN records ON id = ledger_id
) AS g LEFT JOIN valuations AS v ON v.valuation_id = g.valuation;

CREATE VIEW journal AS
SELECT run_id, as_of, unnest(from_json(body -> 'journal', '[{
    "entry": "INTEGER", "date": "DATE", "account": "VARCHAR", "award": "VARCHAR", "cost_centre": "VARCHAR",
    "debit": "DECIMAL(30,3)", "credit": "DECIMAL(30,3)", "memo": "VARCHAR"
}]'), recursive := true)
FROM runs JOIN records ON id = ledger_id;

CREATE VIEW snapshots AS
SELECT id AS snapshot_id, body ->> 'holds' AS holds, body -> 'source' AS source, body -> 'files' AS files,
    stored_at AS pulled_at, parents AS series_ids
FROM records WHERE kind = 'snapshot';

CREATE VIEW prices AS
SELECT id AS series_id, ticker, origin, currency, adjustment, price_rows.* EXCLUDE (slot, row_check)
FROM (
    SELECT id, slot, body ->> 'ticker' AS ticker, body ->> 'origin' AS origin, body ->> 'currency' AS currency,
        body ->> 'adjustment' AS adjustment
    FROM records WHERE kind = 'prices'
) JOIN price_rows USING (slot);

CREATE VIEW yields AS
SELECT id AS series_id, currency, basis, day, years, rate
FROM (SELECT id, slot, body ->> 'currency' AS currency, body ->> 'basis' AS basis FROM records WHERE kind = 'rates')
JOIN rate_rows USING (slot);

CREATE VIEW exchange_rates AS
SELECT id AS series_id, base, quote, day, rate
FROM (SELECT id, slot, body ->> 'base' AS base, body ->> 'quote' AS quote FROM records WHERE kind = 'fx')
JOIN fx_rows USING (slot);

CREATE VIEW tsr AS
SELECT id AS tsr_id, series_id, ticker, tsr_rows.* EXCLUDE (slot, row_check)
FROM (SELECT id, slot, parents[1] AS series_id, body ->> 'ticker' AS ticker FROM records WHERE kind = 'tsr')
JOIN tsr_rows USING (slot);

CREATE VIEW volatilities AS
SELECT id AS calibration_id, date, s.ticker, s.price, s.dividend_yield, s.volatility.value AS volatility,
    s.volatility.source, s.volatility.returns
FROM (
    SELECT id, (body ->> 'date')::DATE AS date, unnest(from_json(body -> 'workings' -> 'shares', '[{
        "ticker": "VARCHAR", "price": "DOUBLE", "dividend_yield": "DOUBLE",
        "volatility": {"value": "DOUBLE", "source": "VARCHAR", "returns": "INTEGER"}
    }]')) AS s
    FROM records WHERE kind = 'calibration'
);

-- A stored triangle runs row by row, so a cell's row is the root of position = row (row + 1) / 2.
CREATE VIEW correlations AS
WITH matrices AS (
    SELECT records.id AS calibration_id, arrays.slot,
        (body ->> '$.workings.shares[*].ticker') || list_transform(
            from_json(body -> 'workings' -> 'exchange_rates', '[{"currency": "VARCHAR", "into": "VARCHAR"}]'),
            lambda pair: pair.currency || pair['into']
        ) AS names
    FROM records JOIN arrays ON arrays.id = (body -> 'workings' -> 'correlation' ->> '$."$array"')
    WHERE kind = 'calibration'
), named AS (
    SELECT calibration_id, slot, unnest(names) AS name, generate_subscripts(names, 1) - 1 AS place FROM matrices
), cells AS (
    SELECT slot, value, floor((sqrt(8 * position::BIGINT + 1) - 1) / 2)::INTEGER AS i, position - i * (i + 1) // 2 AS j
    FROM array_values
)
SELECT a.calibration_id, b.name AS first, a.name AS second, value AS correlation
FROM cells
JOIN named AS a ON a.slot = cells.slot AND a.place = i
JOIN named AS b ON b.calibration_id = a.calibration_id AND b.place = j
WHERE i > j;
