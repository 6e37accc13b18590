ALTER TABLE results.development ADD COLUMN months INTEGER;
COMMENT ON COLUMN results.development.months IS 'The length of a lag: 12, 6, 3 or 1. NULL in earlier runs, whose lags are years.';
COMMENT ON COLUMN results.development.lag IS 'The lag that the factor starts from; 1 is the valuation in the origin''s own period.';

ALTER TABLE totals ADD COLUMN origin_month INTEGER;
ALTER TABLE totals ADD COLUMN origin_months INTEGER;
ALTER TABLE totals ADD COLUMN age INTEGER;
ALTER TABLE totals ADD COLUMN share DOUBLE;
ALTER TABLE totals ADD COLUMN since INTEGER;
COMMENT ON TABLE totals IS 'The totals and triangles loaded last: one row a unit, origin and lag. A figure is NULL if it is not known.';
COMMENT ON COLUMN totals.lag IS 'The period of development, from 1, which is as long as an origin; NULL for a yearly total.';
COMMENT ON COLUMN totals.valued IS 'The day of the valuation in that period of development.';
COMMENT ON COLUMN totals.premium IS 'The premium of the whole origin year, the same on each of its rows.';
COMMENT ON COLUMN totals.origin_month IS 'The month of the origin year in which the origin starts, from 1.';
COMMENT ON COLUMN totals.origin_months IS 'The length of an origin: 12, 6, 3 or 1.';
COMMENT ON COLUMN totals.age IS 'The months from the start of the origin to the valuation. For a yearly total, those that it covers.';
COMMENT ON COLUMN totals.since IS 'Where a history of increments starts after the origin does: the age from which its amounts count.';
COMMENT ON COLUMN totals.share IS 'The origin''s share of its year''s premium or contracts, where origins are shorter than a year.';

COMMENT ON COLUMN results.reserves.method IS 'chain_ladder | cape_cod | bornhuetter_ferguson | stated; or auto, for all years together where they have both of the first two.';
COMMENT ON COLUMN results.reserves.mack_se IS 'Mack''s standard error of the ultimate, with that of the tail; NULL under a stated cape_cod or bornhuetter_ferguson.';
COMMENT ON COLUMN results.reserves.one_year_se IS 'Merz and Wüthrich''s standard error of the ultimate''s change over one year, with that of the tail; or the stated one. The capital uses the wider distribution in forecast.';

-- Earlier runs keep their figures. Without [reserves] they developed only the units with keys of their own.
UPDATE results.runs SET settings = json_merge_patch(settings, json_object('units', own.units))
FROM (
    SELECT run_id, json_group_object(key, json_object('reserve_method', 'chain_ladder')) AS units
    FROM results.runs, json_each(settings, '$.units')
    WHERE (settings ->> 'reserves') IS NULL AND (value ->> 'reserve_method') IS NULL
        AND coalesce(value ->> 'basis', value ->> 'tail') IS NOT NULL
    GROUP BY run_id) own
WHERE own.run_id = runs.run_id;
UPDATE results.runs SET settings = json_merge_patch(settings,
    '{"reserves": {"method": "none", "tail": 1.0, "correlation": 0.5, "discount_rate": 0.0}}')
WHERE settings IS NOT NULL AND (settings ->> 'reserves') IS NULL;

-- Their units of totals did not learn from each other, which is now what method = "likelihood" says.
CREATE OR REPLACE TEMP MACRO spelling(name) AS regexp_replace(lower(nfc_normalize(name)), '[\s\pZ\pC]', '', 'g');
UPDATE results.runs SET settings = json_merge_patch(settings, json_object('units', own.units))
FROM (
    SELECT run_id, json_group_object(name, json_object('method', 'likelihood')) AS units
    FROM (
        SELECT DISTINCT r.run_id, coalesce(
            list_filter(json_keys(r.settings, '$.units'), lambda key: spelling(key) = spelling(u.unit))[1], u.unit) AS name
        FROM results.runs r JOIN results.units u ON u.run_id = if(r.kind = 'plan', r.run_id, r.parent_run)
        WHERE u.source = 'totals' AND contains(r.settings::VARCHAR, '"predictive"'))
    GROUP BY run_id HAVING count(*) > 1) own
WHERE own.run_id = runs.run_id;
