CREATE TABLE results.plan (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    current_contracts DOUBLE,
    optimal_contracts DOUBLE,
    min_contracts DOUBLE,
    max_contracts DOUBLE,
    optimal_premium DOUBLE,
    marginal_profit DOUBLE,
    marginal_capital DOUBLE,
    stopped_by VARCHAR
);
COMMENT ON TABLE results.plan IS 'How many contracts each unit should write, and why no more.';
COMMENT ON COLUMN results.plan.unit IS 'The business unit.';
COMMENT ON COLUMN results.plan.current_contracts IS 'Contracts today.';
COMMENT ON COLUMN results.plan.optimal_contracts IS 'Contracts in the plan: whole, but for the mean of a Poisson count.';
COMMENT ON COLUMN results.plan.min_contracts IS 'The least count allowed.';
COMMENT ON COLUMN results.plan.max_contracts IS 'The greatest count allowed; NULL if there is none.';
COMMENT ON COLUMN results.plan.optimal_premium IS 'Gross premium of one contract at the planned volume.';
COMMENT ON COLUMN results.plan.marginal_profit IS 'What one more contract would add to expected profit.';
COMMENT ON COLUMN results.plan.marginal_capital IS 'What one more contract would add to capital.';
COMMENT ON COLUMN results.plan.stopped_by IS 'What stops one more: max, a name in limits, objective (it would lower it), or gap (the gain is within the gap).';

CREATE TABLE results.solve (
    run_id INTEGER NOT NULL,
    status VARCHAR NOT NULL,
    goal VARCHAR,
    capital_limit DOUBLE,
    objective DOUBLE,
    bound DOUBLE,
    gap DOUBLE,
    min_capital DOUBLE,
    capital_price DOUBLE,
    seconds DOUBLE
);
COMMENT ON TABLE results.solve IS 'How the search for a plan ended. A run that finds no plan has its row too.';
COMMENT ON COLUMN results.solve.status IS 'optimal (within the gap), heuristic, time_limit, infeasible or unbounded.';
COMMENT ON COLUMN results.solve.goal IS 'The objective''s name: return, rorac or value.';
COMMENT ON COLUMN results.solve.capital_limit IS 'The capital that the plan may use.';
COMMENT ON COLUMN results.solve.objective IS 'In money: expected profit, less the cost of capital under value.';
COMMENT ON COLUMN results.solve.bound IS 'No plan does better; NULL for a heuristic. Under rorac, the objective plus the most that any plan earns above the chosen return.';
COMMENT ON COLUMN results.solve.gap IS '(bound - objective) / max(|objective|, 0.1% of premium).';
COMMENT ON COLUMN results.solve.min_capital IS 'If infeasible, the least capital that would do, before other_capital is added.';
COMMENT ON COLUMN results.solve.capital_price IS 'The expected profit that one more unit of capital would buy.';
COMMENT ON COLUMN results.solve.seconds IS 'Time spent searching.';

CREATE TABLE results.limits (
    run_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    allowed DOUBLE,
    used DOUBLE,
    price DOUBLE
);
COMMENT ON TABLE results.limits IS 'Each limit on the plan, and how much of it is used.';
COMMENT ON COLUMN results.limits.name IS 'The limit, named after its setting.';
COMMENT ON COLUMN results.limits.allowed IS 'Its amount, or for max_share its fraction of gross premium.';
COMMENT ON COLUMN results.limits.used IS 'The plan''s figure.';
COMMENT ON COLUMN results.limits.price IS 'What one more unit of money of room under it would add to the objective; 0 if it does not bind.';

CREATE TABLE results.frontier (
    run_id INTEGER NOT NULL,
    capital_limit DOUBLE,
    expected_profit DOUBLE,
    capital DOUBLE,
    rorac DOUBLE,
    gap DOUBLE,
    contracts JSON,
    current_profit DOUBLE
);
COMMENT ON TABLE results.frontier IS 'The best expected profit at each capital, from the least that is feasible upward, on the planning scenarios.';
COMMENT ON COLUMN results.frontier.capital_limit IS 'The capital allowed.';
COMMENT ON COLUMN results.frontier.expected_profit IS 'The best expected profit within it.';
COMMENT ON COLUMN results.frontier.capital IS 'The capital that this plan needs.';
COMMENT ON COLUMN results.frontier.rorac IS 'Expected profit over the capital needed; NULL where that is 0 or less.';
COMMENT ON COLUMN results.frontier.gap IS 'This point''s gap; NULL for a heuristic.';
COMMENT ON COLUMN results.frontier.contracts IS 'The plan''s contracts by unit.';
COMMENT ON COLUMN results.frontier.current_profit IS 'Today''s expected profit, in the row at today''s capital.';

CREATE TABLE results.treaties (
    run_id INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    kind VARCHAR,
    units JSON,
    bought BOOLEAN,
    retention DOUBLE,
    cover_limit DOUBLE,
    share DOUBLE,
    expected_recovery DOUBLE,
    past_recovery DOUBLE,
    price DOUBLE,
    cost DOUBLE,
    capital_saved DOUBLE,
    cost_per_capital_saved DOUBLE
);
COMMENT ON TABLE results.treaties IS 'Each treaty''s terms, cost and effect.';
COMMENT ON COLUMN results.treaties.book IS 'current (today''s), optimal, or in a what-if run proposal.';
COMMENT ON COLUMN results.treaties.name IS 'The treaty.';
COMMENT ON COLUMN results.treaties.kind IS 'quota_share, excess or stop_loss.';
COMMENT ON COLUMN results.treaties.units IS 'The units that it covers.';
COMMENT ON COLUMN results.treaties.bought IS 'Whether this book has it.';
COMMENT ON COLUMN results.treaties.retention IS 'Where it starts to pay; NULL for a quota share or if not bought.';
COMMENT ON COLUMN results.treaties.cover_limit IS 'The layer''s width; NULL for none.';
COMMENT ON COLUMN results.treaties.share IS 'The part that is ceded; 0 if not bought.';
COMMENT ON COLUMN results.treaties.expected_recovery IS 'What it is expected to pay in the year.';
COMMENT ON COLUMN results.treaties.past_recovery IS 'What it would have paid a year on past claims, at past volumes; NULL if a unit has no past.';
COMMENT ON COLUMN results.treaties.price IS 'Premium ceded, less commission.';
COMMENT ON COLUMN results.treaties.cost IS 'Price less expected recovery.';
COMMENT ON COLUMN results.treaties.capital_saved IS 'Capital without this one treaty, less capital with it.';
COMMENT ON COLUMN results.treaties.cost_per_capital_saved IS 'Cost over capital saved; NULL if it saves none.';

CREATE TABLE results.treaty_years (
    run_id INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    year INTEGER,
    recovery DOUBLE
);
COMMENT ON TABLE results.treaty_years IS 'What each treaty would have paid in each past year, on claims at the plan year''s level.';
COMMENT ON COLUMN results.treaty_years.book IS 'current (today''s), optimal, or in a what-if run proposal.';
COMMENT ON COLUMN results.treaty_years.name IS 'The treaty.';
COMMENT ON COLUMN results.treaty_years.year IS 'The past year.';
COMMENT ON COLUMN results.treaty_years.recovery IS 'What it would have paid.';
