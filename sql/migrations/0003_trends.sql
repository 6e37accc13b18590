CREATE TABLE results.trends (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    rate DOUBLE NOT NULL,
    se DOUBLE,
    source VARCHAR NOT NULL
);
COMMENT ON TABLE results.trends IS 'How each unit''s past is brought to the plan year.';
COMMENT ON COLUMN results.trends.unit IS 'The business unit.';
COMMENT ON COLUMN results.trends.kind IS 'inflation (of ground-up claims), frequency (claims a contract-year) or premium (of a contract-year).';
COMMENT ON COLUMN results.trends.rate IS 'The growth in one year.';
COMMENT ON COLUMN results.trends.se IS 'The standard error of a fitted rate; NULL for a stated one.';
COMMENT ON COLUMN results.trends.source IS 'fitted or stated.';

CREATE TABLE results.trend_years (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    observed DOUBLE,
    trend DOUBLE NOT NULL
);
COMMENT ON TABLE results.trend_years IS 'Each trend against the years that it was fitted to, and on to the plan year.';
COMMENT ON COLUMN results.trend_years.unit IS 'The business unit.';
COMMENT ON COLUMN results.trend_years.kind IS 'As in trends.';
COMMENT ON COLUMN results.trend_years.year IS 'A past year, or the plan year.';
COMMENT ON COLUMN results.trend_years.observed IS 'The year''s typical ground-up claim, claims a contract-year, or premium a contract-year; NULL if it tells nothing.';
COMMENT ON COLUMN results.trend_years.trend IS 'The same on the trend, with any shift of level that was fitted.';

ALTER TABLE results.units ADD COLUMN trended_loss DOUBLE;
COMMENT ON COLUMN results.units.observed_loss IS 'Past net loss of one contract-year, developed and with the stated trends; NULL without claims data.';
COMMENT ON COLUMN results.units.trended_loss IS 'The observed loss, brought to the plan year by the fitted trends too; NULL without claims.';
