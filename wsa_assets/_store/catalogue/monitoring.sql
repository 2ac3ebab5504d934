-- The views of monitoring that follow from stored.releases alone.

-- Each estimate of a week whose first release we saw, beside that first release.
CREATE OR REPLACE VIEW stored.watched AS
WITH changes AS (
    SELECT *, adjusted - lag(adjusted) OVER (PARTITION BY origin, series, release ORDER BY date)
        AS change
    FROM stored.releases WHERE date >= watched_from - step
)
SELECT origin, series, release, step, last_date, date, adjusted, change,
    first_value(adjusted) OVER history AS first_adjusted,
    first_value(change) OVER history AS first_change,
    first_value(last_date) OVER history AS first_last_date
FROM changes WHERE date >= watched_from AND adjusted IS NOT NULL
WINDOW history AS (PARTITION BY origin, series, date ORDER BY release);

CREATE OR REPLACE VIEW first_and_latest AS
SELECT origin, series, date, first_adjusted AS first_release, adjusted AS latest,
    adjusted - first_adjusted AS revision, first_change, change AS latest_change
FROM stored.watched
QUALIFY release = max(release) OVER (PARTITION BY origin, series, date);

CREATE OR REPLACE VIEW revisions_by_horizon AS
WITH revised AS (
    SELECT origin, series, date, (last_date - date) // step AS horizon,
        adjusted - first_adjusted AS revision, sign(change) * sign(first_change) < 0 AS flipped
    FROM stored.watched WHERE last_date > first_last_date
    QUALIFY release = max(release) OVER (PARTITION BY origin, series, date, last_date)
), centred AS (
    SELECT *, revision - avg(revision) OVER (PARTITION BY origin, series, horizon) AS deviation
    FROM revised
), neighbours AS (
    -- Newey and West's variance with four lags, as neighbouring weeks are revised alike.
    SELECT *, deviation * (deviation
        + 1.6 * lag(deviation, 1, 0) OVER weeks + 1.2 * lag(deviation, 2, 0) OVER weeks
        + 0.8 * lag(deviation, 3, 0) OVER weeks + 0.4 * lag(deviation, 4, 0) OVER weeks) AS spread
    FROM centred WINDOW weeks AS (PARTITION BY origin, series, horizon ORDER BY date)
)
SELECT origin, series, horizon, count(*) AS weeks, avg(revision) AS mean,
    avg(abs(revision)) AS mean_absolute, sqrt(avg(revision * revision)) AS rms,
    max_by(revision, abs(revision)) AS largest, avg(flipped::DOUBLE) AS sign_flips,
    CASE WHEN count(*) >= 12 AND sum(spread) > 0 THEN sum(revision) / sqrt(sum(spread)) END AS bias_t
FROM neighbours GROUP BY origin, series, horizon;
