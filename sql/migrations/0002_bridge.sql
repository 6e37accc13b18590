CREATE TABLE results.bridge (
    run_id INTEGER NOT NULL,
    from_run INTEGER NOT NULL,
    to_run INTEGER NOT NULL,
    position INTEGER NOT NULL,
    step VARCHAR NOT NULL,
    expected_profit DOUBLE,
    capital DOUBLE
);
COMMENT ON TABLE results.bridge IS 'The causes of the change in today''s book between two runs. The steps add up to the change.';
COMMENT ON COLUMN results.bridge.from_run IS 'The run that the change starts from.';
COMMENT ON COLUMN results.bridge.to_run IS 'The run that it ends at, which is also run_id.';
COMMENT ON COLUMN results.bridge.position IS 'The order in which the causes were applied, from 1.';
COMMENT ON COLUMN results.bridge.step IS 'volumes, prices, claims experience, "settings: " and a table''s name, or version. Causes that cannot be applied apart are joined by +.';
COMMENT ON COLUMN results.bridge.expected_profit IS 'What this cause added to the expected profit.';
COMMENT ON COLUMN results.bridge.capital IS 'What it added to the capital.';
