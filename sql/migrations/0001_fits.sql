CREATE TABLE results.fits (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    part VARCHAR NOT NULL,
    family VARCHAR NOT NULL,
    parameters JSON,
    standard_errors JSON,
    chosen BOOLEAN NOT NULL,
    method VARCHAR,
    basis VARCHAR,
    observations DOUBLE,
    log_likelihood DOUBLE,
    aic DOUBLE,
    bic DOUBLE,
    kolmogorov_smirnov DOUBLE,
    cramer_von_mises DOUBLE,
    anderson_darling DOUBLE,
    tail_index DOUBLE,
    fitted_mean DOUBLE,
    calibration_factor DOUBLE,
    credibility DOUBLE
);
COMMENT ON TABLE results.fits IS 'Every frequency and severity family that was fitted to a unit, and which is used.';
COMMENT ON COLUMN results.fits.unit IS 'The unit.';
COMMENT ON COLUMN results.fits.part IS 'frequency: the claims of one contract-year | severity: the size of one claim.';
COMMENT ON COLUMN results.fits.family IS 'The family, named as in the settings.';
COMMENT ON COLUMN results.fits.parameters IS 'As fitted, before calibration and limits; named as in the settings.';
COMMENT ON COLUMN results.fits.standard_errors IS 'Of the parameters, given the family and splice point; NULL where a fit lies at a bound or is borrowed.';
COMMENT ON COLUMN results.fits.chosen IS 'Whether the plan uses this fit.';
COMMENT ON COLUMN results.fits.method IS 'likelihood | robust | credibility: borrowed from the book | empirical: the observed claims | fallback: too little data to fit.';
COMMENT ON COLUMN results.fits.basis IS 'net: fitted to claims less deductibles | ground_up: fitted to whole claims, truncated at their deductibles.';
COMMENT ON COLUMN results.fits.observations IS 'The number of policy-years or claims behind the fit.';
COMMENT ON COLUMN results.fits.log_likelihood IS 'The log-likelihood; NULL for a fit that has none.';
COMMENT ON COLUMN results.fits.aic IS 'Akaike''s information criterion; lower is better.';
COMMENT ON COLUMN results.fits.bic IS 'The Bayesian information criterion; the automatic choice takes the lowest.';
COMMENT ON COLUMN results.fits.kolmogorov_smirnov IS 'The largest distance between the fitted and the observed distribution function.';
COMMENT ON COLUMN results.fits.cramer_von_mises IS 'The Cramér–von Mises statistic; lower is better.';
COMMENT ON COLUMN results.fits.anderson_darling IS 'The Anderson–Darling statistic, which stresses the tails; lower is better.';
COMMENT ON COLUMN results.fits.tail_index IS 'Without a limit, moments of this order and above do not exist; NULL if all do.';
COMMENT ON COLUMN results.fits.fitted_mean IS 'The chosen severity''s mean net claim under its limits, before calibration.';
COMMENT ON COLUMN results.fits.calibration_factor IS 'What the chosen severity is scaled by, before its limits, so that the mean loss equals experience.';
COMMENT ON COLUMN results.fits.credibility IS 'The weight of the unit''s own claims in the chosen severity''s shape; 1 unless it borrows.';

CREATE TABLE results.experience (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    contracts BIGINT,
    exposure DOUBLE,
    premium DOUBLE,
    claims BIGINT,
    loss DOUBLE,
    plan_year_premium DOUBLE,
    plan_year_claims BIGINT,
    plan_year_loss DOUBLE
);
COMMENT ON TABLE results.experience IS 'Each unit''s fitted years, as recorded and as brought to the plan year.';
COMMENT ON COLUMN results.experience.unit IS 'The unit.';
COMMENT ON COLUMN results.experience.year IS 'The policy year.';
COMMENT ON COLUMN results.experience.contracts IS 'The number of contracts.';
COMMENT ON COLUMN results.experience.exposure IS 'The contracts'' time on risk, in years.';
COMMENT ON COLUMN results.experience.premium IS 'The premium as recorded.';
COMMENT ON COLUMN results.experience.claims IS 'The number of claims that cost something.';
COMMENT ON COLUMN results.experience.loss IS 'The loss as recorded: net of deductibles and recoveries, under the claims'' own limits.';
COMMENT ON COLUMN results.experience.plan_year_premium IS 'The premium at the plan year''s rates.';
COMMENT ON COLUMN results.experience.plan_year_claims IS 'The number of claims that would cost something at the plan year''s prices.';
COMMENT ON COLUMN results.experience.plan_year_loss IS 'The loss after inflation and development, under the unit''s claim limit.';

CREATE TABLE results.severity_plots (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    probability DOUBLE NOT NULL,
    amount DOUBLE NOT NULL,
    fitted_quantile DOUBLE,
    calibrated_quantile DOUBLE,
    observed_survival DOUBLE,
    fitted_survival DOUBLE,
    calibrated_survival DOUBLE,
    observed_mean_excess DOUBLE,
    fitted_mean_excess DOUBLE,
    calibrated_mean_excess DOUBLE
);
COMMENT ON TABLE results.severity_plots IS 'Points for the QQ, survival and mean-excess plots of the chosen severity: at most 200 a unit.';
COMMENT ON COLUMN results.severity_plots.unit IS 'The unit.';
COMMENT ON COLUMN results.severity_plots.probability IS '(i - 1/2) / n for the i-th smallest of n claims.';
COMMENT ON COLUMN results.severity_plots.amount IS 'That claim, net and under its limits, at the level of the plan year.';
COMMENT ON COLUMN results.severity_plots.fitted_quantile IS 'The fit''s quantile at this probability, before calibration.';
COMMENT ON COLUMN results.severity_plots.calibrated_quantile IS 'The same of the severity that the plan uses.';
COMMENT ON COLUMN results.severity_plots.observed_survival IS 'The share of claims above the amount.';
COMMENT ON COLUMN results.severity_plots.fitted_survival IS 'The fit''s probability of a claim above the amount, before calibration.';
COMMENT ON COLUMN results.severity_plots.calibrated_survival IS 'The same of the severity that the plan uses.';
COMMENT ON COLUMN results.severity_plots.observed_mean_excess IS 'By how much larger claims exceed the amount, on average; NULL if there are none.';
COMMENT ON COLUMN results.severity_plots.fitted_mean_excess IS 'The fit''s mean excess over the amount, before calibration.';
COMMENT ON COLUMN results.severity_plots.calibrated_mean_excess IS 'The same of the severity that the plan uses.';

CREATE TABLE results.outliers (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    policy VARCHAR,
    year INTEGER,
    amount DOUBLE NOT NULL,
    claims DOUBLE,
    lower_fence DOUBLE,
    upper_fence DOUBLE,
    fitted_probability DOUBLE,
    unit_outliers DOUBLE
);
COMMENT ON TABLE results.outliers IS 'Claims outside the fences of the adjusted boxplot: the 100 most extreme of a unit. They stay in the fit.';
COMMENT ON COLUMN results.outliers.unit IS 'The unit.';
COMMENT ON COLUMN results.outliers.policy IS 'The policy, if the claim has a policy row.';
COMMENT ON COLUMN results.outliers.year IS 'The year of the claim.';
COMMENT ON COLUMN results.outliers.amount IS 'The net claim at the level of the plan year.';
COMMENT ON COLUMN results.outliers.claims IS 'How many claims the row stands for: 1, unless they are binned.';
COMMENT ON COLUMN results.outliers.lower_fence IS 'The boxplot''s lower fence.';
COMMENT ON COLUMN results.outliers.upper_fence IS 'The boxplot''s upper fence.';
COMMENT ON COLUMN results.outliers.fitted_probability IS 'The fit''s probability of a claim no larger than this.';
COMMENT ON COLUMN results.outliers.unit_outliers IS 'How many of the unit''s claims lie outside the fences, listed or not.';

CREATE TABLE results.tails (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    claims BIGINT,
    threshold DOUBLE,
    hill_index DOUBLE,
    hill_index_se DOUBLE,
    robust_index DOUBLE,
    chosen BOOLEAN
);
COMMENT ON TABLE results.tails IS 'Pareto tail indices of each unit''s largest net claims, over a range of thresholds: the Hill plot.';
COMMENT ON COLUMN results.tails.unit IS 'The unit.';
COMMENT ON COLUMN results.tails.claims IS 'The number of claims above the threshold.';
COMMENT ON COLUMN results.tails.threshold IS 'Where the tail is taken to start.';
COMMENT ON COLUMN results.tails.hill_index IS 'Hill''s estimate of the tail index alpha = 1 / xi. At 2 or less there is no variance; at 1 or less, no mean.';
COMMENT ON COLUMN results.tails.hill_index_se IS 'Its standard error.';
COMMENT ON COLUMN results.tails.robust_index IS 'The tail index from the median of the same claims, which a few wild ones cannot move.';
COMMENT ON COLUMN results.tails.chosen IS 'Whether extreme_quantiles rests on this threshold.';

CREATE TABLE results.extreme_quantiles (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    level DOUBLE NOT NULL,
    empirical DOUBLE,
    kernel DOUBLE,
    weissman DOUBLE,
    robust_weissman DOUBLE,
    fitted DOUBLE,
    calibrated DOUBLE
);
COMMENT ON TABLE results.extreme_quantiles IS 'High quantiles of one net claim, by several methods.';
COMMENT ON COLUMN results.extreme_quantiles.unit IS 'The unit.';
COMMENT ON COLUMN results.extreme_quantiles.level IS 'The probability of a claim no larger.';
COMMENT ON COLUMN results.extreme_quantiles.empirical IS 'From the observed claims, by Kaplan–Meier where some are censored.';
COMMENT ON COLUMN results.extreme_quantiles.kernel IS 'From the observed claims, smoothed with a normal kernel.';
COMMENT ON COLUMN results.extreme_quantiles.weissman IS 'Weissman''s estimate with Hill''s index, before limits; NULL below the tail''s threshold.';
COMMENT ON COLUMN results.extreme_quantiles.robust_weissman IS 'The same with the robust index.';
COMMENT ON COLUMN results.extreme_quantiles.fitted IS 'From the chosen fit under its limits, before calibration.';
COMMENT ON COLUMN results.extreme_quantiles.calibrated IS 'From the severity that the plan uses.';
