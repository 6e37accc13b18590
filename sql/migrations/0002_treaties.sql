ALTER TABLE results.treaties ADD COLUMN beside VARCHAR;
ALTER TABLE results.treaties ADD COLUMN annual_deductible DOUBLE;
ALTER TABLE results.treaties ADD COLUMN annual_limit DOUBLE;
ALTER TABLE results.treaties ADD COLUMN reinstatements JSON;
ALTER TABLE results.treaties ADD COLUMN terms JSON;
ALTER TABLE results.treaties ADD COLUMN reinstatement_premium DOUBLE;
ALTER TABLE results.treaties ADD COLUMN exhaustion_probability DOUBLE;
ALTER TABLE results.treaties ADD COLUMN rate_on_line DOUBLE;
COMMENT ON COLUMN results.treaties.beside IS 'The earlier treaty whose loss it sees too, as in a tower; otherwise NULL.';
COMMENT ON COLUMN results.treaties.annual_deductible IS 'What the insurer keeps of the year''s sum in the layer; NULL for none.';
COMMENT ON COLUMN results.treaties.annual_limit IS 'The most that the whole layer pays in a year, as stated or from its reinstatements; NULL for none.';
COMMENT ON COLUMN results.treaties.reinstatements IS 'The rate of each reinstatement; NULL where they are free up to the annual limit.';
COMMENT ON COLUMN results.treaties.terms IS 'A quota share''s sliding_commission, profit_commission and loss_corridor; NULL for none.';
COMMENT ON COLUMN results.treaties.reinstatement_premium IS 'What reinstating the layer is expected to cost in the year.';
COMMENT ON COLUMN results.treaties.exhaustion_probability IS 'The chance that a year uses up all that the layer pays; NULL for a quota share, if not bought, and for a run of format 1.';
COMMENT ON COLUMN results.treaties.rate_on_line IS 'Price over the placed part of the limit; NULL without a limit.';
COMMENT ON COLUMN results.treaties.price IS 'The initial premium, less all expected commission.';
COMMENT ON COLUMN results.treaties.cost IS 'Price and expected reinstatement premium, less expected recovery.';
UPDATE results.treaties SET reinstatement_premium = 0, rate_on_line = price / nullif(share * cover_limit, 0);

ALTER TABLE results.treaty_years ADD COLUMN reinstatement_premium DOUBLE;
ALTER TABLE results.treaty_years ADD COLUMN used_up BOOLEAN;
COMMENT ON COLUMN results.treaty_years.reinstatement_premium IS 'What reinstating the layer would have cost, at this book''s initial premium.';
COMMENT ON COLUMN results.treaty_years.used_up IS 'Whether the year would have used up all that the layer pays; NULL for a run of format 1.';
UPDATE results.treaty_years SET reinstatement_premium = 0;

COMMENT ON COLUMN results.portfolio.premium IS 'Premium less the treaties'' prices and expected reinstatement premiums.';
COMMENT ON COLUMN results.allocation.premium IS 'Its premium less its part of the treaties'' prices and expected reinstatement premiums.';

CREATE TABLE results.stress_treaties (
    run_id INTEGER NOT NULL,
    parent_run INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    option INTEGER,
    bought BOOLEAN,
    retention DOUBLE,
    cover_limit DOUBLE,
    share DOUBLE,
    annual_deductible DOUBLE,
    annual_limit DOUBLE,
    chosen BOOLEAN,
    sample_share DOUBLE,
    rivals JSON,
    stresses JSON
);
COMMENT ON TABLE results.stress_treaties IS 'How firm each choice of treaty is: one row for each option of a treaty that offers a choice.';
COMMENT ON COLUMN results.stress_treaties.name IS 'The treaty.';
COMMENT ON COLUMN results.stress_treaties.option IS 'Which of its options, from 0; NULL for doing without it.';
COMMENT ON COLUMN results.stress_treaties.bought IS 'False for doing without it.';
COMMENT ON COLUMN results.stress_treaties.retention IS 'As in treaties.';
COMMENT ON COLUMN results.stress_treaties.cover_limit IS 'As in treaties.';
COMMENT ON COLUMN results.stress_treaties.share IS 'As in treaties.';
COMMENT ON COLUMN results.stress_treaties.annual_deductible IS 'As in treaties.';
COMMENT ON COLUMN results.stress_treaties.annual_limit IS 'As in treaties.';
COMMENT ON COLUMN results.stress_treaties.chosen IS 'Whether the chosen plan takes this option.';
COMMENT ON COLUMN results.stress_treaties.sample_share IS 'How often a sample''s own best plan takes it; NULL if no sample has a plan.';
COMMENT ON COLUMN results.stress_treaties.rivals IS 'The names of the rival models whose best plan takes it; NULL if none has a plan.';
COMMENT ON COLUMN results.stress_treaties.stresses IS 'The same for the stresses.';
