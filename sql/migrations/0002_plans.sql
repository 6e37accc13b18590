ALTER TABLE results.solve ADD COLUMN batch INTEGER;
COMMENT ON COLUMN results.solve.batch IS 'The batch of fresh scrambles that the plan is reported on: 0, or 1 if the first had a part in choosing it. NULL without a plan, and for a run of format 1.';

ALTER TABLE results.treaties ADD COLUMN option INTEGER;
COMMENT ON COLUMN results.treaties.option IS 'Which of the treaty''s options this book has, from 0. NULL if it is not bought, and for a run of format 1.';

ALTER TABLE results.limits ADD COLUMN kind VARCHAR;
ALTER TABLE results.limits ADD COLUMN subject VARCHAR;
ALTER TABLE results.limits ADD COLUMN used_today DOUBLE;
COMMENT ON COLUMN results.limits.kind IS 'capital, risk (a further limit on risk), min_premium, max_premium or max_share.';
COMMENT ON COLUMN results.limits.subject IS 'The measure of a further limit on risk, or the unit or group whose share is limited; otherwise NULL.';
COMMENT ON COLUMN results.limits.used_today IS 'The figure of today''s book. NULL for a further limit on risk in a run of format 1.';

ALTER TABLE results.breaches ADD COLUMN kind VARCHAR;
ALTER TABLE results.breaches ADD COLUMN subject VARCHAR;
COMMENT ON COLUMN results.breaches.kind IS 'min, max, lot, or a kind in limits.';
COMMENT ON COLUMN results.breaches.subject IS 'As in limits.';

-- Format 1 has all this in a limit's name, the units' premiums and the settings.
CREATE TEMP MACRO kind_in(name) AS replace(regexp_extract(name, '^[a-z_]+'), 'risk_limits', 'risk');
CREATE TEMP MACRO subject_in(name) AS nullif(
    regexp_extract(name, '(?s)^max_share of (.*)', 1) || regexp_extract(name, '^risk_limits\.\d+ \((.*)\)$', 1), '');
CREATE TEMP MACRO spelling(name) AS regexp_replace(lower(nfc_normalize(name)), '[\s\pZ\pC]', '', 'g');
UPDATE results.breaches SET kind = kind_in(name), subject = subject_in(name);
UPDATE results.limits SET kind = kind_in(name), subject = subject_in(name);
UPDATE results.limits l SET used_today = capital FROM results.portfolio p
WHERE p.run_id = l.run_id AND p.book = 'current' AND l.kind = 'capital';
UPDATE results.limits l SET used_today = gross_premium FROM results.portfolio p
WHERE p.run_id = l.run_id AND p.book = 'current' AND l.kind IN ('min_premium', 'max_premium');
UPDATE results.limits l SET used_today = shares.share FROM (
    WITH own AS (
        SELECT run_id, unit, contracts * premium / nullif(sum(contracts * premium) OVER (PARTITION BY run_id), 0) AS share
        FROM results.units
    ), stated AS (
        SELECT run_id, unnest(json_extract(settings, '$.plan.groups[*]')) AS entry FROM results.runs
    ), members AS (
        SELECT run_id, 'group ' || (entry ->> 'name') AS subject, unnest(entry ->> '$.units[*]') AS member FROM stated
    )
    SELECT run_id, unit AS subject, share FROM own
    UNION ALL
    SELECT run_id, subject, sum(share) FROM members JOIN own USING (run_id) WHERE spelling(member) = spelling(unit) GROUP BY ALL
) shares WHERE shares.run_id = l.run_id AND shares.subject = l.subject AND l.kind = 'max_share';
DROP MACRO kind_in; DROP MACRO subject_in; DROP MACRO spelling;
