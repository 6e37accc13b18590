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
