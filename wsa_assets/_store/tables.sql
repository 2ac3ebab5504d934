-- Format 1. There are no keys or indexes: they double the cost of a write.
-- Rows whose vintage is not in stored.vintages are the draft of the next one.
CREATE SCHEMA stored;

CREATE TABLE stored.format (version INTEGER NOT NULL);

CREATE TABLE stored.series (series_id INTEGER NOT NULL, name VARCHAR NOT NULL);

-- One load for each state of the source.
CREATE TABLE stored.loads (
    load_id INTEGER NOT NULL, loaded_at TIMESTAMP NOT NULL, source VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL
);
CREATE TABLE stored.load_series (
    load_id INTEGER NOT NULL, series_id INTEGER NOT NULL, position INTEGER NOT NULL,
    first_date DATE NOT NULL, step INTEGER NOT NULL, length INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL
);
-- Append-only: new and changed values; a null withdraws one.
CREATE TABLE stored.observations (
    load_id INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL, value DOUBLE
);

CREATE TABLE stored.reviews (review_id INTEGER NOT NULL, requested_at TIMESTAMP NOT NULL);

-- Named by a hash of their content, and shared among series and vintages.
CREATE TABLE stored.options (options VARCHAR NOT NULL, settings VARCHAR NOT NULL);
CREATE TABLE stored.calendars (
    calendar VARCHAR NOT NULL, position INTEGER NOT NULL, name VARCHAR NOT NULL,
    centring VARCHAR NOT NULL, optional BOOLEAN NOT NULL, notice VARCHAR,
    first_date DATE NOT NULL, step INTEGER NOT NULL, weekly_values DOUBLE[] NOT NULL
);

-- What each stage made of each series. An unchanged series points back, through rows_in, to the
-- vintage that computed its rows.
CREATE TABLE stored.steps (
    vintage INTEGER NOT NULL, stage VARCHAR NOT NULL, series_id INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL, rows_in INTEGER NOT NULL, failure VARCHAR,
    -- Compressing it anew whenever DuckDB merges row groups would slow later vintages.
    details VARCHAR NOT NULL USING COMPRESSION uncompressed
);

CREATE TABLE stored.trends (
    vintage INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL, trend DOUBLE
);
CREATE TABLE stored.outlier_sets (
    vintage INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL,
    kind VARCHAR NOT NULL, effect DOUBLE, t DOUBLE
);
CREATE TABLE stored.components (
    vintage INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL,
    observed DOUBLE, adjusted DOUBLE, trend DOUBLE, seasonal DOUBLE, calendar DOUBLE,
    outlier DOUBLE, irregular DOUBLE
);
CREATE TABLE stored.extras (
    vintage INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL,
    name VARCHAR NOT NULL, value DOUBLE
);
CREATE TABLE stored.outliers (
    vintage INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL,
    kind VARCHAR NOT NULL, effect DOUBLE, t DOUBLE
);
CREATE TABLE stored.projections (
    vintage INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL,
    seasonal DOUBLE, calendar DOUBLE
);
-- Only weeks that moved. What the two parts leave of the revision is due to new weeks.
CREATE TABLE stored.revisions (
    vintage INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL,
    previous DOUBLE NOT NULL, adjusted DOUBLE NOT NULL,
    due_to_data DOUBLE NOT NULL, due_to_model DOUBLE NOT NULL
);
CREATE TABLE stored.outlier_changes (
    vintage INTEGER NOT NULL, series_id INTEGER NOT NULL, date DATE NOT NULL,
    kind VARCHAR NOT NULL, change VARCHAR NOT NULL
);

-- The ledger: one row here publishes a vintage.
CREATE TABLE stored.vintages (
    vintage INTEGER NOT NULL, published_at TIMESTAMP NOT NULL, last_date DATE NOT NULL,
    series INTEGER NOT NULL, recomputed INTEGER NOT NULL, skipped INTEGER NOT NULL,
    review BOOLEAN NOT NULL, load_id INTEGER NOT NULL, review_id INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL, data_version VARCHAR NOT NULL,
    calendar_version VARCHAR NOT NULL, code_version VARCHAR NOT NULL, settings VARCHAR NOT NULL
);
CREATE TABLE stored.findings (
    vintage INTEGER NOT NULL, "check" VARCHAR NOT NULL, series_id INTEGER NOT NULL,
    message VARCHAR NOT NULL
);
-- Vintages that the retention rule has cut down to their last weeks.
CREATE TABLE stored.trimmed (vintage INTEGER NOT NULL);

-- The latest simulated history. Nothing that is published reads it.
CREATE TABLE stored.replayed (
    series VARCHAR NOT NULL, release INTEGER NOT NULL, step INTEGER NOT NULL,
    last_date DATE NOT NULL, date DATE NOT NULL, adjusted DOUBLE
);
