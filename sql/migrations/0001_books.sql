CREATE TABLE results.units (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    contracts DOUBLE,
    premium DOUBLE,
    expenses DOUBLE,
    observed_loss DOUBLE,
    expected_loss DOUBLE,
    margin DOUBLE,
    margin_se DOUBLE,
    net_margin DOUBLE,
    year_variance DOUBLE,
    claim_limit DOUBLE
);
COMMENT ON TABLE results.units IS 'Each unit''s figures for one contract and year, at today''s prices and before treaties.';
COMMENT ON COLUMN results.units.unit IS 'The business unit.';
COMMENT ON COLUMN results.units.source IS 'Where its loss comes from: fitted, stated or table.';
COMMENT ON COLUMN results.units.contracts IS 'Contracts today.';
COMMENT ON COLUMN results.units.premium IS 'Premium of one contract.';
COMMENT ON COLUMN results.units.expenses IS 'The expenses that go with that premium; fixed costs are not in.';
COMMENT ON COLUMN results.units.observed_loss IS 'Past net loss of one contract-year, at the plan year''s level; NULL without claims data.';
COMMENT ON COLUMN results.units.expected_loss IS 'The model''s mean loss of one contract.';
COMMENT ON COLUMN results.units.margin IS 'Premium less expenses and expected loss.';
COMMENT ON COLUMN results.units.margin_se IS 'Standard error of the margin, from the data or the table; NULL for a stated unit.';
COMMENT ON COLUMN results.units.net_margin IS 'The margin after today''s treaties.';
COMMENT ON COLUMN results.units.year_variance IS 'Variance of the year effect, whose mean is 1.';
COMMENT ON COLUMN results.units.claim_limit IS 'The most that one claim can cost; NULL if there is no limit.';

CREATE TABLE results.portfolio (
    run_id INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    contracts DOUBLE,
    premium DOUBLE,
    expenses DOUBLE,
    expected_loss DOUBLE,
    expected_profit DOUBLE,
    capital DOUBLE,
    capital_se DOUBLE,
    rorac DOUBLE,
    measure VARCHAR,
    method VARCHAR,
    scenarios INTEGER,
    gross_premium DOUBLE,
    gross_expected_loss DOUBLE,
    gross_expected_profit DOUBLE,
    gross_capital DOUBLE,
    gross_rorac DOUBLE
);
COMMENT ON TABLE results.portfolio IS 'The whole book''s expected year and its capital.';
COMMENT ON COLUMN results.portfolio.book IS 'current (today''s), optimal, or in a what-if run proposal.';
COMMENT ON COLUMN results.portfolio.contracts IS 'Contracts of all units.';
COMMENT ON COLUMN results.portfolio.premium IS 'Premium less the treaties'' prices.';
COMMENT ON COLUMN results.portfolio.expenses IS 'Expenses, fixed costs included.';
COMMENT ON COLUMN results.portfolio.expected_loss IS 'Mean loss, less recoveries.';
COMMENT ON COLUMN results.portfolio.expected_profit IS 'Premium less expenses and expected loss.';
COMMENT ON COLUMN results.portfolio.capital IS 'Capital for next year''s underwriting alone, on scenarios that the plan was not chosen on.';
COMMENT ON COLUMN results.portfolio.capital_se IS 'Its standard error from scrambles and a table''s bootstrap. The fit''s uncertainty is not in.';
COMMENT ON COLUMN results.portfolio.rorac IS 'Expected profit over capital; NULL where capital is 0 or less.';
COMMENT ON COLUMN results.portfolio.measure IS 'The measure of capital, in words.';
COMMENT ON COLUMN results.portfolio.method IS 'How capital was found: closed form (no sampling error), scenarios or table.';
COMMENT ON COLUMN results.portfolio.scenarios IS 'Scenarios in each scramble, or the table''s periods; NULL for a closed form.';
COMMENT ON COLUMN results.portfolio.gross_premium IS 'Premium without treaties.';
COMMENT ON COLUMN results.portfolio.gross_expected_loss IS 'Mean loss without treaties.';
COMMENT ON COLUMN results.portfolio.gross_expected_profit IS 'Expected profit without treaties.';
COMMENT ON COLUMN results.portfolio.gross_capital IS 'Capital without treaties.';
COMMENT ON COLUMN results.portfolio.gross_rorac IS 'Return without treaties.';

CREATE TABLE results.allocation (
    run_id INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    unit VARCHAR NOT NULL,
    contracts DOUBLE,
    premium DOUBLE,
    expected_loss DOUBLE,
    expected_profit DOUBLE,
    capital DOUBLE,
    se DOUBLE,
    share DOUBLE,
    rorac DOUBLE,
    gross_expected_profit DOUBLE,
    gross_capital DOUBLE
);
COMMENT ON TABLE results.allocation IS 'Capital split over the units. Each method sums to the book''s capital.';
COMMENT ON COLUMN results.allocation.book IS 'current (today''s), optimal, or in a what-if run proposal.';
COMMENT ON COLUMN results.allocation.method IS 'covariance or es (expected shortfall).';
COMMENT ON COLUMN results.allocation.unit IS 'The business unit.';
COMMENT ON COLUMN results.allocation.contracts IS 'The unit''s contracts in this book.';
COMMENT ON COLUMN results.allocation.premium IS 'Its premium less its part of the treaties'' prices.';
COMMENT ON COLUMN results.allocation.expected_loss IS 'Its mean loss, less recoveries.';
COMMENT ON COLUMN results.allocation.expected_profit IS 'Its expected profit.';
COMMENT ON COLUMN results.allocation.capital IS 'Capital allocated to it; may be negative. Not the capital of one more contract.';
COMMENT ON COLUMN results.allocation.se IS 'Standard error of that capital.';
COMMENT ON COLUMN results.allocation.share IS 'Its part of the book''s capital.';
COMMENT ON COLUMN results.allocation.rorac IS 'Expected profit over allocated capital; NULL where that is 0 or less.';
COMMENT ON COLUMN results.allocation.gross_expected_profit IS 'Expected profit without treaties.';
COMMENT ON COLUMN results.allocation.gross_capital IS 'Allocated capital without treaties.';

CREATE TABLE results.risk (
    run_id INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    unit VARCHAR,
    measure VARCHAR NOT NULL,
    level DOUBLE,
    value DOUBLE,
    se DOUBLE,
    gross_value DOUBLE
);
COMMENT ON TABLE results.risk IS 'Measures of the annual loss, of each unit alone and of the book. One that does not exist has no row.';
COMMENT ON COLUMN results.risk.book IS 'current (today''s), optimal, or in a what-if run proposal.';
COMMENT ON COLUMN results.risk.unit IS 'The business unit; NULL for the whole book.';
COMMENT ON COLUMN results.risk.measure IS 'mean, sd, var (value at risk) or es (expected shortfall).';
COMMENT ON COLUMN results.risk.level IS 'The level of var and es.';
COMMENT ON COLUMN results.risk.value IS 'The measure of the loss, net of treaties.';
COMMENT ON COLUMN results.risk.se IS 'Its standard error.';
COMMENT ON COLUMN results.risk.gross_value IS 'The measure without treaties.';

CREATE TABLE results.diversification (
    run_id INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    level DOUBLE,
    basis VARCHAR NOT NULL,
    standalone DOUBLE,
    combined DOUBLE,
    benefit DOUBLE
);
COMMENT ON TABLE results.diversification IS 'How much less the book needs than its units would alone.';
COMMENT ON COLUMN results.diversification.book IS 'current (today''s), optimal, or in a what-if run proposal.';
COMMENT ON COLUMN results.diversification.measure IS 'var or es.';
COMMENT ON COLUMN results.diversification.level IS 'The measure''s level.';
COMMENT ON COLUMN results.diversification.basis IS 'loss, or unexpected (the loss less its mean).';
COMMENT ON COLUMN results.diversification.standalone IS 'The sum of the units'' own measures.';
COMMENT ON COLUMN results.diversification.combined IS 'The book''s measure.';
COMMENT ON COLUMN results.diversification.benefit IS '1 - combined / standalone; NULL where standalone is 0 or less.';

CREATE TABLE results.exceedance (
    run_id INTEGER NOT NULL,
    book VARCHAR NOT NULL,
    return_period INTEGER,
    loss DOUBLE,
    se DOUBLE,
    gross_loss DOUBLE
);
COMMENT ON TABLE results.exceedance IS 'The book''s annual loss by return period.';
COMMENT ON COLUMN results.exceedance.book IS 'current (today''s), optimal, or in a what-if run proposal.';
COMMENT ON COLUMN results.exceedance.return_period IS 'The loss is exceeded once in this many years.';
COMMENT ON COLUMN results.exceedance.loss IS 'The loss, net of treaties.';
COMMENT ON COLUMN results.exceedance.se IS 'Its standard error.';
COMMENT ON COLUMN results.exceedance.gross_loss IS 'The loss without treaties.';

CREATE TABLE results.correlations (
    run_id INTEGER NOT NULL,
    unit VARCHAR,
    other_unit VARCHAR,
    correlation DOUBLE,
    se DOUBLE,
    years INTEGER
);
COMMENT ON TABLE results.correlations IS 'Gaussian-copula correlations estimated from yearly losses, where there are enough years.';
COMMENT ON COLUMN results.correlations.unit IS 'One unit; NULL in the row pooled over all pairs.';
COMMENT ON COLUMN results.correlations.other_unit IS 'The other unit.';
COMMENT ON COLUMN results.correlations.correlation IS 'The estimate; a pair''s is shrunk toward the pooled one.';
COMMENT ON COLUMN results.correlations.se IS 'Standard error of the pooled estimate.';
COMMENT ON COLUMN results.correlations.years IS 'Years of data.';

CREATE TABLE results.large_book (
    run_id INTEGER NOT NULL,
    unit VARCHAR NOT NULL,
    share DOUBLE,
    rorac DOUBLE
);
COMMENT ON TABLE results.large_book IS 'The best mix of contracts as the book grows without limit, at today''s prices and treaties.';
COMMENT ON COLUMN results.large_book.unit IS 'The business unit.';
COMMENT ON COLUMN results.large_book.share IS 'Its part of the contracts; NULL if no unit makes a profit.';
COMMENT ON COLUMN results.large_book.rorac IS 'The book''s return in the limit; NULL if it needs no capital there.';
