-- Format 2. This file is only a catalogue: the figures are in the Parquet parts that it lists.
CREATE SCHEMA stored;

CREATE TABLE stored.format (version INTEGER NOT NULL);
INSERT INTO stored.format VALUES (2);

CREATE TABLE stored.identity (
    store_id VARCHAR NOT NULL, panel VARCHAR NOT NULL, path VARCHAR NOT NULL,
    commits INTEGER NOT NULL, last_lost INTEGER NOT NULL, definitions VARCHAR NOT NULL
);

-- The ledger.
CREATE TABLE stored.vintages (
    vintage INTEGER NOT NULL, published_at TIMESTAMP, last_date DATE NOT NULL,
    series INTEGER NOT NULL, recomputed INTEGER NOT NULL, skipped INTEGER NOT NULL,
    review BOOLEAN NOT NULL, load_id INTEGER NOT NULL, review_id INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL, data_version VARCHAR NOT NULL,
    calendar_version VARCHAR NOT NULL, code_version VARCHAR NOT NULL, settings VARCHAR NOT NULL,
    status VARCHAR NOT NULL, withdrawn_at TIMESTAMP, trimmed BOOLEAN NOT NULL, shown_weeks INTEGER
);
CREATE TABLE stored.events (
    "at" TIMESTAMP NOT NULL, vintage INTEGER NOT NULL, action VARCHAR NOT NULL,
    actor VARCHAR, note VARCHAR
);

CREATE TABLE stored.loads (
    load_id INTEGER NOT NULL, loaded_at TIMESTAMP NOT NULL, source VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL, gated BOOLEAN NOT NULL
);
CREATE TABLE stored.options (digest VARCHAR NOT NULL, settings VARCHAR NOT NULL);
CREATE TABLE stored.renames (former VARCHAR NOT NULL, name VARCHAR NOT NULL, vintage INTEGER NOT NULL);

CREATE TABLE stored.files (
    kind VARCHAR NOT NULL, part BIGINT NOT NULL, name VARCHAR NOT NULL, size BIGINT NOT NULL,
    checksum VARCHAR NOT NULL, vintage INTEGER NOT NULL, origin VARCHAR, trimmed BOOLEAN NOT NULL
);
