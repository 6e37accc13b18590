ALTER TABLE results.loads ADD COLUMN rows_filtered BIGINT;
ALTER TABLE results.loads ADD COLUMN rows_after_valuation BIGINT;
ALTER TABLE results.loads ADD COLUMN rows_merged BIGINT;
COMMENT ON COLUMN results.loads.rows_left_out IS 'Rows that were not loaded: filtered, after the valuation date, or as a warning says.';
COMMENT ON COLUMN results.loads.amount IS 'Sum of what was kept: premiums, claims as the file has them, the latest totals, or scenario losses.';
COMMENT ON COLUMN results.loads.net_amount IS 'The claims after deductibles and limits. A claim counts in the file of its last row.';
COMMENT ON COLUMN results.loads.rows_filtered IS 'Of the rows left out, those that the settings do not select.';
COMMENT ON COLUMN results.loads.rows_after_valuation IS 'Of the rows left out, those after the valuation date.';
COMMENT ON COLUMN results.loads.rows_merged IS 'Of the rows kept, those that were joined to another row of their claim, policy or total.';

ALTER TABLE policies ADD COLUMN contracts DOUBLE;
ALTER TABLE policies ADD COLUMN start_date DATE;
ALTER TABLE policies ADD COLUMN end_date DATE;
COMMENT ON COLUMN policies.premium IS 'The premium earned by the valuation date; NULL if the file gives none.';
COMMENT ON COLUMN policies.exposure IS 'The contract-years that were covered by the valuation date.';
COMMENT ON COLUMN policies.contracts IS 'How many contracts the row stands for; NULL if the file does not say.';
COMMENT ON COLUMN policies.start_date IS 'The first day of cover; NULL if it is not known.';
COMMENT ON COLUMN policies.end_date IS 'The last day of cover; NULL if it is not known.';

ALTER TABLE claims ADD COLUMN claim VARCHAR;
ALTER TABLE claims ADD COLUMN claim_id BIGINT;
ALTER TABLE claims ADD COLUMN loss_date DATE;
ALTER TABLE claims ADD COLUMN reported DATE;
ALTER TABLE claims ADD COLUMN valued DATE;
ALTER TABLE claims ADD COLUMN paid_amount DOUBLE;
ALTER TABLE claims ADD COLUMN pooled INTEGER;
COMMENT ON COLUMN claims.year IS 'The year of the claim: that of its policy''s term, where policies have terms.';
COMMENT ON COLUMN claims.unit IS 'The unit that bears the claim; NULL if neither its row nor a policy gives one.';
COMMENT ON COLUMN claims.amount IS 'The ground-up amount; negative for a recovery. To a net amount, its deductible is added.';
COMMENT ON COLUMN claims.claim IS 'The claim number, as text; for lines side by side without one, the row of the file.';
COMMENT ON COLUMN claims.claim_id IS 'Numbers the claims from 1, as in claim_history.';
COMMENT ON COLUMN claims.loss_date IS 'The day of the loss; NULL if it is not known.';
COMMENT ON COLUMN claims.reported IS 'The day on which the claim was reported; NULL if it is not known.';
COMMENT ON COLUMN claims.valued IS 'The day of its last payment or valuation; NULL if it is not known.';
COMMENT ON COLUMN claims.paid_amount IS 'The part of net_amount that is paid; NULL if it is not known.';
COMMENT ON COLUMN claims.pooled IS 'How many claims share the total that this is an equal part of; 1 for a claim of known size.';

CREATE TABLE claim_history (claim_id BIGINT, unit VARCHAR, year INTEGER, valued DATE, incurred DOUBLE, paid DOUBLE);
COMMENT ON TABLE claim_history IS 'The claims loaded last, at each day of a payment or valuation. A value holds until the claim''s next row.';
COMMENT ON COLUMN claim_history.claim_id IS 'The claim, as in claims.';
COMMENT ON COLUMN claim_history.unit IS 'The unit that bears the claim.';
COMMENT ON COLUMN claim_history.year IS 'The year of the claim.';
COMMENT ON COLUMN claim_history.valued IS 'The day of the payment or valuation.';
COMMENT ON COLUMN claim_history.incurred IS 'Incurred up to that day, net of the deductible and limit; NULL if it is not known.';
COMMENT ON COLUMN claim_history.paid IS 'Paid up to that day, net of the deductible and limit; NULL if it is not known.';

CREATE TABLE totals (
    unit VARCHAR,
    year INTEGER,
    lag INTEGER,
    valued DATE,
    premium DOUBLE,
    incurred DOUBLE,
    paid DOUBLE,
    contracts DOUBLE,
    claims DOUBLE
);
COMMENT ON TABLE totals IS 'The totals and triangles loaded last: one row a unit, origin year and lag. A figure is NULL if it is not known.';
COMMENT ON COLUMN totals.unit IS 'The unit.';
COMMENT ON COLUMN totals.year IS 'The origin year.';
COMMENT ON COLUMN totals.lag IS 'The year of development, from 1; NULL for a yearly total.';
COMMENT ON COLUMN totals.valued IS 'The last valuation in that year of development.';
COMMENT ON COLUMN totals.premium IS 'The premium of the origin year, the same at each lag.';
COMMENT ON COLUMN totals.incurred IS 'The cumulative incurred loss.';
COMMENT ON COLUMN totals.paid IS 'The cumulative paid loss.';
COMMENT ON COLUMN totals.contracts IS 'The contracts of the origin year, the same at each lag.';
COMMENT ON COLUMN totals.claims IS 'The cumulative number of claims.';
