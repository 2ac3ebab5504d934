-- Format 3. This file is only a catalogue: the figures are in the Parquet parts that it lists.
CREATE SCHEMA IF NOT EXISTS stored;

CREATE OR REPLACE TABLE stored.format (version INTEGER NOT NULL);
INSERT INTO stored.format VALUES (3);

CREATE OR REPLACE TABLE stored.identity (
    store_id VARCHAR NOT NULL, panel VARCHAR NOT NULL, path VARCHAR NOT NULL,
    commits INTEGER NOT NULL, last_lost INTEGER NOT NULL, definitions VARCHAR NOT NULL,
    delivery VARCHAR, bookmark VARCHAR
);

-- The ledger.
CREATE OR REPLACE TABLE stored.vintages (
    vintage INTEGER NOT NULL, published_at TIMESTAMP, last_date DATE NOT NULL,
    series INTEGER NOT NULL, recomputed INTEGER NOT NULL, skipped INTEGER NOT NULL,
    review BOOLEAN NOT NULL, load_id INTEGER NOT NULL, review_id INTEGER NOT NULL,
    fingerprint VARCHAR NOT NULL, data_version VARCHAR NOT NULL,
    calendar_version VARCHAR NOT NULL, code_version VARCHAR NOT NULL, settings VARCHAR NOT NULL,
    status VARCHAR NOT NULL, withdrawn_at TIMESTAMP, trimmed BOOLEAN NOT NULL, shown_weeks INTEGER,
    reviewed INTEGER, proposal INTEGER
);
CREATE OR REPLACE TABLE stored.events (
    "at" TIMESTAMP NOT NULL, vintage INTEGER NOT NULL, action VARCHAR NOT NULL,
    actor VARCHAR, note VARCHAR, login VARCHAR, draft_id VARCHAR, until TIMESTAMP,
    rejected_delivery VARCHAR, rejected_settings VARCHAR
);

CREATE OR REPLACE TABLE stored.proposals (
    proposal INTEGER NOT NULL, proposed_at TIMESTAMP NOT NULL, actor VARCHAR,
    follows INTEGER NOT NULL, load_id INTEGER NOT NULL, settings VARCHAR NOT NULL
);
CREATE OR REPLACE TABLE stored.verdicts (
    proposal INTEGER NOT NULL, series VARCHAR NOT NULL, mark VARCHAR NOT NULL,
    decision VARCHAR NOT NULL, "at" TIMESTAMP NOT NULL, actor VARCHAR, login VARCHAR, note VARCHAR
);

CREATE OR REPLACE TABLE stored.loads (
    load_id INTEGER NOT NULL, loaded_at TIMESTAMP NOT NULL, source VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL, gated BOOLEAN NOT NULL, checksum VARCHAR, undoes BOOLEAN NOT NULL
);
CREATE OR REPLACE TABLE stored.options (digest VARCHAR NOT NULL, settings VARCHAR NOT NULL);
CREATE OR REPLACE TABLE stored.renames (former VARCHAR NOT NULL, name VARCHAR NOT NULL, vintage INTEGER NOT NULL);

CREATE OR REPLACE TABLE stored.files (
    kind VARCHAR NOT NULL, part BIGINT NOT NULL, name VARCHAR NOT NULL, size BIGINT NOT NULL,
    checksum VARCHAR NOT NULL, vintage INTEGER NOT NULL, origin VARCHAR, trimmed BOOLEAN NOT NULL,
    tail_checksum VARCHAR
);
