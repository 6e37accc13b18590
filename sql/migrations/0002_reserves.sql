CREATE TABLE results.development (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    lag INTEGER NOT NULL,
    factor DOUBLE NOT NULL,
    sigma DOUBLE,
    to_ultimate DOUBLE NOT NULL,
    origins INTEGER NOT NULL
);
COMMENT ON TABLE results.development IS 'The chain ladder''s development factors, on each unit''s basis.';
COMMENT ON COLUMN results.development.unit IS 'The unit.';
COMMENT ON COLUMN results.development.lag IS 'The lag that the factor starts from; 1 is the end of the origin year.';
COMMENT ON COLUMN results.development.factor IS 'From this lag to the next.';
COMMENT ON COLUMN results.development.sigma IS 'Mack''s sigma; NULL where too few years give one.';
COMMENT ON COLUMN results.development.to_ultimate IS 'From this lag to the ultimate, with the tail.';
COMMENT ON COLUMN results.development.origins IS 'The number of origin years behind sigma.';

CREATE TABLE results.reserves (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    year INTEGER,
    method VARCHAR NOT NULL,
    basis VARCHAR,
    tail DOUBLE,
    latest DOUBLE,
    ultimate DOUBLE,
    reserve DOUBLE NOT NULL,
    mack_se DOUBLE,
    one_year_se DOUBLE
);
COMMENT ON TABLE results.reserves IS 'Each unit''s ultimate losses and reserves, by origin year and in all. They are not discounted.';
COMMENT ON COLUMN results.reserves.unit IS 'The unit.';
COMMENT ON COLUMN results.reserves.year IS 'The origin year; NULL for all years together.';
COMMENT ON COLUMN results.reserves.method IS 'chain_ladder | cape_cod | bornhuetter_ferguson | stated.';
COMMENT ON COLUMN results.reserves.basis IS 'incurred | paid: the amounts that are developed.';
COMMENT ON COLUMN results.reserves.tail IS 'The factor beyond the last lag, stated or fitted.';
COMMENT ON COLUMN results.reserves.latest IS 'The amount on that basis at the last valuation.';
COMMENT ON COLUMN results.reserves.ultimate IS 'The estimate of what the claims will cost in the end.';
COMMENT ON COLUMN results.reserves.reserve IS 'The ultimate less what is paid, or less the latest amount where that is unknown.';
COMMENT ON COLUMN results.reserves.mack_se IS 'Mack''s standard error of the ultimate; of the chain ladder only.';
COMMENT ON COLUMN results.reserves.one_year_se IS 'Merz and Wüthrich''s standard error of the ultimate''s change over one year, or the stated one. The capital uses the wider law in forecast.';

COMMENT ON COLUMN results.units.source IS 'Where its loss comes from: fitted, totals, stated or table.';
