CREATE TABLE results.capital_parts (
    run_id INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    part VARCHAR NOT NULL,
    unit VARCHAR,
    standalone DOUBLE,
    capital DOUBLE,
    by_covariance DOUBLE,
    expected_profit DOUBLE,
    reserve DOUBLE
);
COMMENT ON TABLE results.capital_parts IS 'Capital by kind of risk and unit. The rows of a book add up to its capital.';
COMMENT ON COLUMN results.capital_parts.book IS 'current (today''s), optimal, or in a what-if run proposal.';
COMMENT ON COLUMN results.capital_parts.part IS 'underwriting, reserves, or the name of an other risk.';
COMMENT ON COLUMN results.capital_parts.unit IS 'The business unit; NULL for an other risk.';
COMMENT ON COLUMN results.capital_parts.standalone IS 'The capital that this row would need alone, before diversification.';
COMMENT ON COLUMN results.capital_parts.capital IS 'Its part of the book''s capital, allocated by expected shortfall.';
COMMENT ON COLUMN results.capital_parts.by_covariance IS 'The same, allocated by covariance; NULL where there is no variance.';
COMMENT ON COLUMN results.capital_parts.expected_profit IS 'Its part of the book''s expected profit.';
COMMENT ON COLUMN results.capital_parts.reserve IS 'The amount of the reserves; NULL for the other parts.';

ALTER TABLE results.portfolio ADD COLUMN combined_ratio DOUBLE;
ALTER TABLE results.portfolio ADD COLUMN solvency_ratio DOUBLE;
COMMENT ON COLUMN results.portfolio.combined_ratio IS 'Next year''s expected claims and expenses over premium, net of treaties; NULL without premium.';
COMMENT ON COLUMN results.portfolio.solvency_ratio IS 'Own funds over the capital and plan.other_capital; NULL without [solvency], or where no capital is needed.';

ALTER TABLE results.units ADD COLUMN combined_ratio DOUBLE;
COMMENT ON COLUMN results.units.combined_ratio IS 'Expected loss and expenses over premium, before treaties and fixed costs; NULL without premium.';

COMMENT ON COLUMN results.allocation.unit IS 'The business unit, with its reserves; or the name of an other risk.';
COMMENT ON COLUMN results.allocation.contracts IS 'The unit''s contracts in this book; NULL for an other risk.';
