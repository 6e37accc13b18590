CREATE TABLE results.forecast (
    run_id INTEGER NOT NULL,
    unit VARCHAR,
    figure VARCHAR NOT NULL,
    probability DOUBLE NOT NULL,
    value DOUBLE
);
COMMENT ON TABLE results.forecast IS 'Quantiles of what is not known yet.';
COMMENT ON COLUMN results.forecast.unit IS 'The unit; NULL for the whole book.';
COMMENT ON COLUMN results.forecast.figure IS 'loss_ratio: next year''s ultimate gross loss over premium, of today''s book. margin: the true expected margin of a contract, before treaties. gain: the plan''s true expected profit less that of today''s book. reserve_change: by how much past years'' ultimates rise in a year.';
COMMENT ON COLUMN results.forecast.probability IS 'The chance that the figure is no more than the value.';
COMMENT ON COLUMN results.forecast.value IS 'The quantile.';

ALTER TABLE results.units ADD COLUMN loss_ratio DOUBLE;
ALTER TABLE results.units ADD COLUMN credibility DOUBLE;
ALTER TABLE results.units ADD COLUMN own_loss_low DOUBLE;
ALTER TABLE results.units ADD COLUMN own_loss_high DOUBLE;
ALTER TABLE results.units ADD COLUMN profit_probability DOUBLE;
COMMENT ON COLUMN results.units.loss_ratio IS 'The expected loss over the premium, before treaties; NULL without a premium.';
COMMENT ON COLUMN results.units.credibility IS 'The weight of the unit''s own experience in its expected loss, against the book and its expected_loss_ratio. 1 under the likelihood and robust methods; NULL for a unit that is not fitted.';
COMMENT ON COLUMN results.units.own_loss_low IS 'The lower end of the 90% range of a contract''s true expected loss, by the unit''s own experience alone.';
COMMENT ON COLUMN results.units.own_loss_high IS 'The upper end of that range.';
COMMENT ON COLUMN results.units.profit_probability IS 'The chance that the true margin is above 0; NULL where the loss is stated, and so taken as certain.';
UPDATE results.units SET loss_ratio = expected_loss / nullif(premium, 0), credibility = if(source = 'fitted', 1, NULL);

ALTER TABLE results.portfolio ADD COLUMN capital_from_doubt DOUBLE;
ALTER TABLE results.portfolio ADD COLUMN gain_probability DOUBLE;
ALTER TABLE results.portfolio ADD COLUMN gain_low DOUBLE;
ALTER TABLE results.portfolio ADD COLUMN gain_high DOUBLE;
COMMENT ON COLUMN results.portfolio.capital_from_doubt IS 'How much less capital the book would need if the best estimates of the parameters were known to be true; NULL where the fit is taken as certain.';
COMMENT ON COLUMN results.portfolio.gain_probability IS 'The chance that this book''s true expected profit is above that of today''s; NULL for today''s, and where nothing is in doubt.';
COMMENT ON COLUMN results.portfolio.gain_low IS 'The lower end of the 90% range of that gain; NULL where gain_probability is.';
COMMENT ON COLUMN results.portfolio.gain_high IS 'The upper end of that range.';

ALTER TABLE results.severity_plots ADD COLUMN survival_low DOUBLE;
ALTER TABLE results.severity_plots ADD COLUMN survival_high DOUBLE;
COMMENT ON COLUMN results.severity_plots.survival_low IS 'The lower end of the 90% range of the true chance of a claim above the amount; NULL unless the method is predictive.';
COMMENT ON COLUMN results.severity_plots.survival_high IS 'The upper end of that range.';

ALTER TABLE results.plan ADD COLUMN move_probability DOUBLE;
COMMENT ON COLUMN results.plan.move_probability IS 'The chance that the unit''s move truly pays, once the capital that it takes or frees is counted at its price; NULL where it stays, or nothing is in doubt.';
