-- The public face of the store. Every view of results joins the ledger, so no draft shows.

CREATE VIEW stored.published_steps AS
SELECT s.*, n.name AS series
FROM stored.steps s JOIN stored.series n USING (series_id)
WHERE s.vintage <= (SELECT max(vintage) FROM stored.vintages);

CREATE VIEW stored.published_fits AS
SELECT s.vintage, s.series_id, s.series, s.rows_in, s.failure, s.details, l.position, l.step,
    l.first_date, l.first_date + l.step * (l.length - 1) AS last_date
FROM stored.published_steps s
JOIN stored.vintages v USING (vintage)
JOIN stored.load_series l ON l.load_id = v.load_id AND l.series_id = s.series_id
WHERE s.stage = 'final_adjustment';

CREATE VIEW vintages AS
SELECT vintage, published_at, last_date, series, recomputed, skipped, review,
    vintage IN (SELECT vintage FROM stored.trimmed) AS trimmed,
    load_id, data_version, calendar_version, code_version, settings
FROM stored.vintages;

CREATE VIEW raw_weekly_data AS
SELECT o.load_id, l.loaded_at, n.name AS series, o.date, o.value
FROM stored.observations o JOIN stored.series n USING (series_id) JOIN stored.loads l USING (load_id);

CREATE VIEW calendar_regressors AS
SELECT s.vintage, s.series,
    c.first_date + c.step * (generate_subscripts(c.weekly_values, 1) - 1)::INTEGER AS date,
    c.name AS regressor, nullif(unnest(c.weekly_values), 'NaN'::DOUBLE) AS value, c.centring
FROM stored.published_steps s JOIN stored.calendars c ON c.calendar = s.fingerprint
WHERE s.stage = 'calendar_regressors';

CREATE VIEW preliminary_trend AS
SELECT s.vintage, s.series, t.date, t.trend
FROM stored.published_steps s
JOIN stored.trends t ON t.vintage = s.rows_in AND t.series_id = s.series_id
WHERE s.stage = 'preliminary_trend';

CREATE VIEW outlier_set AS
SELECT s.vintage, s.series, o.date, o.kind, o.effect, o.t
FROM stored.published_fits s
JOIN stored.outliers o ON o.vintage = s.rows_in AND o.series_id = s.series_id;

CREATE VIEW final_adjustment AS
SELECT s.vintage, s.series, c.* EXCLUDE (vintage, series_id)
FROM stored.published_fits s
JOIN stored.components c ON c.vintage = s.rows_in AND c.series_id = s.series_id;

CREATE VIEW latest AS
SELECT * EXCLUDE (vintage) FROM final_adjustment
WHERE vintage = (SELECT max(vintage) FROM stored.vintages);

CREATE VIEW projected_factors AS
SELECT s.vintage, s.series, p.date, p.seasonal, p.calendar
FROM stored.published_fits s
JOIN stored.projections p ON p.vintage = s.rows_in AND p.series_id = s.series_id;

CREATE VIEW series_status AS
SELECT vintage, series, position, first_date, last_date, rows_in = vintage AS recomputed,
    failure, details ->> 'transform' AS transform,
    array_to_string(details ->> '$.model[*]', chr(10)) AS model,
    array_to_string(details ->> '$.notices[*]', chr(10)) AS notices
FROM stored.published_fits;

CREATE VIEW revision_tracking AS
SELECT r.vintage, n.name AS series, r.date, r.previous, r.adjusted,
    r.adjusted - r.previous AS revision, r.due_to_data,
    r.adjusted - r.previous - r.due_to_data - r.due_to_model AS due_to_new_weeks, r.due_to_model
FROM stored.revisions r JOIN stored.series n USING (series_id)
WHERE r.vintage <= (SELECT max(vintage) FROM stored.vintages);

CREATE VIEW revision_summary AS
SELECT vintage, series, (details ->> 'rows')::INTEGER AS weeks_revised,
    (details ->> 'mean_absolute')::DOUBLE AS mean_absolute,
    (details ->> 'largest')::DOUBLE AS largest, (details ->> 'largest_on')::DATE AS largest_on,
    (details ->> 'typical_change')::DOUBLE AS typical_change,
    array_to_string(details ->> '$.causes[*]', '; ') AS causes
FROM stored.published_steps
WHERE stage = 'revision_tracking' AND rows_in = vintage AND (details ->> 'causes') IS NOT NULL;

CREATE VIEW outlier_changes AS
SELECT o.vintage, n.name AS series, o.date, o.kind, o.change
FROM stored.outlier_changes o JOIN stored.series n USING (series_id)
WHERE o.vintage <= (SELECT max(vintage) FROM stored.vintages);

CREATE VIEW findings AS
SELECT f.vintage, f."check", n.name AS series, f.message
FROM stored.findings f JOIN stored.series n USING (series_id);

-- Monitoring. The column origin, 'published' or 'replayed', keeps the two histories apart.

CREATE VIEW stored.releases AS
WITH fits AS (
    SELECT *, min_by(last_date, vintage) OVER (PARTITION BY series) AS watched_from
    FROM stored.published_fits WHERE failure IS NULL
)
SELECT 'published' AS origin, s.series, s.vintage AS release, s.step, s.watched_from,
    s.last_date, c.date, c.adjusted
FROM fits s JOIN stored.components c ON c.vintage = s.rows_in AND c.series_id = s.series_id
UNION ALL
SELECT 'replayed', series, release, step, min(last_date) OVER (PARTITION BY series),
    last_date, date, adjusted
FROM stored.replayed;

CREATE VIEW revision_triangle AS
SELECT origin, series, release, last_date, date, (last_date - date) // step AS horizon, adjusted
FROM stored.releases;

-- Each estimate of a week whose first release we saw, beside that first release.
CREATE VIEW stored.watched AS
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

CREATE VIEW first_and_latest AS
SELECT origin, series, date, first_adjusted AS first_release, adjusted AS latest,
    adjusted - first_adjusted AS revision, first_change, change AS latest_change
FROM stored.watched
QUALIFY release = max(release) OVER (PARTITION BY origin, series, date);

CREATE VIEW revisions_by_horizon AS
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
