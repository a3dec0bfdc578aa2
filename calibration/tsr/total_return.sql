-- Closes and dividends as traded, and the total-return index, from
--   quotes(series, day, close, adj_close, dividend, split, vendor_return, volume)
--   kinds(series, restated, reinvested, from_adjusted, from_vendor, splits_unknown, unit)
-- Every sum and product is ordered or in integers, so that a series' bits depend on it alone.

-- Vendors keep prices as 32-bit floats, so 275.47 arrives as 275.4700012. Restoring the quote also
-- gives a day the same close before and after a vendor restates it for a split.
CREATE OR REPLACE TEMP MACRO as_quoted(x, noise) AS CASE
    WHEN abs(round(x, 2) - x) <= noise * abs(x) THEN round(x, 2)
    WHEN abs(round(x, 3) - x) <= noise * abs(x) THEN round(x, 3)
    WHEN abs(round(x, 4) - x) <= noise * abs(x) THEN round(x, 4)
    ELSE round(x, 9 - floor(log10(abs(x)))::INTEGER)
END;

-- How far rounding to cents can have moved the ratio of two prices.
CREATE OR REPLACE TEMP MACRO rounding(x, y) AS CASE
    WHEN x = round(x, 2) AND y = round(y, 2) THEN 0.005 / x + 0.005 / y ELSE 0
END;

WITH priced AS NOT MATERIALIZED (
    SELECT q.* FROM quotes q JOIN kinds USING (series)
    WHERE close > 0 AND isfinite(close)
        AND (NOT from_adjusted OR reinvested OR (adj_close > 0 AND isfinite(adj_close)))
),

events AS MATERIALIZED (
    SELECT series, day, coalesce(dividend, 0) AS dividend, CASE WHEN split > 0 THEN split ELSE 1 END AS split
    FROM quotes WHERE dividend <> 0 OR (split > 0 AND split <> 1)
),

-- An event on a row without a close takes effect at the next close.
unpriced AS MATERIALIZED (SELECT * FROM events ANTI JOIN priced USING (series, day)),
moved AS (
    SELECT u.series, u.day, min(p.day) FILTER (p.day > u.day) AS to_day, min(p.day) > u.day AS too_early
    FROM unpriced u JOIN priced p USING (series) GROUP BY u.series, u.day
),
placed AS (
    SELECT e.*, coalesce(to_day, day) AS to_day FROM events e LEFT JOIN moved USING (series, day)
    WHERE too_early IS NOT TRUE
),
per_new_share AS (
    SELECT e.series, e.day, e.to_day, e.split,
        e.dividend / CASE WHEN restated THEN 1 ELSE coalesce(product(s.split ORDER BY s.day), 1) END AS dividend
    FROM placed e JOIN kinds USING (series)
    LEFT JOIN placed s ON s.series = e.series AND s.to_day = e.to_day AND s.day > e.day
    GROUP BY e.series, e.day, e.to_day, e.split, e.dividend, restated
),
actions AS MATERIALIZED (
    SELECT series, to_day AS day, sum(dividend ORDER BY day) AS dividend, product(split ORDER BY day) AS split,
        to_day - min(day) AS days_late
    FROM per_new_share GROUP BY series, to_day
),

-- Yahoo scales every earlier close by 1 - dividend / previous close. Undone, the steps add up.
restatements AS MATERIALIZED (
    SELECT series, day, split, 0 AS income FROM actions JOIN kinds USING (series)
    WHERE restated AND NOT reinvested AND split <> 1
    UNION ALL
    SELECT a.series, a.day, a.split, coalesce(a.dividend / p.close, 0)
    FROM (SELECT actions.* FROM actions JOIN kinds USING (series) WHERE reinvested) a
    ASOF LEFT JOIN (SELECT priced.* FROM priced JOIN kinds USING (series) WHERE reinvested) p
        ON p.series = a.series AND p.day < a.day
),
to_undo AS (
    SELECT r.series, r.day AS before_day, product(l.split ORDER BY l.day) AS later_splits,
        1 + sum(l.income ORDER BY l.day) AS later_income,
        lag(r.day, 1, -2147483647) OVER (PARTITION BY r.series ORDER BY r.day) AS from_day
    FROM restatements r JOIN restatements l ON l.series = r.series AND l.day >= r.day
    GROUP BY r.series, r.day
),

traded AS (
    SELECT p.series, p.day, reinvested, from_adjusted, from_vendor, splits_unknown, unit, vendor_return,
        as_quoted(
            p.close * coalesce(later_splits, 1) * coalesce(later_income, 1),
            CASE WHEN later_income > 1 THEN 2e-6 ELSE 2e-7 END
        ) AS close,
        CASE WHEN a.dividend <> 0 THEN as_quoted(a.dividend * coalesce(later_splits, 1), 5e-6) ELSE 0 END
            AS dividend,
        coalesce(a.split, 1) AS split,
        coalesce(a.days_late, 0) AS days_late,
        CASE WHEN reinvested THEN p.close ELSE adj_close END AS adjusted,
        CASE WHEN later_splits <> 1 THEN round(volume / later_splits) ELSE volume END AS volume
    FROM priced p JOIN kinds USING (series)
    LEFT JOIN actions a ON a.series = p.series AND a.day = p.day
    LEFT JOIN to_undo u ON u.series = p.series AND p.day >= u.from_day AND p.day < u.before_day
),

grown AS (
    SELECT *, lag(close) OVER days AS previous, lag(adjusted) OVER days AS previous_adjusted,
        CASE
            WHEN from_adjusted THEN adjusted / previous_adjusted
            WHEN from_vendor THEN CASE WHEN previous > 0 THEN
                CASE WHEN vendor_return > -1 THEN 1 + vendor_return ELSE split * close / previous END END
            ELSE split * (close + dividend) / previous
        END AS growth,
        -- What the vendor's return holds beyond the move in the close: a dividend, or a split not listed.
        growth * previous / (split * close) AS surplus
    FROM traded WINDOW days AS (PARTITION BY series ORDER BY day)
),

implied AS (
    SELECT series, day, close / unit AS close, volume, days_late,
        CASE WHEN splits_unknown AND abs(ln(surplus)) > 0.2 THEN as_quoted(surplus, 1e-4) ELSE split END
            AS found_split,
        CASE
            WHEN dividend <> 0 OR found_split <> split THEN dividend
            WHEN from_vendor AND surplus - 1 > 1e-4 THEN round(close * (surplus - 1), 4)
            WHEN from_adjusted AND NOT reinvested
                AND surplus - 1 > 1e-4 + rounding(adjusted, previous_adjusted)
                THEN round(previous / split * (1 - 1 / surplus), 4)
            ELSE 0
        END / unit AS dividend,
        CASE WHEN growth > 0 AND isfinite(growth) THEN ln(growth) END AS log_return
    FROM grown
)

SELECT series, day, close, dividend, found_split AS split, days_late::DOUBLE AS days_late,
    coalesce(volume, 'nan') AS volume, coalesce(log_return, 'nan') AS log_return,
    exp(
        sum((coalesce(log_return, 0) * 2 ** 52)::BIGINT)
            OVER (PARTITION BY series ORDER BY day ROWS UNBOUNDED PRECEDING)::DOUBLE / 2 ** 52
    ) AS total_return
FROM implied
ORDER BY series, day
