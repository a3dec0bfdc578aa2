CREATE TABLE format_versions (version INTEGER PRIMARY KEY, applied_at TIMESTAMP NOT NULL);

-- Every input and result is one row here, written once.
CREATE TABLE records (
    id VARCHAR PRIMARY KEY,      -- SHA-256 of kind and recipe
    slot BIGINT NOT NULL,        -- a short key for the row tables below; local to this file
    kind VARCHAR NOT NULL,
    recipe JSON NOT NULL,        -- what determines it
    parents VARCHAR[] NOT NULL,  -- the records that it rests on
    body JSON NOT NULL,          -- the value; each array in it is replaced by that array's SHA-256
    digest VARCHAR NOT NULL,     -- SHA-256 of body and parents
    stored_at TIMESTAMP NOT NULL -- UTC
);

-- Daily rows of the records that are series. row_check only helps to name an altered row.
CREATE TABLE price_rows (
    slot BIGINT NOT NULL, day DATE NOT NULL, close DOUBLE, adj_close DOUBLE, dividend DOUBLE, split DOUBLE,
    capital_gain DOUBLE, vendor_return DOUBLE, volume DOUBLE, row_check USMALLINT
);
CREATE TABLE rate_rows (slot BIGINT NOT NULL, day DATE NOT NULL, years DOUBLE, rate DOUBLE, row_check USMALLINT);
CREATE TABLE fx_rows (slot BIGINT NOT NULL, day DATE NOT NULL, rate DOUBLE, row_check USMALLINT);
CREATE TABLE tsr_rows (
    slot BIGINT NOT NULL, day DATE NOT NULL, close DOUBLE, dividend DOUBLE, split DOUBLE, log_return DOUBLE,
    total_return DOUBLE, volume DOUBLE, row_check USMALLINT
);

-- All other arrays, in row order. A symmetric matrix keeps its lower triangle alone.
CREATE TABLE arrays (
    id VARCHAR PRIMARY KEY, slot BIGINT NOT NULL, holds_days BOOLEAN NOT NULL, shape BIGINT[] NOT NULL,
    is_symmetric BOOLEAN NOT NULL
);
CREATE TABLE array_values (slot BIGINT NOT NULL, position INTEGER NOT NULL, value DOUBLE);

-- Who did what and when. Each link hashes its own row, which names the link before it.
CREATE TABLE chain (
    position BIGINT PRIMARY KEY,
    action VARCHAR NOT NULL,
    record_id VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    done_at TIMESTAMP NOT NULL,  -- UTC
    done_by VARCHAR NOT NULL,
    software JSON NOT NULL,
    seal VARCHAR NOT NULL,       -- SHA-256 over the record and all that it rests on
    previous VARCHAR NOT NULL,
    link VARCHAR NOT NULL
);
