-- Each store's adjusted sales by week, and their change. The keys come back with their types, so
-- this is a plain join. It leaves the regions' totals out, as they have no store.
CREATE OR REPLACE TABLE store_performance AS
SELECT
    store_id,
    stores.name AS store,
    date AS week_ending,
    vintage,
    sum(observed) AS sales,
    sum(adjusted) AS adjusted,
    sum(adjusted) / lag(sum(adjusted)) OVER (PARTITION BY store_id ORDER BY date) - 1 AS growth
FROM adjusted_sales JOIN stores USING (store_id)
GROUP BY store_id, stores.name, date, vintage
