ALTER TABLE results.portfolio ADD COLUMN own_funds DOUBLE;
COMMENT ON COLUMN results.portfolio.own_funds IS 'What the insurer holds; NULL without [solvency].';
COMMENT ON COLUMN results.portfolio.premium IS 'Gross premium less all that is ceded to reinsurers, with expected reinstatement premiums.';
COMMENT ON COLUMN results.portfolio.expenses IS 'Expenses and fixed costs, less the reinsurers'' commissions.';
COMMENT ON COLUMN results.portfolio.expected_loss IS 'Next year''s expected claims, net of recoveries. Other risks count in the profit, and not here.';

ALTER TABLE results.stress_cases ADD COLUMN loss DOUBLE;
ALTER TABLE results.stress_cases ADD COLUMN own_funds_after DOUBLE;
ALTER TABLE results.stress_cases ADD COLUMN solvency_ratio_after DOUBLE;
COMMENT ON COLUMN results.stress_cases.loss IS 'By how much the case lowers the expected result of the plan, or of today''s book if there is no plan. A rise of reserves counts.';
COMMENT ON COLUMN results.stress_cases.own_funds_after IS 'Own funds less that loss. Below 0 the insurer is ruined. NULL without [solvency].';
COMMENT ON COLUMN results.stress_cases.solvency_ratio_after IS 'Those over the capital that the same book needs in the case.';

COMMENT ON COLUMN results.solve.capital_limit IS 'The limit on capital, after other_capital; NULL under capital = "any".';
COMMENT ON COLUMN results.units.profit_probability IS 'The chance that the true expected profit of today''s contracts, net of treaties and fixed costs, is above 0.';
COMMENT ON COLUMN results.allocation.expected_loss IS 'Next year''s expected claims, net of recoveries; 0 for an other risk.';
