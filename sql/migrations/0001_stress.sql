CREATE TABLE results.stress_summary (
    run_id INTEGER NOT NULL,
    parent_run INTEGER NOT NULL,
    samples INTEGER,
    samples_measured INTEGER,
    samples_planned INTEGER,
    beats_current DOUBLE,
    breaks_limit DOUBLE,
    over_run_limit DOUBLE,
    capital_limit DOUBLE,
    limit_is_current BOOLEAN,
    rivals INTEGER,
    rival_capital_low DOUBLE,
    rival_capital_high DOUBLE
);
COMMENT ON TABLE results.stress_summary IS 'How sure the plan is, in one row. What does not apply to the book is NULL.';
COMMENT ON COLUMN results.stress_summary.samples IS 'Bootstrap samples drawn; 0 for a book without data.';
COMMENT ON COLUMN results.stress_summary.samples_measured IS 'Those that gave a model. The fractions in this row are of these.';
COMMENT ON COLUMN results.stress_summary.samples_planned IS 'Those in which a best plan was found.';
COMMENT ON COLUMN results.stress_summary.beats_current IS 'How often the chosen plan beats today''s book on the plan''s objective.';
COMMENT ON COLUMN results.stress_summary.breaks_limit IS 'How often the chosen plan breaks a risk limit. A limit of "current" is what today''s book needs in the same sample.';
COMMENT ON COLUMN results.stress_summary.over_run_limit IS 'How often the chosen plan needs more than capital_limit.';
COMMENT ON COLUMN results.stress_summary.capital_limit IS 'The capital limit of the run that is studied, as an amount.';
COMMENT ON COLUMN results.stress_summary.limit_is_current IS 'Whether the capital limit is "current", and so changes with the model.';
COMMENT ON COLUMN results.stress_summary.rivals IS 'Rival severity models that were measured.';
COMMENT ON COLUMN results.stress_summary.rival_capital_low IS 'The chosen plan''s least capital over the run''s model and its rivals; without a plan, today''s book''s.';
COMMENT ON COLUMN results.stress_summary.rival_capital_high IS 'Its greatest.';

CREATE TABLE results.stress_intervals (
    run_id INTEGER NOT NULL,
    parent_run INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    figure VARCHAR NOT NULL,
    estimate DOUBLE,
    low DOUBLE,
    median DOUBLE,
    high DOUBLE,
    level DOUBLE
);
COMMENT ON TABLE results.stress_intervals IS 'How far capital and profit move when the model is refitted to bootstrap samples of the data.';
COMMENT ON COLUMN results.stress_intervals.book IS 'current (today''s), optimal (the chosen plan, kept) or replanned (each sample''s own best plan).';
COMMENT ON COLUMN results.stress_intervals.figure IS 'capital, expected_profit, or gain (expected profit less that of today''s book).';
COMMENT ON COLUMN results.stress_intervals.estimate IS 'The figure under the run''s own model.';
COMMENT ON COLUMN results.stress_intervals.low IS 'The lower end of the interval.';
COMMENT ON COLUMN results.stress_intervals.median IS 'The median over the samples.';
COMMENT ON COLUMN results.stress_intervals.high IS 'The upper end of the interval.';
COMMENT ON COLUMN results.stress_intervals.level IS 'The fraction of samples between low and high.';

CREATE TABLE results.stress_units (
    run_id INTEGER NOT NULL,
    parent_run INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    current_contracts DOUBLE,
    optimal_contracts DOUBLE,
    move VARCHAR,
    grows DOUBLE,
    shrinks DOUBLE,
    low_contracts DOUBLE,
    high_contracts DOUBLE,
    survives_rivals BOOLEAN,
    overturned_by JSON
);
COMMENT ON TABLE results.stress_units IS 'How sure each unit''s move is.';
COMMENT ON COLUMN results.stress_units.unit IS 'The business unit.';
COMMENT ON COLUMN results.stress_units.current_contracts IS 'Contracts today.';
COMMENT ON COLUMN results.stress_units.optimal_contracts IS 'Contracts in the chosen plan.';
COMMENT ON COLUMN results.stress_units.move IS 'What the chosen plan does: grow, shrink or hold.';
COMMENT ON COLUMN results.stress_units.grows IS 'How often a bootstrap sample''s best plan grows the unit.';
COMMENT ON COLUMN results.stress_units.shrinks IS 'How often it shrinks the unit.';
COMMENT ON COLUMN results.stress_units.low_contracts IS 'The lower end of the interval of the samples'' best counts.';
COMMENT ON COLUMN results.stress_units.high_contracts IS 'Its upper end.';
COMMENT ON COLUMN results.stress_units.survives_rivals IS 'Whether every rival model that has a plan makes the same move; NULL if none has.';
COMMENT ON COLUMN results.stress_units.overturned_by IS 'The names of the rival models that make another move.';

CREATE TABLE results.stress_cases (
    run_id INTEGER NOT NULL,
    parent_run INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    description VARCHAR,
    status VARCHAR NOT NULL,
    message VARCHAR,
    capital_limit DOUBLE,
    current_capital DOUBLE,
    current_profit DOUBLE,
    plan_capital DOUBLE,
    plan_capital_se DOUBLE,
    plan_profit DOUBLE,
    beats_current BOOLEAN,
    breaks_limit BOOLEAN,
    over_run_limit BOOLEAN,
    best_capital DOUBLE,
    best_profit DOUBLE,
    profit_lost DOUBLE
);
COMMENT ON TABLE results.stress_cases IS 'Today''s book, the chosen plan and the best plan under each other model. Without a plan, today''s book alone.';
COMMENT ON COLUMN results.stress_cases.kind IS 'base (the run''s own model), rival (another severity model), stress, or sample (a bootstrap sample).';
COMMENT ON COLUMN results.stress_cases.name IS 'The case; one name a case within a run.';
COMMENT ON COLUMN results.stress_cases.description IS 'What was changed.';
COMMENT ON COLUMN results.stress_cases.status IS 'As in solve; or measured (the run has no plan), no_model (such as a loss without a mean) or skipped (it does not apply to this book).';
COMMENT ON COLUMN results.stress_cases.message IS 'Why there is no plan, no model, or nothing to change.';
COMMENT ON COLUMN results.stress_cases.capital_limit IS 'The limit in this case. A limit of "current" is current_capital.';
COMMENT ON COLUMN results.stress_cases.current_capital IS 'The capital that today''s book needs.';
COMMENT ON COLUMN results.stress_cases.current_profit IS 'Its expected profit.';
COMMENT ON COLUMN results.stress_cases.plan_capital IS 'The capital that the chosen plan needs.';
COMMENT ON COLUMN results.stress_cases.plan_capital_se IS 'The standard error of that from the scenarios; NULL for a sample.';
COMMENT ON COLUMN results.stress_cases.plan_profit IS 'The chosen plan''s expected profit.';
COMMENT ON COLUMN results.stress_cases.beats_current IS 'Whether the chosen plan beats today''s book on the plan''s objective.';
COMMENT ON COLUMN results.stress_cases.breaks_limit IS 'Whether the chosen plan is over one of this case''s risk limits, by more than 0.5%.';
COMMENT ON COLUMN results.stress_cases.over_run_limit IS 'Whether plan_capital is over the capital limit of the run that is studied, by more than 0.5%.';
COMMENT ON COLUMN results.stress_cases.best_capital IS 'The capital that this case''s own best plan needs.';
COMMENT ON COLUMN results.stress_cases.best_profit IS 'Its expected profit.';
COMMENT ON COLUMN results.stress_cases.profit_lost IS 'By keeping the chosen plan: best_profit less plan_profit. Below 0 if the chosen plan earns more by breaking a limit, or the objective is not profit.';

CREATE TABLE results.stress_plans (
    run_id INTEGER NOT NULL,
    parent_run INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    unit VARCHAR NOT NULL,
    contracts DOUBLE,
    move VARCHAR
);
COMMENT ON TABLE results.stress_plans IS 'The best plan of each case that has one.';
COMMENT ON COLUMN results.stress_plans.kind IS 'As in stress_cases.';
COMMENT ON COLUMN results.stress_plans.name IS 'The case, as in stress_cases.';
COMMENT ON COLUMN results.stress_plans.unit IS 'The business unit.';
COMMENT ON COLUMN results.stress_plans.contracts IS 'Its contracts in that plan.';
COMMENT ON COLUMN results.stress_plans.move IS 'Against today: grow, shrink or hold.';

CREATE TABLE results.backtest (
    run_id INTEGER NOT NULL,
    parent_run INTEGER NOT NULL,
    year INTEGER NOT NULL,
    unit VARCHAR,
    contracts DOUBLE,
    loss DOUBLE,
    expected_loss DOUBLE,
    low DOUBLE,
    median DOUBLE,
    high DOUBLE,
    percentile DOUBLE,
    message VARCHAR
);
COMMENT ON TABLE results.backtest IS 'Where each past year''s gross loss fell in the model fitted without that year, at that year''s contracts.';
COMMENT ON COLUMN results.backtest.year IS 'The year that was left out.';
COMMENT ON COLUMN results.backtest.unit IS 'The business unit; NULL for all the fitted units together.';
COMMENT ON COLUMN results.backtest.contracts IS 'Contract-years in that year.';
COMMENT ON COLUMN results.backtest.loss IS 'What the year cost, at the plan year''s level and under the claim limit.';
COMMENT ON COLUMN results.backtest.expected_loss IS 'What the model expected.';
COMMENT ON COLUMN results.backtest.low IS 'The model''s 5% quantile.';
COMMENT ON COLUMN results.backtest.median IS 'The model''s median.';
COMMENT ON COLUMN results.backtest.high IS 'The model''s 95% quantile.';
COMMENT ON COLUMN results.backtest.percentile IS 'The chance of a smaller loss, plus half that of an equal one, as a fraction.';
COMMENT ON COLUMN results.backtest.message IS 'Why there is no percentile, or which units the total leaves out.';

CREATE TABLE results.breaches (
    run_id INTEGER NOT NULL,
    parent_run INTEGER NOT NULL,
    unit VARCHAR,
    name VARCHAR NOT NULL,
    allowed DOUBLE,
    used DOUBLE
);
COMMENT ON TABLE results.breaches IS 'The bounds and limits that a what-if proposal breaks.';
COMMENT ON COLUMN results.breaches.unit IS 'The unit whose bound is broken; NULL for a limit.';
COMMENT ON COLUMN results.breaches.name IS 'min, max, lot, or a name in limits.';
COMMENT ON COLUMN results.breaches.allowed IS 'The bound or limit.';
COMMENT ON COLUMN results.breaches.used IS 'The proposal''s figure.';
